"""Browser sessions. Opening or ending one never waits long for the ledger's write lock."""

import secrets
import threading
from concurrent.futures import ThreadPoolExecutor, wait

from sqlalchemy import select

from commands.service import limits
from commands.service.tables import SESSIONS, digest, now
from ledger import logs
from ledger.store.database import Database


class Sessions:
    """A change holds in this process at once, and in the others as soon as it can be stored."""

    def __init__(self, database: Database, *, shared: bool) -> None:
        self._database, self._shared = database, shared
        self._unstored: dict[str, dict[str, str] | None] = {}
        """Each session's row by its digest, or None if it has ended."""
        self._lock = threading.Lock()
        self._storing = ThreadPoolExecutor(1, "sessions")

    def open(self, token: str) -> str:
        secret = secrets.token_urlsafe(32)
        row = {"digest": digest(secret), "token": token, "expires_at": now(limits.SESSION_LIFE)}
        self._change(row["digest"], row)
        return secret

    def end(self, secret: str) -> None:
        self._change(digest(secret), None)

    def token_of(self, secret: str) -> str | None:
        """The name of the token that opened a session which is still open."""
        key = digest(secret)
        with self._lock:
            if key in self._unstored or not self._shared:
                row = self._unstored.get(key)
                return row["token"] if row and row["expires_at"] > now() else None
        query = select(SESSIONS.c.token).filter_by(digest=key).where(SESSIONS.c.expires_at > now())
        with self._database.reading() as connection:
            token: str | None = connection.scalar(query)
        return token

    def _change(self, key: str, row: dict[str, str] | None) -> None:
        with self._lock:
            self._unstored[key] = row
            if len(self._unstored) > limits.SESSIONS_HELD:
                # To forget that a stored session has ended would open it again.
                spare = (k for k, held in self._unstored.items() if held or not self._shared)
                self._unstored.pop(next(spare, ""), None)
        if self._shared:
            wait([self._storing.submit(self._store)], limits.SESSION_STORING_SECONDS)

    def _store(self) -> None:
        with self._lock:
            changes = dict(self._unstored)
        if not changes:
            return
        try:
            with self._database.writing() as connection:
                gone = SESSIONS.c.digest.in_(list(changes)) | (SESSIONS.c.expires_at <= now())
                connection.execute(SESSIONS.delete().where(gone))
                if rows := [row for row in changes.values() if row]:
                    connection.execute(SESSIONS.insert(), rows)
        except Exception:  # No one is waiting to be told. The next change tries these again.
            logs.exception("sessions_not_stored")
            return
        with self._lock:
            for key, row in changes.items():
                if self._unstored.get(key) is row:
                    self._unstored.pop(key, None)
