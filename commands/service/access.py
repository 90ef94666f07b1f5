"""Who may come in: tokens, and a brake on guessing."""

import secrets
import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, Connection, Table, null, select, true

from commands.intake import cells
from commands.service import limits, tables
from commands.service.tables import EXPIRIES, TOKENS, digest, now
from ledger import logs
from ledger.errors import Forbidden, NotFound, Refused
from ledger.store.database import Database
from ledger.store.schema import raise_format
from projections.readmodels.rows import Row
from projections.readmodels.view import timestamp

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
        self._database = database
        self._found: set[Table] = set()

    def create_token(
        self, name: str, role: Role, seller: str | None = None, expires: datetime | None = None
    ) -> str:
        if (role is Role.SELLER) != (seller is not None):
            raise Refused("Give --seller with --role seller, and only then.")
        try:
            name, seller = cells.name(name), seller if seller is None else cells.name(seller)
        except ValueError as error:
            raise Refused(str(error)) from None
        if expires is not None and timestamp(expires) <= now():
            raise Refused(
                f"{expires.isoformat(' ', 'minutes')} has passed. Give a later --expires."
            )
        self._prepare()
        secret = f"drl_{secrets.token_urlsafe(32)}"
        with self._database.writing() as connection:
            if connection.execute(select(TOKENS).filter_by(name=name)).first():
                raise Refused(
                    f"A token has had the name {name}, and events may carry it. Choose another."
                )
            row = {"name": name, "role": role.value, "seller": seller, "created_at": now()}
            connection.execute(TOKENS.insert().values(**row, digest=digest(secret)))
            if expires is not None:
                # An earlier release would let the token in for ever.
                raise_format(connection)
                connection.execute(
                    EXPIRIES.insert(), {"token": name, "expires_at": timestamp(expires)}
                )
        logs.info("token_created", name=name, role=role.value)
        return secret

    def revoke_token(self, name: str) -> None:
        self._prepare()
        with self._database.writing() as connection:
            change = TOKENS.update().filter_by(name=name, revoked_at=None).values(revoked_at=now())
            if not connection.execute(change).rowcount:
                raise NotFound(f"No live token is named {name}. `drledger token list` shows them.")
        logs.info("token_revoked", name=name)

    def tokens(self) -> list[Row]:
        return self._tokens(true())

    def has_live_token(self) -> bool:
        return any(map(_is_live, self.tokens()))

    def by_token(self, secret: str) -> User | None:
        return self._user(TOKENS.c.digest == digest(secret))

    def by_name(self, name: str) -> User | None:
        return self._user(TOKENS.c.name == name)

    def _user(self, which: ColumnElement[bool]) -> User | None:
        for row in filter(_is_live, self._tokens(which)):
            return User(str(row["name"]), Role(str(row["role"])), row["seller"])
        return None

    def _tokens(self, which: ColumnElement[bool]) -> list[Row]:
        """A reader may not have been able to make the tables, and one that is absent is empty."""
        shown = (column for column in TOKENS.c if column.name != "digest")
        query = select(*shown).where(which).order_by(TOKENS.c.created_at)
        with self._database.reading() as connection:
            if not self._has(connection, TOKENS):
                return []
            if self._has(connection, EXPIRIES):
                query = query.add_columns(EXPIRIES.c.expires_at).outerjoin(
                    EXPIRIES, EXPIRIES.c.token == TOKENS.c.name
                )
            else:
                query = query.add_columns(null().label("expires_at"))
            return [row._asdict() for row in connection.execute(query)]

    def _has(self, connection: Connection, table: Table) -> bool:
        if table not in self._found and tables.is_there(connection, table):
            self._found.add(table)
        return table in self._found

    def _prepare(self) -> None:
        if not self._database.can_write():
            raise Forbidden(
                f"You may only read {self._database}. Make and revoke tokens as a user who may "
                "write to it."
            )
        tables.create(self._database)


def _is_live(token: Row) -> bool:
    expires_at = token["expires_at"]
    return token["revoked_at"] is None and (expires_at is None or expires_at > now())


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
