"""The ledger as it stood at one position: its facts, its readings, and where each came from."""

from collections import defaultdict, deque
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, cached_property
from typing import Any, NamedTuple, cast

from sqlalchemy import (
    Column,
    Connection,
    Row,
    Select,
    Text,
    bindparam,
    case,
    exists,
    func,
    literal,
    literal_column,
    or_,
    select,
    union_all,
)

from ledger.calendar import Month, hull
from ledger.errors import NotFound
from ledger.events import (
    Event,
    FactsRecorded,
    Line,
    MeterEvent,
    MonthClosed,
    PayoutsIssued,
    Statement,
    decode,
)
from ledger.facts import TABLES, Commitment, EnergyOnly, Fact, Test
from ledger.meter import Channel, Channels, Measure, StoredRun
from ledger.standing import F
from ledger.store import chain
from projections.readmodels.schema import FACTS, LOG, SERIES

_NAMES_PER_QUERY = 5_000
_EVENTS_PER_QUERY = 100
_METER_EVENTS_HELD = 600
"""About 200 MB: a summer of 2,000 locations, which a replay then need not open twice."""
_SOME = bindparam("some", type_=Text, expanding=True)
_TABLES_IN_USE = union_all(
    *(select(literal(name)).where(exists().where(FACTS.c.table == name)) for name in TABLES)
)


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
    place: int
    """Its index among the event's facts."""
    row: int | None
    until: int | None


class Submission(NamedTuple):
    """Where one event has readings of one meter, without opening it."""

    position: int
    location: str
    kind: str
    start: int
    end: int
    unbroken: bool


class IssuedLines(NamedTuple):
    """Lines of one month's statement, and the event that holds them."""

    position: int
    month: Month
    lines: Sequence[Line]


def timestamp(moment: datetime) -> str:
    """A recorded time as text that sorts."""
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"


class Events:
    """Checks and decodes events on demand, and holds on to them, though not to all meter data."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._held: dict[int, Event] = {}
        self._bulky: deque[int] = deque()

    def hold(self, position: int, event: Event) -> None:
        self._held[position] = event
        if isinstance(event, MeterEvent):
            self._bulky.append(position)
            if len(self._bulky) > _METER_EVENTS_HELD:
                self._held.pop(self._bulky.popleft(), None)

    def __getitem__(self, position: int) -> Event:
        return self._held.get(position) or next(self.each([position]))

    def each(self, positions: Sequence[int]) -> Iterator[Event]:
        """Some events in turn, fetched a few at a time."""
        for start in range(0, len(positions), _EVENTS_PER_QUERY):
            some = positions[start : start + _EVENTS_PER_QUERY]
            found = {at: self._held[at] for at in some if at in self._held}
            lacking = [at for at in some if at not in found]
            for one in chain.intact_among(self.connection, lacking) if lacking else ():
                found[one.position] = decode(one.topic, one.state, one.position)
                self.hold(one.position, found[one.position])
            yield from (found[position] for position in some)

    def of_facts(self, position: int) -> FactsRecorded:
        event = self[position]
        assert isinstance(event, FactsRecorded)
        return event


class View:
    def __init__(self, events: Events, position: int, head: int | None = None) -> None:
        self.events, self.connection, self.position = events, events.connection, position
        self.head = position if head is None else head
        """The position that the read models reflect."""
        self._metered_since: dict[int, dict[str, list[range]]] = {}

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
        wanted = {"key": keys, "name": names, "parent": parents}
        given = {"table": table.TABLE, "position": self.position, "year": year}
        in_year = year is not None and keys is None
        if lookups := [(by, values) for by, values in wanted.items() if values is not None]:
            [(by, values)] = lookups
            if not values or table.TABLE not in self._tables:
                return []
            rows = self._in_batches(_finding(by, in_year=in_year), values, given)
        else:
            rows = [*self.connection.execute(_finding(None, in_year=in_year), given)]
        places = sorted(map(tuple, rows))
        batches = {
            p: self.events.of_facts(p).facts for p in {position for _, position, _ in places}
        }
        return cast(list[F], [batches[position][place] for _, position, place in places])

    def sellers(self, year: str) -> set[str]:
        """Everyone with a commitment, an energy-only registration or a test in a year."""
        tables = [table.TABLE for table in (Commitment, EnergyOnly, Test)]
        query = select(FACTS.c.parent).where(FACTS.c.table.in_(tables), FACTS.c.year == year)
        return set(self.connection.scalars(_standing(query.distinct(), self.position)))

    def origin(self, fact: Fact) -> Version | None:
        """The version of a fact that stands under its key."""
        query = select(FACTS).where(FACTS.c.key == fact.key, _is_of(fact.TABLE))
        row = self.connection.execute(_standing(query, self.position)).first()
        return None if row is None else self._version(row)

    def versions(
        self, table: type[Fact], year: str | None = None, *, recorded_for: str | None = None
    ) -> list[Version]:
        """Every version of a table's facts so far, superseded and voided ones too."""
        query = select(FACTS).where(FACTS.c.table == table.TABLE, FACTS.c.position <= self.position)
        if year is not None:
            query = query.where(FACTS.c.year.in_([year, ""]))
        if recorded_for is not None:
            labelled = select(LOG.c.position).filter_by(seller=recorded_for)
            query = query.where(FACTS.c.position.in_(labelled))
        rows = sorted(self.connection.execute(query), key=lambda row: (row.key, row.position))
        return [self._version(row) for row in rows]

    def metered_locations(self, among: Collection[str] | None = None) -> list[str]:
        query = select(SERIES.c.location).where(SERIES.c.position <= self.position).distinct()
        if among is None:
            return sorted(self.connection.scalars(query))
        return sorted(row.location for row in self._among(query, SERIES.c.location, among))

    def submissions(self, locations: Collection[str], during: range) -> list[Submission]:
        """Each series of readings that some locations were ever given in some minutes, in order."""
        query = select(*(SERIES.c[name] for name in Submission._fields)).where(
            SERIES.c.position + 0 <= self.position,
            SERIES.c.start < during.stop,
            SERIES.c.end > during.start,
        )
        return sorted(Submission(*row) for row in self._among(query, SERIES.c.location, locations))

    def last_metered(self, locations: Collection[str], during: range) -> int | None:
        """The minute at which the last readings end that some locations have in some minutes."""
        query = select(func.max(SERIES.c.end)).where(
            SERIES.c.position + 0 <= self.position,
            SERIES.c.start < during.stop,
            SERIES.c.end > during.start,
        )
        ends = (end for (end,) in self._among(query, SERIES.c.location, locations) if end)
        return max(ends, default=None)

    def channels(self, spans: Mapping[str, range]) -> Channels:
        """Enough of some locations' meter data to tell what stands in some whole hours of each."""
        return self._channels(self.meter_events(spans))

    def meter_events(self, spans: Mapping[str, range]) -> Mapping[int, Container[str]]:
        """The positions of the events that tell it, and of which locations each does."""
        if not spans:
            return {}
        whole = hull([*spans.values()])
        # Of the corrections of one stretch of readings, only the last need be opened.
        place = SERIES.c.location, SERIES.c.start, SERIES.c.end
        layer = case((SERIES.c.unbroken, literal_column("0")), else_=SERIES.c.position)
        query = (
            select(*place, func.max(SERIES.c.position))
            .where(
                SERIES.c.position + 0 <= self.position,
                SERIES.c.start < whole.stop,
                SERIES.c.end > whole.start,
            )
            .group_by(*place, SERIES.c.kind, layer)
        )
        found: dict[int, set[str]] = defaultdict(set)
        for location, start, end, position in self._among(query, SERIES.c.location, spans):
            if start < spans[location].stop and spans[location].start < end:
                found[position].add(location)
        return found

    def channels_with_history(self, locations: Collection[str]) -> Channels:
        """Everything that was ever submitted for some locations."""
        query = select(SERIES.c.position).where(SERIES.c.position + 0 <= self.position).distinct()
        rows = self._among(query, SERIES.c.location, locations)
        names = set(locations)
        return self._channels({row.position: names for row in rows})

    def metered_since(self, other: int) -> Mapping[str, Sequence[range]]:
        """The minutes of each location whose readings may differ at another position."""
        if other not in self._metered_since:
            earlier, later = sorted((other, self.position))
            query = select(SERIES.c.location, SERIES.c.start, SERIES.c.end).distinct()
            query = query.where(SERIES.c.position > earlier, SERIES.c.position <= later)
            found: dict[str, list[range]] = defaultdict(list)
            for location, start, end in self.connection.execute(query):
                found[location].append(range(start, end))
            self._metered_since[other] = found
        return self._metered_since[other]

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

    def issued(
        self, year: str, statement: Statement, seller: str | None = None
    ) -> Iterator[IssuedLines]:
        """In order. Of payouts, those of one seller can be had alone."""
        if statement is not Statement.PAYOUTS:
            for position, close in self.statements(year):
                lines = close.lines if statement is Statement.CHARGES else close.revenue or ()
                yield IssuedLines(position, Month.parse(close.month), lines)
            return
        for entry in self.log(event=PayoutsIssued.TOPIC, delivery_year=year):
            if seller in (None, entry.seller):
                event = self.events[entry.position]
                assert isinstance(event, PayoutsIssued)
                yield IssuedLines(entry.position, Month.parse(event.month), event.lines)

    @cached_property
    def _tables(self) -> set[str]:
        """Those that have ever had a row. Most ledgers never use most tables."""
        return set(self.connection.scalars(_TABLES_IN_USE))

    def _channels(self, locations: Mapping[int, Container[str]]) -> Channels:
        found: dict[tuple[str, Measure], list[tuple[int, Sequence[StoredRun]]]] = defaultdict(list)
        in_order = sorted(locations)
        for position, event in zip(in_order, self.events.each(in_order), strict=True):
            assert isinstance(event, MeterEvent)
            for location, kind, runs in event.series:
                if location in locations[position]:
                    found[location, kind].append((position, runs))
        return {key: Channel(submissions) for key, submissions in found.items()}

    def _version(self, row: Row[Any]) -> Version:
        event = self.events.of_facts(row.position)
        until = row.until if row.until is not None and row.until <= self.position else None
        return Version(
            event.facts[row.place], row.position, row.place, event.rows[row.place], until
        )

    def _among(
        self, query: Select[Any], column: Column[str], values: Collection[str]
    ) -> list[Row[Any]]:
        return self._in_batches(query.where(column.in_(_SOME)), values, {})

    def _in_batches(
        self, query: Select[Any], values: Collection[str], given: Mapping[str, object]
    ) -> list[Row[Any]]:
        ordered, rows = sorted(set(values)) if self.position else [], list[Row[Any]]()
        for start in range(0, len(ordered), _NAMES_PER_QUERY):
            some = ordered[start : start + _NAMES_PER_QUERY]
            rows += self.connection.execute(query, {**given, "some": some}).all()
        return rows


def _standing(query: Select[Any], position: object) -> Select[Any]:
    current = or_(FACTS.c.until.is_(None), FACTS.c.until > position)
    return query.where(FACTS.c.position <= position, current)


@cache
def _finding(by: str | None, *, in_year: bool) -> Select[Any]:
    """Building a query takes longer than running it, and every command runs dozens of these."""
    query = _standing(select(FACTS.c.key, FACTS.c.position, FACTS.c.place), bindparam("position"))
    if in_year:
        query = query.where(FACTS.c.year.in_([bindparam("year"), literal("")]))
    if by is None:
        return query.where(FACTS.c.table == bindparam("table"))
    return query.where(_is_of(bindparam("table")), FACTS.c[by].in_(_SOME))


def _is_of(table: object) -> Any:
    """A test of the table that cannot use its index, so that the planner takes the narrow one."""
    return FACTS.c.table + "" == table
