"""A signed-in user's way to the ledger, for the API and the pages alike."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from hashlib import sha256
from pathlib import PureWindowsPath
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import select
from starlette.datastructures import UploadFile

from commands.intake import limits as file_limits
from commands.intake.files import File
from commands.internal import InternalLedger
from commands.operations.receipt import Receipt
from commands.service import limits, tables
from commands.service.access import Access, Brake, Role, User
from commands.service.jobs import Jobs
from commands.service.lanes import Lane, Writers
from commands.service.metrics import Metrics
from commands.service.sessions import Sessions
from commands.service.tables import REQUESTS
from ledger.calendar import EPT
from ledger.errors import Forbidden, Refused
from projections import reports, rulebooks
from projections.readmodels.rows import Row
from projections.reports.query import Query


class Memory:
    """Rows that were asked for lately. What a ledger said at a position never changes."""

    def __init__(self) -> None:
        self._rows: OrderedDict[Hashable, list[Row]] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()
        self._working: dict[Hashable, threading.Lock] = {}

    def recall(self, key: Hashable, produce: Callable[[], list[Row]]) -> list[Row]:
        """Of many who ask at once for the same rows, one works them out."""
        with self._lock:
            turn = self._working.setdefault(key, threading.Lock())
        try:
            with turn:
                rows = self._rows.get(key)
                return self._keep(key, produce() if rows is None else rows)
        finally:
            with self._lock:
                self._working.pop(key, None)

    def _keep(self, key: Hashable, rows: list[Row]) -> list[Row]:
        with self._lock:
            if key not in self._rows:
                self._rows[key] = rows
                self._size += len(rows) + 10
            self._rows.move_to_end(key)
            while self._size > limits.CACHED_ROWS:
                self._size -= len(self._rows.popitem(last=False)[1]) + 10
        return rows


class Service:
    """What one process shares among its requests."""

    def __init__(self, ledger: InternalLedger) -> None:
        self.ledger, self.access = ledger, Access(ledger.database)
        self.can_write = ledger.database.can_write()
        if self.can_write:
            tables.create(ledger.database)
        self.sessions = Sessions(ledger.database, shared=self.can_write)
        self.brake, self.memory = Brake(), Memory()
        self.writers, self.monitors = Writers(), Lane(4)
        self.metrics, self.jobs = Metrics(self.writers), Jobs()

    def by_session(self, secret: str) -> User | None:
        """A session lasts only while its token does."""
        name = self.sessions.token_of(secret)
        return None if name is None else self.access.by_name(name)

    def caller(self, user: User) -> "Caller":
        return Caller(user, self.ledger.of(user.name, user.seller), self.memory, self.can_write)


@dataclass(frozen=True)
class Caller:
    user: User
    ledger: InternalLedger
    memory: Memory
    can_write: bool

    def report(
        self,
        name: str,
        position: int,
        year: str | None,
        rulebook: str | None = None,
        where: Mapping[str, str] | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> list[Row]:
        report, where, given = reports.named(name), where or {}, dict(settings or {})
        reports.check_settings(report, given)
        if "on" in report.settings:
            given.setdefault("on", datetime.now(EPT).date().isoformat())
        return self._remembered(
            (report.name, position, year, rulebook, *map(_frozen, (where, given))),
            lambda: self.ledger.report(
                name, year=year, as_of=position, rulebook=built_in(rulebook), where=where, **given
            ),
        )

    def inquire(self, answer: Callable[[Query], list[Row]], position: int, year: str) -> list[Row]:
        return self._remembered(
            (answer, position, year), lambda: self.ledger.inquire(answer, year, position)
        )

    def default_year(self, position: int) -> str | None:
        [row] = self._remembered(
            ("default year", position), lambda: [{"year": self.ledger.default_year(as_of=position)}]
        )
        return row["year"]

    def comparison(self, position: int, year: str | None, names: Sequence[str]) -> list[Row]:
        each = (self.report("penalties", position, year, n) for n in names or rulebooks.built_in())
        return sorted((row for rows in each for row in rows), key=lambda row: str(row["account"]))

    def diff(self, since: int, until: int, year: str | None) -> list[Row]:
        return self._remembered(
            ("diff", since, until, year), lambda: self.ledger.diff(since, until, year=year)
        )

    def impact(self, source: str, position: int) -> list[Row]:
        return self._remembered(
            ("impact", source, position), lambda: self.ledger.impact(source, as_of=position)
        )

    def log(self, position: int, year: str | None = None) -> list[Row]:
        return self._remembered(
            ("log", position, year), lambda: self.ledger.log(year=year, as_of=position)
        )

    def facts(
        self,
        table: str,
        position: int,
        year: str | None = None,
        *,
        history: bool = False,
        where: Mapping[str, str] | None = None,
    ) -> list[Row]:
        return self._remembered(
            ("facts", table, position, year, history, _frozen(where or {})),
            lambda: self.ledger.facts(
                table, year=year, as_of=position, history=history, where=where
            ),
        )

    def _remembered(self, key: Hashable, produce: Callable[[], list[Row]]) -> list[Row]:
        # What a seller may see of the past depends on what it holds now.
        head = None if self.user.seller is None else self.ledger.position()
        return self.memory.recall((self.user.seller, head, key), produce)

    def may_write(self) -> None:
        if self.user.role is not Role.OPERATOR:
            raise Forbidden(
                f"Only an operator may change the ledger, and your role is {self.user.role}."
            )
        if not self.can_write:
            raise Forbidden(
                "This service may only read the ledger. Record through one whose database user "
                "may write."
            )

    def write_once(
        self, key: str | None, request: object, files: Sequence[File], write: Callable[[], Receipt]
    ) -> dict[str, Any]:
        """Carry out a write, or give its first result again if this key has been seen.

        The key is stored in the write's own transaction, so a retry after a crash is safe too.
        """
        self.may_write()
        if key is None:
            return asdict(write()) | {"replayed": False}
        contents = [(file.name, file.source.sha256) for file in files]
        digest = sha256(to_json([request, contents])).hexdigest()
        with self.ledger.database.writing() as connection:
            query = select(REQUESTS).filter_by(actor=self.user.name, key=key)
            if (seen := connection.execute(query).first()) is None:
                result = asdict(write())
                row = {"actor": self.user.name, "key": key, "digest": digest}
                connection.execute(REQUESTS.insert().values(**row, result=to_json(result)))
                return result | {"replayed": False}
        if seen.digest != digest:
            raise Refused("That Idempotency-Key was used for another request. Send a new key.")
        return {**from_json(seen.result), "replayed": True}


def built_in(rulebook: str | None) -> str | None:
    """Over HTTP a rulebook is a built-in one's name, and never a path on the server."""
    if rulebook is not None and rulebook not in rulebooks.built_in():
        raise Refused(f"The rulebooks are {', '.join(rulebooks.built_in())}. Upload any other.")
    return rulebook


def uploaded(upload: UploadFile) -> File:
    name = "".join(filter(str.isprintable, PureWindowsPath(upload.filename or "").name))
    return File(name[-file_limits.NAME_CHARACTERS :] or "upload", upload.file.read())


def _frozen(mapping: Mapping[str, str]) -> Hashable:
    return tuple(sorted(mapping.items()))
