"""Who may come in: tokens, the browser sessions that they open, and a brake on guessing."""

import secrets
import threading
import time
from collections import deque
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import Select, select

from commands.intake import cells
from commands.service import limits, tables
from commands.service.tables import SESSIONS, TOKENS, digest, now
from ledger import logs
from ledger.errors import NotFound, Refused
from ledger.store.database import Database
from projections.readmodels.rows import Row

_CLIENTS_REMEMBERED = 10_000


class Role(StrEnum):
    OPERATOR = "operator"
    AUDITOR = "auditor"
    SELLER = "seller"


@dataclass(frozen=True, slots=True)
class User:
    name: str
    role: Role
    seller: str | None


class Access:
    def __init__(self, database: Database) -> None:
        tables.create(database)
        self._database = database

    def create_token(self, name: str, role: Role, seller: str | None = None) -> str:
        if (role is Role.SELLER) != (seller is not None):
            raise Refused("Give --seller with --role seller, and only then.")
        try:
            name, seller = cells.name(name), seller if seller is None else cells.name(seller)
        except ValueError as error:
            raise Refused(str(error)) from None
        secret = f"drl_{secrets.token_urlsafe(32)}"
        with self._database.writing() as connection:
            if connection.execute(select(TOKENS).filter_by(name=name)).first():
                raise Refused(
                    f"A token has had the name {name}, and events may carry it. Choose another."
                )
            row = {"name": name, "role": role.value, "seller": seller, "created_at": now()}
            connection.execute(TOKENS.insert().values(**row, digest=digest(secret)))
        logs.info("token_created", name=name, role=role.value)
        return secret

    def revoke_token(self, name: str) -> None:
        with self._database.writing() as connection:
            change = TOKENS.update().filter_by(name=name, revoked_at=None).values(revoked_at=now())
            if not connection.execute(change).rowcount:
                raise NotFound(f"No live token is named {name}. `drledger token list` shows them.")
        logs.info("token_revoked", name=name)

    def tokens(self) -> list[Row]:
        shown = (column for column in TOKENS.c if column.name != "digest")
        with self._database.reading() as connection:
            rows = connection.execute(select(*shown).order_by(TOKENS.c.created_at))
            return [row._asdict() for row in rows]

    def by_token(self, secret: str) -> User | None:
        return self._user(select(TOKENS).filter_by(digest=digest(secret)))

    def by_session(self, secret: str) -> User | None:
        query = select(TOKENS).join(SESSIONS, SESSIONS.c.token == TOKENS.c.name)
        return self._user(
            query.where(SESSIONS.c.digest == digest(secret), SESSIONS.c.expires_at > now())
        )

    def open_session(self, user: User) -> str:
        secret = secrets.token_urlsafe(32)
        row = {"digest": digest(secret), "token": user.name, "expires_at": now(limits.SESSION_LIFE)}
        with self._database.writing() as connection:
            connection.execute(SESSIONS.delete().where(SESSIONS.c.expires_at <= now()))
            connection.execute(SESSIONS.insert(), row)
        return secret

    def end_session(self, secret: str) -> None:
        with self._database.writing() as connection:
            connection.execute(SESSIONS.delete().filter_by(digest=digest(secret)))

    def _user(self, query: Select[Any]) -> User | None:
        with self._database.reading() as connection:
            row = connection.execute(query.where(TOKENS.c.revoked_at.is_(None))).first()
        return None if row is None else User(row.name, Role(row.role), row.seller)


class Brake:
    """Counts each client's failed sign-ins, in this process.

    A right token always gets in: no one can guess one, and a proxy's clients may share an address.
    """

    def __init__(self) -> None:
        self._failures: dict[str, deque[float]] = {}
        self._lock = threading.Lock()

    def failed(self, client: str) -> bool:
        """Note a failure, and say whether it is one too many."""
        moment = time.monotonic()
        with self._lock:
            recent = self._failures.pop(client, None) or deque(maxlen=limits.FAILED_SIGN_INS + 1)
            recent.append(moment)
            self._failures[client] = recent
            if len(self._failures) > _CLIENTS_REMEMBERED:
                del self._failures[next(iter(self._failures))]
            return (
                len(recent) == recent.maxlen and moment - recent[0] < limits.FAILED_SIGN_IN_SECONDS
            )
