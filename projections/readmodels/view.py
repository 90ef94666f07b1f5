"""The ledger as it stood at one position: its facts, its readings, and where each came from."""

from collections import OrderedDict
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple, cast

from pydantic import TypeAdapter
from sqlalchemy import Column, Connection, Row, Select, func, or_, select

from ledger.calendar import Month
from ledger.errors import NotFound, Refused
from ledger.events import Event, MeterEvent, MonthClosed, decode
from ledger.facts import Fact
from ledger.meter import Channel, Channels
from ledger.standing import F
from ledger.store import chain
from projections.readmodels.schema import FACTS, LOG, SERIES

ALL_TIME = range(1 << 40)
_NAMES_PER_QUERY = 5_000
_EVENTS_HELD = 1_500


class LogEntry(NamedTuple):
    position: int
    act: int
    recorded_at: str
    event: str
    subject: str
    """The table, `meter`, or the month that was closed."""
    summary: str
    delivery_year: str | None
    seller: str | None
    actor: str
    reason: str
    source: str
    sha256: str | None


class Version(NamedTuple):
    """A fact as one event recorded it."""

    fact: Fact
    position: int
    row: int | None
    until: int | None


def timestamp(moment: datetime) -> str:
    """A recorded time as text that sorts."""
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"


class Events:
    """Decodes stored events on demand, and holds on to the latest used."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._held: OrderedDict[int, Event] = OrderedDict()

    def hold(self, position: int, event: Event) -> None:
        self._held[position] = event
        if len(self._held) > _EVENTS_HELD:
            self._held.popitem(last=False)

    def __getitem__(self, position: int) -> Event:
        if position not in self._held:
            if (stored := chain.stored_at(self.connection, position)) is None:
                raise Refused(f"Event {position} is missing. Run `drledger verify`.")
            self.hold(position, decode(stored.topic, stored.state, position))
        self._held.move_to_end(position)
        return self._held[position]


class View:
    def __init__(self, events: Events, position: int, head: int | None = None) -> None:
        self.events, self.connection, self.position = events, events.connection, position
        self.head = position if head is None else head
        """The position that the read models reflect."""

    def at(self, position: int) -> "View":
        if not 0 <= position <= self.head:
            raise NotFound(f"There is no position {position}: the ledger ends at {self.head}.")
        return View(self.events, position, self.head)

    def at_time(self, moment: datetime) -> "View":
        latest = select(func.max(LOG.c.position)).where(LOG.c.recorded_at <= timestamp(moment))
        return self.at(self.connection.scalar(latest) or 0)

    def find(
        self,
        table: type[F],
        year: str | None = None,
        *,
        keys: Collection[str] | None = None,
        names: Collection[str] | None = None,
        parents: Collection[str] | None = None,
    ) -> list[F]:
        """The rows that stand, in the order of their keys. See `ledger.standing.Standing`."""
        query = self._standing(select(FACTS.c.key, FACTS.c.body))
        if year is not None and keys is None:
            query = query.where(FACTS.c.year.in_([year, ""]))
        wanted = ((FACTS.c.key, keys), (FACTS.c.name, names), (FACTS.c.parent, parents))
        if lookups := [(column, values) for column, values in wanted if values is not None]:
            [(column, values)] = lookups
            rows = list(self._among(query.where(_is_of(table)), column, values))
        else:
            rows = list(self.connection.execute(query.where(FACTS.c.table == table.TABLE)))
        return cast(list[F], _decoded(table, [body for _, body in sorted(map(tuple, rows))]))

    def origin(self, fact: Fact) -> tuple[int, int | None]:
        """The event and the row of its source from which a standing fact came."""
        query = select(FACTS.c.position, FACTS.c.row).where(FACTS.c.key == fact.key)
        row = self.connection.execute(self._standing(query.where(_is_of(type(fact))))).one()
        return row.position, row.row

    def stands(self, fact: Fact, position: int) -> bool:
        """Whether the version of a fact that an event recorded is still the standing one."""
        query = select(FACTS.c.position).where(FACTS.c.key == fact.key, _is_of(type(fact)))
        return bool(self.connection.scalar(self._standing(query)) == position)

    def versions(self, table: type[Fact], year: str | None = None) -> list[Version]:
        """Every version of a table's facts so far, superseded and voided ones too."""
        query = select(FACTS).where(FACTS.c.table == table.TABLE, FACTS.c.position <= self.position)
        if year is not None:
            query = query.where(FACTS.c.year.in_([year, ""]))
        rows = sorted(self.connection.execute(query), key=lambda row: (row.key, row.position))
        facts = _decoded(table, [row.body for row in rows])
        return [
            Version(fact, row.position, row.row, row.until if self._ended(row.until) else None)
            for fact, row in zip(facts, rows, strict=True)
        ]

    def metered_locations(self, among: Collection[str] | None = None) -> list[str]:
        query = select(SERIES.c.location).where(SERIES.c.position <= self.position).distinct()
        if among is None:
            return sorted(self.connection.scalars(query))
        return sorted(row.location for row in self._among(query, SERIES.c.location, among))

    def channels(self, locations: Collection[str], minutes: range = ALL_TIME) -> Channels:
        """The meter data of some locations that may overlap a span."""
        query = select(SERIES.c.position).distinct()
        query = query.where(SERIES.c.position <= self.position)
        query = query.where(SERIES.c.start < minutes.stop, SERIES.c.end > minutes.start)
        wanted, channels = set(locations), Channels()
        for position in sorted({r.position for r in self._among(query, SERIES.c.location, wanted)}):
            event = self.events[position]
            assert isinstance(event, MeterEvent)
            for location, kind, runs in event.series:
                if location in wanted:
                    if (location, kind) not in channels:
                        channels[location, kind] = Channel()
                    channels[location, kind].add(runs, position)
        return channels

    def log(self, after: int = 0, /, **equal: str) -> list[LogEntry]:
        query = select(LOG).where(LOG.c.position > after, LOG.c.position <= self.position)
        rows = self.connection.execute(query.filter_by(**equal).order_by(LOG.c.position))
        return [LogEntry(*row) for row in rows]

    def entry(self, position: int) -> LogEntry:
        row = self.connection.execute(select(LOG).where(LOG.c.position == position)).first()
        if row is None or position > self.position:
            raise NotFound(f"There is no event {position}: the ledger ends at {self.position}.")
        return LogEntry(*row)

    def closings(self, year: str) -> dict[Month, int]:
        """The position of the event that closed each month of a year."""
        entries = self.log(event=MonthClosed.TOPIC, delivery_year=year)
        return {Month.parse(entry.subject): entry.position for entry in entries}

    def statements(self, year: str) -> Iterator[tuple[int, MonthClosed]]:
        for position in self.closings(year).values():
            event = self.events[position]
            assert isinstance(event, MonthClosed)
            yield position, event

    def _ended(self, until: int | None) -> bool:
        return until is not None and until <= self.position

    def _standing(self, query: Select[Any]) -> Select[Any]:
        current = or_(FACTS.c.until.is_(None), FACTS.c.until > self.position)
        return query.where(FACTS.c.position <= self.position, current)

    def _among(
        self, query: Select[Any], column: Column[str], values: Collection[str]
    ) -> Iterator[Row[Any]]:
        ordered = sorted(set(values)) if self.position else []
        for start in range(0, len(ordered), _NAMES_PER_QUERY):
            some = ordered[start : start + _NAMES_PER_QUERY]
            yield from self.connection.execute(query.where(column.in_(some))).all()


def _is_of(table: type[Fact]) -> Any:
    """A test of the table that cannot use its index, so that the planner takes the narrow one."""
    return FACTS.c.table + "" == table.TABLE


def _decoded(table: type[Fact], bodies: Sequence[str]) -> list[Fact]:
    return _adapter(table).validate_json(f"[{','.join(bodies)}]") if bodies else []


@cache
def _adapter(table: type[Fact]) -> TypeAdapter[list[Fact]]:
    return TypeAdapter(list[table])  # type: ignore[valid-type]
