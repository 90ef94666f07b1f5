"""Locations by month. Counting hours means opening readings, so it is done a page at a time.

The meter index alone tells which months have had no readings, and which may have gaps. That
gives the order.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from ledger.calendar import Days, Month, hull, overlap
from ledger.facts import Location
from ledger.grouping import grouped
from ledger.meter import Channel, Measure
from projections.readmodels import gaps
from projections.readmodels.loading import portfolio
from projections.readmodels.ownership import minutes_of
from projections.readmodels.rows import Row
from projections.readmodels.view import Submission, View
from projections.reports import coverage
from projections.reports.query import Query


class Metered(NamedTuple):
    """One location with one seller."""

    name: str
    seller: str
    stays: Sequence[Location]
    unsent: list[Month]
    """The months for which no load was ever submitted."""
    may_have_gaps: bool


class Grid(NamedTuple):
    months: list[Month]
    locations: list[Metered]
    """Those that lack an event's hours come first, and then those that lack the most."""

    @property
    def unsent(self) -> Counter[Month]:
        return Counter(month for one in self.locations for month in one.unsent)

    def cells(self, view: View, some: Sequence[Metered]) -> list[dict[Month, Row]]:
        """Each month of each of some locations, as in the report coverage."""
        last = self.months[-1].last_day
        span = minutes_of(Days(self.months[0].first_day, last))
        channels = view.channels({one.name: span for one in some})
        return [
            coverage.by_month(
                channels.get((one.name, Measure.LOAD), Channel()),
                coverage.days_through(one.stays, last),
            )
            for one in some
        ]


def grid(query: Query) -> Grid:
    results, view = query.results, query.view
    stays: dict[tuple[str, str], list[Location]] = {}
    for seller in (name for name in results.sellers if query.account in (None, name)):
        _, registrations, _, rows = portfolio(view, results.name, seller)
        stays |= {(n, seller): own for n, own in coverage.metered(registrations, rows).items()}
    names = {name for name, _ in stays}
    events = (
        date.fromisoformat(str(row["date"])) for row in results.rows("deliveries", query.account)
    )
    last = min(coverage.last_day(results, names, events), results.year.span.last)
    june = results.year.month(6)
    months = [june.plus(n) for n in range(Month.of(last).since(june) + 1)]
    loads = (
        s for s in view.submissions(names, minutes_of(results.year.span)) if s.kind == Measure.LOAD
    )
    sent = grouped(loads, lambda one: one.location)
    found = [_metered(n, seller, own, months, sent[n]) for (n, seller), own in stays.items()]
    costly = set(gaps.names_in(results.rows(gaps.PART, query.account)))
    found.sort(key=lambda one: (-len(one.unsent), not one.may_have_gaps, one.name))
    return Grid(months, sorted(found, key=lambda one: one.name not in costly))


def _metered(
    name: str,
    seller: str,
    stays: Sequence[Location],
    months: Iterable[Month],
    sent: Sequence[Submission],
) -> Metered:
    unsent, may_have_gaps = [], not all(one.unbroken for one in sent)
    for month in months:
        days = (row.span.within(Days(month.first_day, month.last_day)) for row in stays)
        if spans := [minutes_of(one) for one in days if one.length]:
            owed = hull(spans)
            minutes = sum(len(overlap(range(one.start, one.end), owed)) for one in sent)
            unsent += [] if minutes else [month]
            may_have_gaps |= minutes != len(owed)
    return Metered(name, seller, stays, unsent, may_have_gaps)
