"""The smallest useful federation, and ways to look into a home's files and to harm them."""

import sqlite3
from contextlib import closing

SOLO = {
    "name": "Solo",
    "organizations": [{"id": "one", "owners": ["ann"], "managers": ["ann"]}],
    "people": [{"org": "one", "id": "p1", "key": "ann", "name": "Ann Wintergreen"}],
}


def rows_of(file, without=("cursor",)):
    """Every table's rows, in an order that does not depend on how they got there."""
    with closing(sqlite3.connect(file)) as connection:
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        return {
            table: sorted(connection.execute(f'SELECT * FROM "{table}"'), key=repr)
            for (table,) in tables.fetchall()
            if table not in without
        }


def execute(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute(statement)


def wreck_table(file, table):
    """Damage that shows only when that table is read. Nothing here may have the file open."""
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        (page,) = connection.execute(query, (table,)).fetchone()
        (size,) = connection.execute("PRAGMA page_size").fetchone()
    with file.open("r+b") as stream:
        stream.seek((page - 1) * size)
        stream.write(b"\xff" * size)
