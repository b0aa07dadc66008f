"""Adds entries to a gateway's log. Every request waits for this, so it does as little as it can."""

import sqlite3
from contextlib import ExitStack

from foedus.store.database import StorageError
from foedus.store.gateway import GatewayStore
from foedus.store.postgres import Postgres

# The database splits the rows itself, which leaves Python free to answer requests meanwhile.
_SQLITE_ONE_ORG = "INSERT INTO entries (org, entry) SELECT ?, value FROM json_each(?)"
_SQLITE = (
    "INSERT INTO entries (org, entry) SELECT CAST(own.key AS integer), one.value "
    "FROM json_each(?) AS own, json_each(own.value) AS one"
)
_POSTGRES = (
    "INSERT INTO entries (org, entry) SELECT CAST(own.key AS integer), CAST(one.value AS text) "
    "FROM json_each(CAST(%s AS json)) AS own, json_array_elements(own.value) AS one"
)


def _array(entries: list[str]) -> str:
    return f"[{','.join(entries)}]"


def _object(by_org: dict[int, list[str]]) -> str:
    return "{" + ",".join(f'"{org}":{_array(own)}' for org, own in by_org.items()) + "}"


class Appender:
    """For one thread at a time."""

    def __init__(self, store: GatewayStore) -> None:
        self._database = store.database
        self._held = ExitStack()
        self._sqlite: sqlite3.Connection | None = None

    def close(self) -> None:
        self._sqlite = None
        self._held.close()

    def append(self, by_org: dict[int, list[str]]) -> None:
        """Each entry is a JSON object. On return all are on disk; on failure, none."""
        if isinstance(self._database, Postgres):
            with self._database.writing() as connection:
                connection.exec_driver_sql(_POSTGRES, (_object(by_org),))
            return
        if self._sqlite is None:
            # Kept, and used without SQLAlchemy, whose work would lengthen every commit.
            pooled = self._held.enter_context(self._database.reading()).connection
            assert isinstance(pooled.driver_connection, sqlite3.Connection)
            self._sqlite = pooled.driver_connection
        try:
            # One statement commits by itself, which saves two waits for the interpreter's lock.
            if len(by_org) == 1:
                ((org, own),) = by_org.items()
                self._sqlite.execute(_SQLITE_ONE_ORG, (org, _array(own)))
            else:
                self._sqlite.execute(_SQLITE, (_object(by_org),))
        except sqlite3.Error as error:
            self.close()
            raise StorageError(f"{self._database.file} cannot be used: {error}.") from error
