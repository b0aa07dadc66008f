"""Cedar's words, enough to find a fault's line and to refuse a text too deep to parse safely."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from foedus.policy.syntax import PolicyError

MAX_TEXT_BYTES = 80_000
MAX_RULES = 500
MAX_BRACKET_DEPTH = 24
MAX_JOINS = 250
"""`&&`, `||`, `when` and `unless` in one rule."""
MAX_CHAIN = 24
"""Other operators in a row, with no `&&`, `||` or comma between them."""

_WORD = re.compile(
    r"""(?P<comment>//[^\r\n]*)
      | (?P<string>"(?:\\.|[^"\\])*"?)
      | (?P<name>[A-Za-z_][A-Za-z0-9_]*)
      | (?P<number>[0-9]+)
      | (?P<sign>&&|\|\||[=!<>]=|::|\S)""",
    re.VERBOSE | re.DOTALL,
)
_JOINS = frozenset({"&&", "||", "when", "unless"})
_LINKS = frozenset({".", "[", "+", "-", "*", "!"})


@dataclass(frozen=True)
class Word:
    kind: str
    text: str
    start: int
    line: int


def words(text: str, first_line: int = 1) -> Iterator[Word]:
    line, counted_to = first_line, 0
    for match in _WORD.finditer(text):
        line += text.count("\n", counted_to, match.start())
        counted_to = match.start()
        yield Word(match.lastgroup or "", match.group(), match.start(), line)


def statements(text: str, first_line: int = 1) -> list[list[Word]]:
    """The words of each rule, without comments."""
    found: list[list[Word]] = [[]]
    for word in words(text, first_line):
        if word.kind != "comment":
            found[-1].append(word)
        if word.text == ";":
            found.append([])
    return [statement for statement in found if statement]


def line_near(statement: list[Word], near: str | None) -> int:
    """The first line of the rule on which `near` stands, or else the rule's first."""
    spellings = (near, f'"{near}"')
    return next((word for word in statement if word.text in spellings), statement[0]).line


def check_size(text: str) -> None:
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise PolicyError("The policy holds characters that are not valid text.") from None
    if size > MAX_TEXT_BYTES:
        raise PolicyError(f"The policy takes {size:,} bytes; the limit is {MAX_TEXT_BYTES:,}.")


def check_shape(rules: list[list[Word]]) -> None:
    """Cedar's parser recurses, and would take the whole program down with a deep enough text."""
    if len(rules) > MAX_RULES:
        raise PolicyError(f"The policy has {len(rules):,} rules; the limit is {MAX_RULES}.")
    for statement in rules:
        joins = branches = 0
        chains = [0]
        for word in statement:
            joins += word.text in _JOINS
            branches += word.text == "if"
            chains[-1] += word.text in _LINKS
            if word.text in _JOINS or word.text in (",", "then", "else"):
                chains[-1] = 0
            elif word.text in ("(", "[", "{"):
                chains.append(0)
            elif word.text in (")", "]", "}") and len(chains) > 1:
                chains.pop()
            if joins > MAX_JOINS:
                raise PolicyError(
                    f"A rule may join at most {MAX_JOINS} conditions. Use a set, like "
                    '["a", "b"].contains(…), or split the rule.',
                    line=word.line,
                )
            if len(chains) > MAX_BRACKET_DEPTH or max(branches, sum(chains) // 2) > MAX_CHAIN:
                raise PolicyError(
                    f"This is nested too deeply: the limit is {MAX_BRACKET_DEPTH} levels.",
                    line=word.line,
                )
