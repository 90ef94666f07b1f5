"""Reads a SQLite file that one may not write, and leaves nothing beside it.

An ordinary reader makes a `-wal` and a `-shm` file. Another user's would lock the owner out.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, create_engine
from sqlalchemy.pool import NullPool

from ledger.errors import Unavailable


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


@contextmanager
def connected(path: Path) -> Iterator[Connection]:
    path = path.resolve()
    before = _stamp(path)
    # With a log, someone has the ledger open, and its locks keep a reader's snapshot whole.
    is_open = any(Path(f"{path}-{part}").exists() for part in ("wal", "shm"))
    uri = f"{path.as_uri()}?mode=ro&{'readonly_shm' if is_open else 'immutable'}=1"
    engine = create_engine(
        "sqlite://",
        creator=lambda: sqlite3.connect(
            uri, uri=True, isolation_level=None, timeout=1, check_same_thread=False
        ),
        poolclass=NullPool,
    )
    try:
        with engine.connect() as connection:
            yield connection
    finally:
        if is_open:
            _remove_own_log(path)
        elif _stamp(path) != before:
            raise Unavailable("The ledger was written to while it was being read. Try again.")


def _remove_own_log(path: Path) -> None:
    """SQLite makes an empty one if the owner closed the ledger just as we opened it."""
    with suppress(OSError):
        log = Path(f"{path}-wal").stat()
        if (
            os.name == "posix"
            and not log.st_size
            and path.stat().st_uid != log.st_uid == os.geteuid()
        ):
            Path(f"{path}-wal").unlink()


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
