"""The aggregates. Each decides which events a request amounts to, and refuses what may not be.

A table or the meter data can hold millions of values, so those two aggregates are handed only the
standing values that a request touches, from an index that serves as their snapshot.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self
from uuid import NAMESPACE_URL, UUID, uuid5

from ledger import version
from ledger.calendar import HOUR, DeliveryYear, Month, clock
from ledger.errors import NotFound, Refused, listed
from ledger.events import (
    RECORDED_BY,
    Act,
    Event,
    FactVoided,
    Line,
    MeterDataSubmitted,
    MeterDataVoided,
    MeterEvent,
    MonthClosed,
    PayoutsIssued,
    Source,
    Statement,
)
from ledger.facts import Fact
from ledger.facts.base import key_text
from ledger.facts.columns import columns
from ledger.grouping import grouped
from ledger.joined import count_of, has_blanks
from ledger.meter import (
    Channel,
    Channels,
    Decoded,
    Measure,
    Reading,
    Run,
    Series,
    runs_of,
    size_of,
    without_blanks,
)

FACTS_PER_EVENT = 2_000
READINGS_PER_EVENT = 40_000
MONTHS_TO_CLOSE = 120
READING_CORRECTIONS_LISTED = 1_000


def stream_id(stream: str) -> UUID:
    return uuid5(NAMESPACE_URL, f"drledger:{stream}")


class Label(NamedTuple):
    """The year and seller under which an event is filed."""

    delivery_year: str | None = None
    seller: str | None = None


class Entry(NamedTuple):
    """A fact offered for recording, and where it came from."""

    fact: Fact
    source: Source
    row: int | None = None
    given: frozenset[str] | None = None
    """The columns that its file or form had, where it may have lacked some."""


class Correction(NamedTuple):
    """One column of a row or a reading, before and after."""

    table: str
    key: str
    column: str
    old: str | None
    new: str | None


class Aggregate:
    def __init__(self, stream: str, version: int) -> None:
        self.id = stream_id(stream)
        self.version = version
        self.corrections: list[Correction] = []
        self._pending: list[Event] = []

    def collect_events(self) -> Sequence[Event]:
        pending, self._pending = self._pending, []
        return pending

    def _trigger(
        self, kind: type[Event], act: Act, source: Source, label: Label, **payload: object
    ) -> Event:
        self.version += 1
        envelope = {
            "topic": kind.TOPIC,
            "version": kind.VERSION,
            "originator_id": self.id,
            "originator_version": self.version,
            "act": act.position,
            "actor": act.actor,
            "reason": act.reason,
            "recorded_at": act.recorded_at,
            "source": source,
        }
        event = kind.model_validate(envelope | label._asdict() | payload)
        self._pending.append(event)
        return event


@dataclass
class Tally:
    """What a request did to one table."""

    new: int = 0
    corrected: int = 0
    unchanged: int = 0
    voided: int = 0


class Register(Aggregate):
    """One table. The same row again changes nothing; the same key with other values corrects."""

    def __init__(self, table: type[Fact], version: int, standing: Mapping[str, Fact]) -> None:
        super().__init__(table.TABLE, version)
        self._table, self._standing = table, standing
        self.tally = Tally()

    def record(self, act: Act, entries: Iterable[tuple[str, Entry, Label]]) -> None:
        """Record entries, each given with its key and its label."""
        batches: dict[tuple[Source, Label], list[Entry]] = defaultdict(list)
        for key, entry, label in entries:
            if key not in self._standing:
                self.tally.new += 1
            elif self._standing[key] != entry.fact:
                self.tally.corrected += 1
            else:
                self.tally.unchanged += 1
                continue
            batches[entry.source, label].append(entry)
        for (source, label), batch in batches.items():
            for start in range(0, len(batch), FACTS_PER_EVENT):
                facts, _, rows, _ = zip(*batch[start : start + FACTS_PER_EVENT], strict=True)
                self._trigger(RECORDED_BY[self._table], act, source, label, facts=facts, rows=rows)

    @property
    def _key_columns(self) -> list[str]:
        return [column.name for column in columns(self._table) if column.in_key]

    def void(self, act: Act, source: Source, key: str, label: Label) -> None:
        if key not in self._standing:
            raise NotFound(
                f"No row of {self._table.TABLE} stands with the key {key_text(key)}. "
                f"`drledger facts {self._table.TABLE}` lists those that do; give every column of "
                f"the key that is not blank ({listed(self._key_columns, 8)})."
            )
        self.tally.voided += 1
        self._trigger(FactVoided, act, source, label, table=self._table.TABLE, key=key)


class Meters(Aggregate):
    """All meter data. Only readings that change what stands are recorded."""

    STREAM = "meter"

    def __init__(self, version: int, standing: Channels) -> None:
        super().__init__(self.STREAM, version)
        self._standing = standing
        self.tally = Tally()
        self.blanked = 0
        """How many of the corrections replace a value with a blank."""

    def submit(self, act: Act, source: Source, label: Label, series: Iterable[Series]) -> None:
        changes = (self._changes(one) for one in series)
        self._record(MeterDataSubmitted, act, source, label, changes)

    def void(
        self, act: Act, source: Source, label: Label, channel: tuple[str, Measure], span: range
    ) -> None:
        """Withdraw the standing readings that overlap a span of minutes."""
        readings = self._standing.get(channel, Channel()).during(span)
        if not readings:
            raise NotFound(
                f"{channel[0]} has no {channel[1]} readings at that time. "
                "`drledger report readings` lists those that it has."
            )
        self.tally.voided += len(readings)
        blanks = (reading._replace(kw="", estimated=False, row=0) for reading in readings)
        self.blank(act, source, label, [Series(*channel, (*runs_of(blanks),))])

    def blank(self, act: Act, source: Source, label: Label, blanks: Iterable[Series]) -> None:
        self._record(MeterDataVoided, act, source, label, blanks)

    def restore(self, act: Act, source: Source, label: Label, series: Iterable[Series]) -> None:
        """Record again some readings that are known not to stand."""
        self._record(MeterDataSubmitted, act, source, label, series)

    def count_change(
        self, channel: tuple[str, Measure], reading: Reading, replaced: Sequence[Reading]
    ) -> None:
        """Tally a reading that is recorded, and list how it differs from any that it replaces."""
        if not replaced:
            self.tally.new += 1
            return
        self.tally.corrected += 1
        self.blanked += not reading.kw
        if self.tally.corrected <= READING_CORRECTIONS_LISTED:
            key = f"{channel[0]}, {clock(reading.start)}, {channel[1]}"
            old, new = _cells(replaced), _cells([reading])
            self.corrections += [
                Correction(self.STREAM, key, column, old[column], new[column] or None)
                for column in old
                if old[column] != new[column]
            ]

    def _changes(self, series: Series) -> Series:
        channel = self._standing.get(key := (series.location, series.kind))
        runs = [changed for run in series.runs for changed in self._changed(run, key, channel)]
        return Series(series.location, series.kind, tuple(runs))

    def _changed(
        self, run: Run, key: tuple[str, Measure], channel: Channel | None
    ) -> Iterable[Run]:
        if channel is None:
            new = [*without_blanks(run)] if has_blanks(run.kw) else [run]
            self.tally.new += size_of(new)
            return new
        offered = Decoded(run)
        if channel.repeats(offered):
            self.tally.unchanged += len(offered)
            return []
        standing = channel.during(range(offered.start, offered.end))
        by_hour = grouped(standing, lambda reading: reading.start // HOUR)
        readings = offered.all()
        return runs_of([r for r in readings if self._is_news(key, r, by_hour[r.start // HOUR])])

    def _is_news(
        self, key: tuple[str, Measure], reading: Reading, in_its_hour: list[Reading]
    ) -> bool:
        replaced = [other for other in in_its_hour if other.overlaps(reading)]
        if not replaced:
            self.tally.new += bool(reading.kw)
            return bool(reading.kw)
        if reading.says_the_same(replaced[0]):
            self.tally.unchanged += 1
            return False
        self.count_change(key, reading, replaced)
        return True

    def _record(
        self,
        kind: type[MeterEvent],
        act: Act,
        source: Source,
        label: Label,
        series: Iterable[Series],
    ) -> None:
        for batch in _in_batches(series):
            self._trigger(kind, act, source, label, series=batch)


def _cells(readings: Sequence[Reading]) -> dict[str, str]:
    return {
        "kw": "|".join(one.kw for one in readings),
        "minutes": "|".join(dict.fromkeys(str(one.minutes) for one in readings)),
        "estimated": "yes" if any(one.estimated for one in readings) else "no",
    }


def _in_batches(all_series: Iterable[Series]) -> Iterator[list[Series]]:
    batch: list[Series] = []
    size = 0
    for location, kind, runs in all_series:
        first = 0
        for last, run in enumerate(runs, 1):
            size += count_of(run.kw)
            if last == len(runs) or size >= READINGS_PER_EVENT:
                batch.append(Series(location, kind, runs[first:last]))
                first = last
            if size >= READINGS_PER_EVENT:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


class Billing(Aggregate):
    """A year's statements. Months close in order, once each, and every statement balances."""

    def __init__(self, year: DeliveryYear) -> None:
        super().__init__(f"billing/{year}", 0)
        self.year = year
        self.next_month = year.month(6)
        self.lines: dict[Statement, list[Line]] = {statement: [] for statement in Statement}

    def replayed(self, events: Iterable[object]) -> Self:
        for event in events:
            assert isinstance(event, MonthClosed | PayoutsIssued)
            self.version = event.originator_version
            if isinstance(event, PayoutsIssued):
                self.lines[Statement.PAYOUTS] += event.lines
            else:
                self.next_month = Month.parse(event.month).plus(1)
                self.lines[Statement.CHARGES] += event.lines
                self.lines[Statement.REVENUE] += event.revenue or ()
        return self

    def open_through(self, month: Month) -> list[Month]:
        """The months still to be closed, up to and including one."""
        june = self.year.month(6)
        if not 0 <= month.since(june) < MONTHS_TO_CLOSE:
            raise Refused(
                f"{month} cannot be closed for {self.year}. "
                f"Name a month from {june} to {june.plus(MONTHS_TO_CLOSE - 1)}."
            )
        return [self.next_month.plus(n) for n in range(month.since(self.next_month) + 1)]

    def close(
        self,
        act: Act,
        lines: Mapping[Statement, Sequence[Line]],
        *,
        computed_at: int,
        rulebook: str,
        digest: str,
    ) -> None:
        """Issue the next month's statements."""
        year, month, source = str(self.year), str(self.next_month), Source(name="close")
        if balance := sum((line.amount for line in lines[Statement.CHARGES]), Decimal(0)):
            raise Refused(f"The statement for {month} is out of balance by {balance}.")
        payouts = [
            self._trigger(PayoutsIssued, act, source, Label(year, seller), month=month, lines=own)
            for seller, own in grouped(lines[Statement.PAYOUTS], lambda one: one.account).items()
        ]
        close = self._trigger(
            MonthClosed,
            act,
            source,
            Label(year),
            month=month,
            computed_at=computed_at,
            rulebook=rulebook,
            rulebook_digest=digest,
            program=version.PROGRAM,
            lines=lines[Statement.CHARGES],
            revenue=lines[Statement.REVENUE],
        )
        self.replayed([*payouts, close])
