"""How much of each location's load is on hand: the list from which utilities are chased."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ledger.calendar import HOUR, Days, Month, day_of, hours_of, hull, utc_text
from ledger.facts import Location, Method, Registration
from ledger.grouping import grouped
from ledger.meter import Channel, Measure, is_whole
from ledger.units import money
from projections.progress import track
from projections.readmodels.gaps import without_any_data
from projections.readmodels.ownership import minutes_of
from projections.readmodels.rows import Row, figure
from projections.readmodels.year import YearResults
from projections.reports import missing
from projections.reports.query import Query, report
from projections.settlement.seller import Settled
from projections.settlement.terms.curtailments import Curtailment

_LOCATIONS_AT_A_TIME = 100


@dataclass
class _Tally:
    hours: int = 0
    lacking: list[int] = field(default_factory=list)
    estimated: int = 0
    has_any: bool = False

    def add(self, channel: Channel, day: range) -> None:
        self.hours += len(day)
        pieces = channel.pieces(day)
        if pieces is not None and not any(run.has_estimates for run, _ in pieces):
            self.has_any |= bool(pieces)
            self.lacking += channel.incomplete(day)
            return
        for hour, readings in zip(day, channel.by_hour(day), strict=True):
            self.has_any |= bool(readings)
            self.estimated += any(reading.estimated for reading in readings)
            if not is_whole(readings):
                self.lacking.append(hour)

    def row(self, *, lacks_more: bool = False) -> Row:
        status = "estimated" if self.estimated else "complete"
        if self.lacking or lacks_more:
            status = "partial" if self.has_any else "missing"
        return {
            "status": status,
            "hours": str(self.hours),
            "hours_missing": str(len(self.lacking)),
            "hours_estimated": str(self.estimated),
            "first_missing": utc_text(self.lacking[0]) if self.lacking else None,
        }


@report(
    "coverage",
    "(account) location (type) period event status (hours) hours_missing hours_estimated "
    "first_missing (what) dollars",
)
def coverage(query: Query) -> Iterator[Row]:
    """Each location's months and event days: complete, partial, estimated or missing.

    A month's dollars are the sum of its event days'.
    """
    for settled in query.results.each_settled(query.seller):
        facts, events = settled.terms.facts, _events(settled)
        gaps = {(row["location"], row["event"]): row for row in missing.gaps_in(settled)}
        rows = metered(facts.registrations, facts.locations)
        last = last_day(
            query.results, rows, (one.day for own in events.values() for one in own.values())
        )
        names = sorted(name for name in rows if query.where.get("location") in (None, name))
        for start in track(range(0, len(names), _LOCATIONS_AT_A_TIME), "Reading meters"):
            some = names[start : start + _LOCATIONS_AT_A_TIME]
            channels = query.view.channels({n: _reach(rows[n], events[n].values()) for n in some})
            for name in some:
                channel = channels.pop((name, Measure.LOAD), Channel())
                own = [(one, gaps.get((name, one.name))) for one in events[name].values()]
                for row in _of_location(channel, days_through(rows[name], last), own):
                    yield row | {"account": facts.seller, "location": name}


def _of_location(
    channel: Channel, days: Iterable[date], events: Sequence[tuple[Curtailment, Row | None]]
) -> Iterator[Row]:
    at_stake: dict[Month, Decimal] = defaultdict(Decimal)
    rows: list[Row] = []
    for event, gap in events:
        dollars = figure(gap, "dollars") if gap else Decimal()
        at_stake[Month.of(event.day)] += dollars
        about = {"type": event.type, "period": str(event.day), "event": event.name}
        tally = _tally(channel, event.timing.whole_days).row(lacks_more=gap is not None)
        rows.append(
            {**tally, **about, "what": gap["what"] if gap else None, "dollars": money(dollars)}
        )
    for month, tally in by_month(channel, days).items():
        rows.append(
            {**tally, "type": "month", "period": str(month), "dollars": money(at_stake[month])}
        )
    return iter(sorted(rows, key=lambda row: str(row["period"])))


def by_month(channel: Channel, days: Iterable[date]) -> dict[Month, Row]:
    months = grouped(days, Month.of)
    return {month: _tally(channel, map(hours_of, own)).row() for month, own in months.items()}


def metered(
    registrations: Iterable[Registration], locations: Iterable[Location]
) -> dict[str, list[Location]]:
    """The rows of each location that needs readings."""
    switched = {row.registration for row in registrations if row.method is Method.LDLC}
    return grouped(
        (row for row in locations if row.registration not in switched), lambda row: row.location
    )


def _tally(channel: Channel, days: Iterable[range]) -> _Tally:
    tally = _Tally()
    for day in days:
        tally.add(channel, day)
    return tally


def _events(settled: Settled) -> dict[str, dict[str, Curtailment]]:
    """The dispatches and tests that need each location's data."""
    awaited = (
        reduction
        for verdict in settled.verdicts
        for reductions, _ in without_any_data(settled, verdict)
        for reduction in reductions
    )
    found: dict[str, dict[str, Curtailment]] = defaultdict(dict)
    for reduction in (*settled.counted(), *awaited):
        for one in reduction.locations:
            found[one.location.name][reduction.curtailment.name] = reduction.curtailment
    return found


def last_day(results: YearResults, names: Iterable[str], event_days: Iterable[date]) -> date:
    """The end of the last month that is closed, or has an event or any location's readings."""
    year = results.year.span
    days = [year.first, *(month.last_day for month in results.facts.closings), *event_days]
    if (end := results.view.last_metered([*names], minutes_of(year))) is not None:
        # A file that runs a few hours into the next month does not begin that month.
        days.append(day_of(end - 12 * HOUR))
    return Month.of(max(days)).last_day


def days_through(rows: Iterable[Location], last: date) -> list[date]:
    return sorted(
        day for row in rows for day in Days(row.span.first, min(row.span.last, last)).each()
    )


def _reach(rows: Iterable[Location], events: Iterable[Curtailment]) -> range:
    days = (day for event in events for day in event.timing.whole_days)
    return hull([*(minutes_of(row.span) for row in rows), *days])
