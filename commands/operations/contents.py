"""The values that one event recorded, beside those that it replaced."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, islice

from sqlalchemy import or_, select

from commands.operations.inquiry import fact_row
from ledger.calendar import HOUR, utc_text
from ledger.errors import NotFound
from ledger.events import FactsRecorded, FactVoided, MeterEvent, MonthClosed, PayoutsIssued
from ledger.facts import TABLES, Contract, Fact, Kind
from ledger.meter import Channel, Decoded, Reading, StoredRun, StoredSeries, span_of
from ledger.units import money
from projections.readmodels.ownership import Ownership
from projections.readmodels.rows import Row, flag, payee
from projections.readmodels.schema import FACTS, SERIES
from projections.readmodels.view import Version, View
from projections.settlement.terms import ids

_SAMPLE = 24


@dataclass(frozen=True)
class Change:
    """One row of a table, as an event left it or, if the event voided it, as it was."""

    what: str
    """New, corrected or voided."""
    row: Row
    before: Row = field(default_factory=dict)
    """The old values of the columns that were corrected."""


@dataclass(frozen=True)
class Contents:
    changes: Sequence[Change] = ()
    series: Sequence[Row] = ()
    """A summary of each location's readings."""
    sample: Sequence[Row] = ()
    """The first readings."""
    lines: Sequence[Row] = ()


def contents(view: View, position: int, only_for: str | None) -> Contents:
    """A seller may open the events in which all is its own, or about the whole market."""
    ownership = None if only_for is None else Ownership(view, only_for)
    entry = view.entry(position)
    if ownership and not ownership.entries([entry]):
        raise NotFound(f"There is no event {position} for you to see.")
    event = view.events[position]
    if isinstance(event, MeterEvent):
        sample = islice(_beside_old_readings(view.at(position - 1), event.series), _SAMPLE)
        return Contents(series=[*map(_summary, event.series)], sample=[*sample])
    if isinstance(event, MonthClosed | PayoutsIssued):
        return Contents(lines=[*_lines(event)])
    replaced = _replaced_by(view, position)
    seen = ownership.versions(TABLES[entry.subject], replaced) if ownership else replaced
    old = {one.fact.key: fact_row(one.fact) for one in seen}
    if isinstance(event, FactVoided):
        return Contents([Change("voided", row) for row in old.values()])
    assert isinstance(event, FactsRecorded)
    corrected = {one.fact.key for one in replaced}
    return Contents([_change(one, one.key in corrected, old.get(one.key)) for one in event.facts])


def positions_naming(view: View, name: str) -> set[int]:
    """The events that recorded or voided a thing of some name or a row under it, and those that
    hold a location's readings or a customer's contracts."""
    named = or_(FACTS.c.name == name, FACTS.c.parent == name)
    facts = select(FACTS.c.position, FACTS.c.until).where(named)
    readings = select(SERIES.c.position).filter_by(location=name)
    found = (
        at for query in (facts, readings) for row in view.connection.execute(query) for at in row
    )
    contracts = (one for one in view.versions(Contract) if vars(one.fact)["customer"] == name)
    agreed = (at for one in contracts for at in (one.position, one.until))
    return {position for position in chain(found, agreed) if position is not None}


def _replaced_by(view: View, position: int) -> list[Version]:
    query = select(FACTS.c.position, FACTS.c.place)
    query = query.filter_by(table=view.entry(position).subject, until=position)
    return [
        Version(view.events.of_facts(at).facts[place], at, place, None, position)
        for at, place in view.connection.execute(query).all()
    ]


def _change(fact: Fact, is_correction: bool, old: Row | None) -> Change:
    row = fact_row(fact)
    before = {column: value for column, value in (old or {}).items() if row[column] != value}
    return Change("corrected" if is_correction else "new", row, before)


def _summary(series: StoredSeries) -> Row:
    location, kind, runs = series
    texts = [kw for _, _, joined, _, _ in runs for kw in joined.split(",")]
    span, values = span_of(runs), set(texts) - {""}
    return {
        "location": location,
        "kind": str(kind),
        "start": utc_text(span.start),
        "end": utc_text(span.stop),
        "readings": str(len(texts)),
        "blank": str(texts.count("")),
        "estimated": str(sum(marks.count("1") for *_, marks in runs)),
        "lowest_kw": min(values, key=Decimal, default=None),
        "highest_kw": max(values, key=Decimal, default=None),
    }


def _beside_old_readings(before: View, every: Sequence[StoredSeries]) -> Iterator[Row]:
    for location, kind, runs in every:
        readings = [*islice(_readings(runs), _SAMPLE)]
        first, last = readings[0].start // HOUR, readings[-1].start // HOUR
        channels = before.channels({location: range(first * HOUR, (last + 1) * HOUR)})
        channel = channels.get((location, kind), Channel())
        for reading in readings:
            old = channel.during(range(reading.start, reading.start + reading.minutes))
            yield {
                "location": location,
                "kind": str(kind),
                "start": utc_text(reading.start),
                "minutes": str(reading.minutes),
                "row": str(reading.row) if reading.row else None,
                "estimated": flag(reading.estimated),
                "old_kw": ", ".join(one.kw for one in old) or None,
                "kw": reading.kw or "blank",
            }


def _readings(runs: Sequence[StoredRun]) -> Iterator[Reading]:
    return (reading for run in runs for reading in Decoded(run).all())


def _lines(event: MonthClosed | PayoutsIssued) -> Iterator[Row]:
    revenue = event.revenue if isinstance(event, MonthClosed) else None
    lines = [*event.lines, *(revenue or ())]
    for line in sorted(lines, key=lambda one: (one.kind is Kind.DISTRIBUTION, one.account)):
        yield {
            "account": line.account,
            "kind": str(line.kind),
            "line": str(line.line),
            "amount": money(line.amount),
            "id": ids.of_line(line.charge, event.month, line.line),
        } | (payee(line.charge) if isinstance(event, PayoutsIssued) else {})
