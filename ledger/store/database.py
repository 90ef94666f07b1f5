"""Transactions on SQLite and PostgreSQL: one writer at a time, and readers on a snapshot."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path

from sqlalchemy import Connection, Engine, create_engine, exc
from sqlalchemy.pool import StaticPool

from ledger.errors import Forbidden, NotFound, Refused, Unavailable
from ledger.store import address, guards, readonly, schema

LONGEST_WAIT_SECONDS = 900
_WRITE_LOCK = 0x64726C6564676572  # "drledger"
_PRIVATE = 0o600
_WRITERS_CACHE_KIB = 32_000
_PAGE_BYTES = 16_384
"""Four times the usual, since most of a ledger is large events that are read whole."""
_NO_RIGHT = ("42501", "25006")  # insufficient_privilege and read_only_sql_transaction
_MAY_WRITE = (
    f"SELECT has_table_privilege('{schema.EVENTS.name}', 'INSERT') "
    "AND current_setting('transaction_read_only') = 'off'"
)
# Any other setting waits at least for the local disk, and may wait for a standby too.
_SYNCHRONOUS = (
    "SELECT set_config('synchronous_commit', 'on', true) "
    "WHERE current_setting('synchronous_commit') = 'off'"
)
_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


class Database:
    """A ledger's database, named as `address.parse` takes it. It is opened on first use."""

    def __init__(self, location: str | Path) -> None:
        self._address = address.parse(str(location))
        self._sqlite, self._path = self._address.is_sqlite, self._address.path
        self._engine = self._connect()
        self._is_ledger = False
        self._open: ContextVar[Connection | None] = ContextVar("writing", default=None)

    def __str__(self) -> str:
        return self._address.shown

    def close(self) -> None:
        self._engine.dispose()

    def exists(self) -> bool:
        if not self._is_ledger and (self._path is None or self._path.exists()):
            with self._snapshot() as connection:
                self._is_ledger = schema.is_ledger(connection)
                if not (self._is_ledger or self._sqlite):
                    _require_utf8(connection)
        return self._is_ledger

    def can_write(self) -> bool:
        """Whether this user may change the ledger. Where there is none yet, trying will tell."""
        if self._sqlite or not self.exists():
            return not self._is_read_only_file
        with self.reading() as connection:
            return bool(connection.exec_driver_sql(_MAY_WRITE).scalar())

    @property
    def _is_read_only_file(self) -> bool:
        return bool(self._path and self._path.exists() and not readonly.is_writable(self._path))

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
        if not self.can_write():
            raise Forbidden(
                "You may read this ledger, but not change it. Ask its owner for the right."
            )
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
            with suppress(OSError):  # It is there already, or SQLite will say what is wrong.
                self._path.touch(_PRIVATE, exist_ok=False)
            with self._connection() as connection:
                _when_free(connection, f"PRAGMA page_size = {_PAGE_BYTES}")
                _when_free(connection, "PRAGMA journal_mode = WAL")
        with self._locked() as connection:
            if not schema.is_ledger(connection):
                create_events_table(connection)
                schema.create(connection)
                guards.create(connection)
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
                connection.exec_driver_sql(_SYNCHRONOUS)
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield connection

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            path = self._path if self._is_read_only_file else None
            with readonly.connected(path) if path else self._engine.connect() as connection:
                yield connection
        except exc.DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            if getattr(error.orig, "sqlstate", None) in _NO_RIGHT:
                raise Forbidden(
                    f"The database refuses: {cause}. Ask its owner for the right."
                ) from error
            raise Unavailable(
                f"The database {self} failed: {cause}. A command is recorded whole or not at all, "
                "so it is safe to run it again once that is put right."
            ) from error

    def _connect(self) -> Engine:
        url = self._address.url
        if not self._sqlite:
            keywords = {} if "connect_timeout" in url.query else {"connect_timeout": 10}
            # The read models are dropped and made again, which spoils prepared statements.
            fixed = {"client_encoding": "UTF8", "prepare_threshold": None}
            return create_engine(
                url,
                pool_pre_ping=True,
                max_overflow=-1,
                connect_args={**keywords, **self._address.keywords, **fixed},
            )
        # The driver must not begin transactions itself; a short timeout keeps Ctrl-C working.
        arguments = {"isolation_level": None, "timeout": 1, "check_same_thread": False}
        if self._path is None:
            return create_engine(url, connect_args=arguments, poolclass=StaticPool)
        return create_engine(url, connect_args=arguments, max_overflow=-1)


def _require_utf8(connection: Connection) -> None:
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise Refused(
            f"The database has the encoding {encoding}, and a ledger needs UTF8. Make another with "
            "`createdb --encoding UTF8 --template template0`."
        )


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
