"""Policies in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from foedus.model.attributes import Schema
from foedus.model.text import capitalized, listed, plain, quoted
from foedus.model.times import describe_duration
from foedus.model.values import DAY_MS
from foedus.policy import literals
from foedus.policy.syntax import (
    DECIMAL_ORDERINGS,
    ORDERINGS,
    TRUE,
    Apply,
    Has,
    Kind,
    Literal,
    Node,
    Op,
    Policy,
    Read,
    Rule,
    Variable,
    parts_of,
)
from foedus.policy.types import BOOLEAN, Type, type_of

_VARIABLES = {
    Variable.PRINCIPAL: "the person",
    Variable.ORG: "the person's organization",
    Variable.NOW: "now",
    Variable.RESOURCE: "the resource",
    Variable.ACTION: "the action",
}
_AMOUNTS = {
    Op.LESS: "less than",
    Op.AT_MOST: "at most",
    Op.GREATER: "more than",
    Op.AT_LEAST: "at least",
}
_TIMES = {
    Op.LESS: "before",
    Op.AT_MOST: "no later than",
    Op.GREATER: "later than",
    Op.AT_LEAST: "no earlier than",
}
OPPOSITES = {
    Op.EQUAL: Op.UNEQUAL,
    Op.UNEQUAL: Op.EQUAL,
    Op.LESS: Op.AT_LEAST,
    Op.AT_MOST: Op.GREATER,
    Op.GREATER: Op.AT_MOST,
    Op.AT_LEAST: Op.LESS,
}
GROUP_HEADINGS = {
    (Op.ALL, False): "all of these hold",
    (Op.ANY, False): "at least one of these holds",
    (Op.ALL, True): "not all of these hold",
    (Op.ANY, True): "none of these holds",
}


@dataclass(frozen=True)
class Line:
    """A sentence, with those that it introduces."""

    text: str
    children: tuple["Line", ...] = ()

    def flattened(self, depth: int = 0) -> Iterator[str]:
        yield f"{'    ' * (depth - 1)}  • {self.text}" if depth else self.text
        for child in self.children:
            yield from child.flattened(depth + 1)


def as_text(lines: list[Line]) -> str:
    return "\n".join(text for line in lines for text in line.flattened())


def without_negation(node: Node) -> tuple[Node, bool]:
    negated = False
    while isinstance(node, Apply) and node.op is Op.NOT:
        node, negated = node.operands[0], not negated
    return node, negated


def spoken_parts(op: Op, node: Node) -> list[Node]:
    """The parts of a group, less each `has` that only guards a comparison beside it.

    "Ward is north" is plainly false of someone without a ward, so its guard goes unsaid. "Ward is
    not north" is not, so there it stays.
    """
    parts = parts_of(op, node)
    if op is Op.ANY:
        return list(parts)
    implied = {Has(read.subject, read.name) for part in parts for read in _asserted_by(part)}
    return [part for part in parts if part not in implied and part != TRUE] or [TRUE]


def _asserted_by(node: Node) -> list[Read]:
    if isinstance(node, Read):
        return [node]
    vague = (Op.ALL, Op.ANY, Op.NOT, Op.IF, Op.UNEQUAL, Op.IS_EMPTY)
    if not isinstance(node, Apply) or node.op in vague:
        return []
    return [operand for operand in node.operands if isinstance(operand, Read)]


def describe_operand(value: Any, of: Type, *, clock: bool = False, joiner: str = "and") -> str:
    """A value that a policy computed. With `clock`, a duration is a time of day."""
    if of.is_set:
        members = (describe_operand(member, Type(of.kind)) for member in sorted(value))
        return listed(members, joiner, most=40) or "empty"
    match of.kind:
        case Kind.BOOLEAN:
            return "yes" if value else "no"
        case Kind.INTEGER:
            return str(value)
        case Kind.DECIMAL:
            return literals.spell_decimal(value)
        case Kind.DATETIME:
            spelled = literals.spell_datetime(value)
            return spelled.replace("T", " ").replace(":00Z", "Z").replace("Z", " UTC")
        case Kind.DURATION if clock and 0 <= value <= DAY_MS:
            return literals.spell_clock(value).removesuffix(":00")
        case Kind.DURATION if value < 0 or value % 1000:
            return literals.spell_duration(value)
        case Kind.DURATION:
            return describe_duration(value // 1000)
    return quoted(value, most=200)


def is_time_of_day(node: Node) -> bool:
    return isinstance(node, Apply) and node.op is Op.TIME_OF_DAY


class Phrasing:
    """Words for the parts of a well-typed policy."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema

    def policy(self, policy: Policy) -> list[Line]:
        if not any(rule.permits for rule in policy.rules):
            return [
                Line("Nobody is allowed: no rule allows anything."),
                *map(self.rule, policy.rules),
            ]
        return [self.rule(rule) for rule in policy.rules]

    def requirement(self, policy: Policy) -> list[Line]:
        condition = policy.rules[0].condition
        if condition == TRUE:
            return [Line("Every active person meets the requirement.")]
        return [self._introduced("A token is given only", condition)]

    def rule(self, rule: Rule) -> Line:
        if rule.condition == TRUE:
            return Line(f"{self.heading(rule)} for everyone.")
        return self._introduced(self.heading(rule), rule.condition)

    def heading(self, rule: Rule) -> str:
        actions = listed(map(quoted, rule.actions)) if rule.actions else "any action"
        name = f"{plain(rule.name)}: " if rule.name else ""
        return f"{name}{'Allow' if rule.permits else 'Forbid'} {actions}"

    def _introduced(self, opening: str, condition: Node) -> Line:
        line = self._line(condition)
        ending = "" if line.children else "."
        return Line(f"{opening} when {line.text}{ending}", line.children)

    def _line(self, node: Node) -> Line:
        group = self.group(node)
        if group is None:
            return Line(self.clause(node))
        heading, parts = group
        children = (self._line(part) for part in parts)
        return Line(f"{heading}:", tuple(Line(capitalized(c.text), c.children) for c in children))

    def group(self, node: Node) -> tuple[str, list[Node]] | None:
        """The heading and the parts of a condition that is better read as a list."""
        inner, negated = without_negation(node)
        if not isinstance(inner, Apply) or inner.op not in (Op.ALL, Op.ANY):
            return None
        parts = spoken_parts(inner.op, inner)
        return (GROUP_HEADINGS[inner.op, negated], parts) if len(parts) > 1 else None

    def clause(self, node: Node, negated: bool = False) -> str:
        """A condition on one line."""
        node, flipped = without_negation(node)
        negated ^= flipped
        match node:
            case Literal(_, value):
                return "always" if value != negated else "never"
            case Has(subject, name):
                title = self._schema.get(subject, name).title
                return f"the {subject}'s {title} is {'not set' if negated else 'set'}"
            case Apply(Op.ALL | Op.ANY as op):
                return self._joined(op, node, negated)
            case Apply(Op.IF, (test, then, otherwise)):
                return (
                    f"if {self._nested(test)} then {self._nested(then, negated)}, "
                    f"otherwise {self._nested(otherwise, negated)}"
                )
            case Apply(Op.IS_EMPTY, (members,)):
                return f"{self.term(members)} is {'not ' if negated else ''}empty"
            case Apply(op, (left, right)):
                return self._relation(DECIMAL_ORDERINGS.get(op, op), left, right, negated)
        return f"{self.term(node)} is {'no' if negated else 'yes'}"

    def _joined(self, op: Op, node: Node, negated: bool) -> str:
        parts = spoken_parts(op, node)
        if len(parts) == 1:
            text = self.clause(parts[0])
            return f"it is not so that {text}" if negated else text
        text = (" and " if op is Op.ALL else " or ").join(map(self._nested, parts))
        return f"it is not so that ({text})" if negated else text

    def _nested(self, node: Node, negated: bool = False) -> str:
        inner = without_negation(node)[0]
        compound = self.group(node) or (isinstance(inner, Apply) and inner.op is Op.IF)
        return f"({self.clause(node, negated)})" if compound else self.clause(node, negated)

    def _relation(self, op: Op, left: Node, right: Node, negated: bool) -> str:
        is_listed = isinstance(left, Apply) and left.op is Op.SET
        if op is Op.CONTAINS and is_listed:
            several = len(parts_of(Op.SET, left)) > 1
            verb = ("is none of" if several else "is not") if negated else "is"
            return f"{self.term(right)} {verb} {self.term(left, joiner='or')}"
        clock = is_time_of_day(left) or is_time_of_day(right)
        joiner = "or" if op is Op.CONTAINS_ANY else "and"
        subject, other = self.term(left, clock=clock), self.term(right, clock=clock, joiner=joiner)
        return f"{subject} {self.verb(op, left, negated)} {other}"

    def verb(self, op: Op, left: Node, negated: bool) -> str:
        if op in OPPOSITES and negated:
            op = OPPOSITES[op]
        if op in ORDERINGS:
            timely = is_time_of_day(left) or type_of(left, self._schema).kind is Kind.DATETIME
            return f"is {(_TIMES if timely else _AMOUNTS)[op]}"
        if op in (Op.EQUAL, Op.UNEQUAL):
            exactly = " exactly" if type_of(left, self._schema).is_set else ""
            return f"is{exactly}" if op is Op.EQUAL else f"is not{exactly}"
        if op is Op.CONTAINS_ANY:
            return "includes none of" if negated else "includes any of"
        verb = "does not include" if negated else "includes"
        return f"{verb} all of" if op is Op.CONTAINS_ALL else verb

    def term(self, node: Node, *, clock: bool = False, joiner: str = "and") -> str:
        """Words for a value."""
        match node:
            case Literal(kind, value):
                return describe_operand(value, Type(kind), clock=clock)
            case Variable():
                return _VARIABLES[node]
            case Read(subject, name):
                return f"the {subject}'s {self._schema.get(subject, name).title}"
            case Apply(Op.SET, members):
                return listed(map(self.term, members), joiner)
            case Apply(Op.TIME_OF_DAY, (moment,)):
                of = "" if moment is Variable.NOW else f" of {self.term(moment)}"
                return f"the time of day (UTC){of}"
            case Apply(Op.OFFSET, (moment, Literal(_, int(ms)))):
                span = describe_operand(abs(ms), Type(Kind.DURATION))
                if moment is Variable.NOW:
                    return f"{span} ago" if ms < 0 else f"{span} from now"
                return f"{span} {'before' if ms < 0 else 'after'} {self.term(moment)}"
            case Apply(Op.OFFSET, (moment, duration)):
                return f"({self.term(moment)} plus {self.term(duration)})"
            case Apply(Op.IF, (test, then, otherwise)) if type_of(node, self._schema) != BOOLEAN:
                return f"({self.term(then)} if {self._nested(test)}, else {self.term(otherwise)})"
        return f"(whether {self.clause(node)})"
