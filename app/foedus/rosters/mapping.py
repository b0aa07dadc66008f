"""Which column gives what: suggested from the headings, remembered, or chosen."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from foedus.model.attributes import Attribute
from foedus.model.errors import InputError
from foedus.model.identifiers import looks_like_address, looks_like_email
from foedus.model.text import listed, quoted
from foedus.rosters.cells import truth
from foedus.rosters.headings import PRIVATE, Use, folded, is_personal, rank
from foedus.rosters.roster import Roster


@dataclass(frozen=True)
class ColumnMap:
    uses: Mapping[Use, str] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The column of each attribute."""
    ignored: frozenset[str] = frozenset()
    """Columns to leave out even though their headings suggest something."""
    pseudonyms: bool = False
    """Whether every ID becomes a pseudonym, and not only e-mail addresses."""

    @property
    def columns(self) -> set[str]:
        return {*self.uses.values(), *self.attributes.values()}

    def fitted(self, roster: Roster) -> "ColumnMap":
        """With each column spelled as the list spells it. Raises if one is not there."""
        return ColumnMap(
            {use: roster.column(name) for use, name in self.uses.items()},
            {attribute: roster.column(name) for attribute, name in self.attributes.items()},
            frozenset(filter(None, map(roster.find, self.ignored))),
            self.pseudonyms,
        )

    def over(self, earlier: "ColumnMap") -> "ColumnMap":
        """These choices, and the earlier ones for whatever these leave open."""
        free = earlier.columns - self.ignored - {*self.attributes.values()}
        # One column can be the ID and something else too.
        uses = {
            use: column
            for use, column in earlier.uses.items()
            if column in free or (use is Use.ID and column not in self.ignored)
        }
        free -= {column for use, column in self.uses.items() if use is not Use.ID}
        if {Use.ENABLED, Use.BLOCKED} & {*self.uses}:
            uses = {u: c for u, c in uses.items() if u not in (Use.ENABLED, Use.BLOCKED)}
        attributes = {name: c for name, c in earlier.attributes.items() if c in free}
        return ColumnMap(
            uses | dict(self.uses),
            attributes | dict(self.attributes),
            self.ignored | (earlier.ignored - self.columns),
            self.pseudonyms or earlier.pseudonyms,
        )


def suggest(
    roster: Roster, attributes: Iterable[Attribute], keys: Collection[str] = ()
) -> ColumnMap:
    """`keys` are the names of the keys on this computer."""
    mapped = {}
    for attribute in attributes:
        column = roster.find(attribute.name) or (attribute.label and roster.find(attribute.label))
        if column and not is_private(roster, column):
            mapped[attribute.name] = column
    uses = {}
    for use in Use:
        ranked = [
            (place, at, column)
            for at, column in enumerate(roster.columns)
            if (place := rank(column, use)) is not None
            and (use is Use.ID or column not in mapped.values())
            and _suits(roster.samples(column), use, keys)
        ]
        if ranked:
            uses[use] = min(ranked)[2]
    if Use.ID not in uses and Use.EMAIL in uses:
        uses[Use.ID] = uses[Use.EMAIL]
    if Use.BLOCKED in uses:
        uses.pop(Use.ENABLED, None)
    # Beside a first name alone, "Name" and "Nom" are the last name.
    halved = Use.FIRST_NAME in uses and Use.LAST_NAME not in uses
    if halved and folded(uses.get(Use.NAME, "")) in ("name", "nom"):
        uses[Use.LAST_NAME] = uses.pop(Use.NAME)
    return ColumnMap(uses, mapped)


def is_private(roster: Roster, column: str) -> bool:
    """Whether it holds names or e-mail addresses, by its heading or by most of its cells."""
    samples = roster.samples(column)
    telling = (looks_like_email(text) or re.match("(?i)cn=", text) for text in samples)
    return is_personal(column) or 2 * sum(map(bool, telling)) > len(samples)


def _suits(samples: list[str], use: Use, keys: Collection[str]) -> bool:
    """Words like "key" and "status" head all sorts of columns."""
    if use is Use.KEY:
        return any(looks_like_address(text) or text in keys for text in samples)
    if use in (Use.ENABLED, Use.BLOCKED):
        return any(truth(text) is not None for text in samples)
    return bool(samples) or use is Use.ENDS


def check(roster: Roster, mapping: ColumnMap) -> None:
    if Use.ID not in mapping.uses:
        raise InputError(
            "Say which column identifies each person, such as a staff number. "
            f"The list has {listed(map(quoted, roster.columns), most=12)}.",
            field=Use.ID,
        )
    if Use.ENABLED in mapping.uses and Use.BLOCKED in mapping.uses:
        raise InputError("Choose a column for enabled or for blocked, not both.", field=Use.BLOCKED)
    private = {mapping.uses.get(use) for use in PRIVATE}
    if mapping.pseudonyms:
        private.add(mapping.uses[Use.ID])
    for name, column in mapping.attributes.items():
        if column in private or is_private(roster, column):
            raise InputError(
                f"{quoted(column)} holds names or e-mail addresses, so it cannot give {name}: "
                "attributes are public for ever.",
                field=f"attribute:{name}",
            )
        if f"{column} (2)" in roster.columns and f"{column} (2)" not in mapping.ignored:
            raise InputError(
                f"Two columns are headed {quoted(column)}. Rename the one that is not {name}.",
                field=f"attribute:{name}",
            )
