"""Opens a SQLite database that several processes share, and brings its tables up to date."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DatabaseError, OperationalError

from foedus.model.errors import FoedusError

MIGRATIONS = Path(__file__).with_name("migrations")
_BUSY_SECONDS = 60


class StorageError(FoedusError):
    """A local database cannot be read or written."""


class DamagedError(StorageError):
    """A local database is not a database any more."""


class Database:
    """`kind` names its folder of migrations, and `revision` the last of them.

    One that is not `durable` can be rebuilt, so once it is found damaged it is begun afresh.
    """

    def __init__(self, file: Path, kind: str, revision: str, *, durable: bool) -> None:
        self.file = file
        self._kind = kind
        self._durable = durable
        self._damage_mark = Path(f"{file}.damaged")
        self._frozen = threading.local()
        self._engine = create_engine(
            URL.create("sqlite", database=str(file)),
            # Transactions are begun by hand, as the driver would begin them too late to lock.
            isolation_level="AUTOCOMMIT",
            connect_args={"timeout": _BUSY_SECONDS},
            max_overflow=-1,
        )
        event.listen(self._engine, "connect", self._prepare)
        try:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(f"{file}.lock", timeout=_BUSY_SECONDS, mode=0o600):
                try:
                    self._open(revision)
                except DamagedError:
                    if durable:
                        raise
                    self._open(revision)
        except OSError as error:
            raise StorageError(f"{file} cannot be opened: {error.strerror or error}.") from error
        except StorageError:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        frozen: Connection | None = getattr(self._frozen, "connection", None)
        with (
            self._explaining(),
            nullcontext(frozen) if frozen else self._engine.connect() as connection,
        ):
            yield connection

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Meanwhile this thread reads one state of the database, whatever others write."""
        with self._explaining(), self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            outer, self._frozen.connection = getattr(self._frozen, "connection", None), connection
            try:
                yield
            finally:
                self._frozen.connection = outer
                connection.connection.rollback()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which other writers wait for."""
        with self._explaining(), self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            try:
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                connection.connection.rollback()
                raise

    def _open(self, revision: str) -> None:
        if self._damage_mark.exists():
            self.close()
            for suffix in ("", "-wal", "-shm", ".damaged"):
                Path(f"{self.file}{suffix}").unlink(missing_ok=True)
        if not self.file.exists():
            self.file.touch(mode=0o600)
        self._migrate(revision)

    def _prepare(self, connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
        # An erased name must not linger in a free page.
        connection.execute(f"PRAGMA secure_delete = {int(self._durable)}")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OperationalError as error:
            raise StorageError(f"{self.file} cannot be used: {error.orig}.") from error
        except DatabaseError as error:
            if type(error.orig) is not sqlite3.DatabaseError:
                raise
            advice = ""
            if not self._durable:
                self._damage_mark.touch(mode=0o600)
                advice = " It will be rebuilt from the chain when Foedus next opens it."
            raise DamagedError(f"{self.file} is damaged: {error.orig}.{advice}") from error

    def _revision(self) -> str | None:
        with self.reading() as connection:
            tables = connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars().all()
            if "alembic_version" not in tables:
                return None
            found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        return str(found)

    def _migrate(self, revision: str) -> None:
        current = self._revision()
        if current == revision:
            return
        if current is not None and current > revision:
            raise StorageError(
                f"{self.file} was written by a newer Foedus, and has been left as it is. "
                "Upgrade Foedus to open it."
            )
        if current is not None:
            self._back_up(current)
        with self.writing() as connection:
            upgrade(connection, self._kind, revision)

    def _back_up(self, revision: str) -> None:
        backup = self.file.with_name(f"{self.file.name}.{revision}.backup")
        backup.touch(mode=0o600)
        with closing(sqlite3.connect(self.file)) as live, closing(sqlite3.connect(backup)) as copy:
            live.backup(copy)


def upgrade(connection: Connection, kind: str, revision: str) -> None:
    """Runs the migrations inside the connection's transaction."""
    # Slow to import, and seldom needed.
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("path_separator", "newline")
    for option, folder in (("script_location", ""), ("version_locations", kind)):
        config.set_main_option(option, str(MIGRATIONS / folder).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
