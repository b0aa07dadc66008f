"""The federations that a home knows, its settings, and the names that never go on chain."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from itertools import islice
from pathlib import Path

from sqlalchemy import delete, func, select
from sqlalchemy.dialects.sqlite import insert

from foedus.model.links import Link
from foedus.store.database import Database
from foedus.store.home_tables import REVISION, federations, names, settings

_MOST_PARAMETERS = 10_000


@dataclass(frozen=True)
class KnownFederation:
    id: str
    name: str
    rpc: str
    chain_id: int
    genesis: str
    """The hash of the network's first block, which tells apart networks with one chain ID."""
    block: int
    contracts: Mapping[str, str]
    fingerprint: str
    """Of the charter as it was drafted, by which a federation file finds its federation."""
    is_demo: bool

    @property
    def link(self) -> Link:
        return Link(self.rpc, self.chain_id, self.contracts["Charter"], self.block)


class HomeStore:
    def __init__(self, file: Path) -> None:
        self.database = Database(file, "home", REVISION, durable=True)

    def federations(self) -> list[KnownFederation]:
        """The current one first."""
        columns = (federations.c[field.name] for field in fields(KnownFederation))
        with self.database.reading() as connection:
            rows = connection.execute(select(*columns).order_by(federations.c.turn.desc()))
            return [KnownFederation(*row) for row in rows]

    def make_current(self, federation: KnownFederation) -> None:
        """Adds it, or updates it."""
        with self.database.writing() as connection:
            turn = connection.scalar(select(func.max(federations.c.turn))) or 0
            row = asdict(federation) | {"turn": turn + 1}
            connection.execute(insert(federations).prefix_with("OR REPLACE"), row)

    def setting(self, name: str) -> str | None:
        with self.database.reading() as connection:
            value = connection.scalar(select(settings.c.value).where(settings.c.name == name))
        return None if value is None else str(value)

    def save_setting(self, name: str, value: str) -> None:
        with self.database.writing() as connection:
            row = {"name": name, "value": value}
            connection.execute(insert(settings).prefix_with("OR REPLACE"), row)


class NameBook:
    """One federation's names, each for a person (`ORG/ID`) or a key (its address)."""

    def __init__(self, home: HomeStore, federation: str) -> None:
        self._database = home.database
        self._federation = federation
        self._own = names.c.federation == federation

    def of(self, subjects: Iterable[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        waiting = iter(subjects)
        query = select(names.c.subject, names.c.name).where(self._own)
        with self._database.reading() as connection:
            while batch := list(islice(waiting, _MOST_PARAMETERS)):
                rows = connection.execute(query.where(names.c.subject.in_(batch)))
                found.update((subject, name) for subject, name in rows)
        return found

    def matching(self, text: str) -> list[str]:
        contains = func.instr(names.c.folded, text.casefold()) > 0
        query = select(names.c.subject).where(self._own, contains).limit(_MOST_PARAMETERS)
        with self._database.reading() as connection:
            return list(connection.scalars(query))

    def save(self, by_subject: Mapping[str, str]) -> None:
        """An empty name erases."""
        with self._database.writing() as connection:
            for subject, name in by_subject.items():
                connection.execute(delete(names).where(self._own, names.c.subject == subject))
                if name:
                    row = {"subject": subject, "name": name, "folded": name.casefold()}
                    connection.execute(insert(names), row | {"federation": self._federation})
