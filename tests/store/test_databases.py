"""Migrations, and databases that are newer than the program or damaged."""

import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from foedus.store import gateway_tables, home_tables, index_tables
from foedus.store.database import MIGRATIONS, DamagedError, Database, StorageError
from foedus.store.home import HomeStore, NameBook

KINDS = pytest.mark.parametrize(
    ("kind", "tables"),
    [("home", home_tables), ("index", index_tables), ("gateway", gateway_tables)],
)


def definitions(file):
    with closing(sqlite3.connect(file)) as connection:
        rows = connection.execute(
            "SELECT sql FROM sqlite_master WHERE tbl_name NOT LIKE 'alembic%'"
        )
        return {" ".join(sql.split()) for (sql,) in rows if sql}


@KINDS
def test_the_migrations_produce_exactly_the_tables(tmp_path, kind, tables):
    assert max((MIGRATIONS / kind).glob("*.py")).stem.endswith(tables.REVISION)
    with closing(Database(tmp_path / "migrated", kind, tables.REVISION, durable=True)) as database:
        with database.reading() as connection:
            assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        assert database.file.stat().st_mode & 0o077 == 0
    # Alembic's comparison overlooks primary keys, and the conditions of partial indexes.
    engine = create_engine(f"sqlite:///{tmp_path / 'declared'}")
    tables.metadata.create_all(engine)
    engine.dispose()
    assert definitions(tmp_path / "migrated") == definitions(tmp_path / "declared")


@KINDS
def test_a_newer_database_is_refused_and_left_untouched(tmp_path, kind, tables):
    file = tmp_path / "newer"
    Database(file, kind, tables.REVISION, durable=kind == "home").close()
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("PRAGMA journal_mode = DELETE")
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = file.read_bytes()
    with pytest.raises(StorageError, match="newer Foedus"):
        Database(file, kind, tables.REVISION, durable=kind == "home")
    assert file.read_bytes() == before


def test_a_damaged_home_is_never_discarded(tmp_path):
    file = tmp_path / "home.db"
    file.write_bytes(b"not a database" * 100)
    for _ in range(2):
        with pytest.raises(DamagedError, match=r"home\.db is damaged"):
            HomeStore(file)
    assert file.read_bytes() == b"not a database" * 100


def test_each_federation_has_its_own_names(tmp_path):
    store = HomeStore(tmp_path / "home.db")
    with closing(store.database):
        ours, theirs = NameBook(store, "ours"), NameBook(store, "theirs")
        ours.save({"north/1": "Åsa Straße", "north/2": "100%"})
        assert theirs.of(["north/1"]) == {}
        assert (ours.matching("åSA STRASSE"), ours.matching("%")) == (["north/1"], ["north/2"])
        assert len(ours.of(f"north/{number}" for number in range(40_000))) == 2
