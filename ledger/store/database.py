"""Transactions on SQLite and PostgreSQL: one writer at a time, and readers on a snapshot."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, exc, make_url
from sqlalchemy.pool import StaticPool

from ledger.errors import NotFound, Refused, Unavailable
from ledger.store import schema

MEMORY = ":memory:"
LONGEST_WAIT_SECONDS = 900
_WRITE_LOCK = 0x64726C6564676572  # "drledger"
_WRITERS_CACHE_KIB = 32_000
_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


class Database:
    """A ledger's database, named by a file path or a SQLAlchemy URL. It is opened on first use."""

    def __init__(self, location: str | Path) -> None:
        self._url = _url(str(location))
        self._sqlite = self._url.get_backend_name() == "sqlite"
        on_disk = self._sqlite and self._url.database not in (None, "", MEMORY)
        self._path = Path(str(self._url.database)) if on_disk else None
        self._engine = self._connect()
        self._is_ledger = False
        self._open: ContextVar[Connection | None] = ContextVar("writing", default=None)

    def __str__(self) -> str:
        """The location without its password."""
        return str(self._path or self._url.set(query={}).render_as_string(hide_password=True))

    def close(self) -> None:
        self._engine.dispose()

    def exists(self) -> bool:
        if not self._is_ledger and (self._path is None or self._path.exists()):
            with self._snapshot() as connection:
                self._is_ledger = schema.is_ledger(connection)
        return self._is_ledger

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """See the ledger as it stood when the block began, whatever is written meanwhile."""
        self.require()
        outer = self._open.get()
        with self._snapshot() if outer is None else nullcontext(outer) as connection:
            yield connection

    def require(self) -> None:
        if not self.exists():
            raise NotFound(
                f"There is no ledger at {self}. Name one with --db or DRLEDGER_DB, or start one "
                "with `drledger import`."
            )

    @contextmanager
    def writing(self, *, keep: bool = True) -> Iterator[Connection]:
        """Hold the one write lock. The block's work is committed whole, or not at all.

        A block inside another joins its transaction.
        """
        if (outer := self._open.get()) is not None:
            with outer.begin_nested() as savepoint:
                yield outer
                if not keep:
                    savepoint.rollback()
            return
        self.create()
        with self._locked() as connection:
            token = self._open.set(connection)
            try:
                yield connection
            finally:
                self._open.reset(token)
            if keep:
                connection.commit()

    def create(self) -> None:
        """Start an empty ledger, unless there is one."""
        if self.exists():
            return
        from ledger.store.application import create_events_table

        if self._path is not None:
            if not self._path.parent.is_dir():
                raise Refused(f"The folder {self._path.parent} does not exist. Create it first.")
            with self._connection() as connection:
                _when_free(connection, "PRAGMA journal_mode = WAL")
        with self._locked() as connection:
            if not schema.is_ledger(connection):
                create_events_table(connection)
                schema.create(connection)
                connection.commit()
        self._is_ledger = True

    @contextmanager
    def _snapshot(self) -> Iterator[Connection]:
        with self._connection() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN")
                _when_free(connection, "PRAGMA schema_version")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def _locked(self) -> Iterator[Connection]:
        with self._connection() as connection:
            if self._sqlite:
                _when_free(connection, "PRAGMA synchronous = FULL")
                _when_free(connection, f"PRAGMA cache_size = -{_WRITERS_CACHE_KIB}")
                _when_free(connection, "BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LONGEST_WAIT_SECONDS}s'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield connection

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise Unavailable(
                f"The database {self} failed: {cause}. A command is recorded whole or not at all, "
                "so it is safe to run it again once that is put right."
            ) from error

    def _connect(self) -> Engine:
        if not self._sqlite:
            return create_engine(
                self._url,
                pool_pre_ping=True,
                max_overflow=-1,
                # The read models are dropped and made again, which spoils prepared statements.
                connect_args={"connect_timeout": 10, "prepare_threshold": None},
            )
        # The driver must not begin transactions itself; a short timeout keeps Ctrl-C working.
        arguments = {"isolation_level": None, "timeout": 1, "check_same_thread": False}
        if self._path is None:
            return create_engine(self._url, connect_args=arguments, poolclass=StaticPool)
        return create_engine(self._url, connect_args=arguments, max_overflow=-1)


def _url(location: str) -> URL:
    if not location.strip():
        raise Refused("The database is blank. Give a file path or a URL.")
    if "://" not in location:
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location)
    except (exc.ArgumentError, ValueError):
        raise Refused(
            "The database URL cannot be read. Write it like postgresql://user@host/name."
        ) from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise Refused(f"{url.get_backend_name()} is not supported. Use SQLite or PostgreSQL.")
    return url.set(drivername="sqlite")


def _when_free(connection: Connection, statement: str) -> None:
    """Run a statement on SQLite, waiting for as long as another process holds the file."""
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while True:
        try:
            connection.exec_driver_sql(statement)
            return
        except exc.OperationalError as error:
            if getattr(error.orig, "sqlite_errorcode", 0) & 0xFF not in _BUSY:
                raise
            if time.monotonic() > deadline:
                raise Unavailable(
                    f"Another command has been writing for over {LONGEST_WAIT_SECONDS // 60} "
                    "minutes. Try again when it has finished."
                ) from error
            time.sleep(0.01)
