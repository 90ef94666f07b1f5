"""What moved between two positions, and which event moved each part."""

from collections.abc import Iterator
from itertools import groupby

from ledger.facts import Year
from projections.progress import track
from projections.readmodels.changes import Changes
from projections.readmodels.measurements import Kept, MeasurementTable
from projections.readmodels.measuring import Measuring
from projections.readmodels.outcomes import outcomes_of
from projections.readmodels.projector import moved
from projections.readmodels.rows import Row, charge_rows
from projections.readmodels.view import LogEntry, View
from projections.readmodels.year import YearResults, awaited_months
from projections.settlement.customers.payouts import Payout
from projections.settlement.market import sharing
from projections.settlement.terms.contribution import Contribution

COLUMNS = (
    *("id", "account", "kind", "before", "after", "change"),
    *("since", "position", "event", "summary", "actor", "reason", "source", "recorded_at"),
)
EVENTS_TOLD_APART = 40
"""A command with more events than this, such as a whole book, counts as one cause."""


def diff(before: View, after: View, year: str, *, revenue: bool = False) -> Iterator[Row]:
    """A row for each charge or payout and cause, in order. Each one's changes sum to its move."""
    walk = _Walk(before, year, revenue)
    acts = [list(own) for _, own in groupby(after.log(before.position), lambda entry: entry.act)]
    for act in track(acts, "Retracing"):
        opening = walk.charges
        causes = [act] if len(act) > EVENTS_TOLD_APART else [[entry] for entry in act]
        parts = [part | _cause(cause) for cause in causes for part in walk.to(cause[-1].position)]
        # What a command moves and moves back was never true of the ledger.
        changed = {row["id"] for row in moved(opening, walk.charges)}
        yield from (part for part in parts if part["id"] in changed)


def _cause(entries: list[LogEntry]) -> Row:
    first, last = entries[0], entries[-1]
    several = f"{len(entries)} events from {first.position}"
    return {
        "since": str(first.position - 1),
        "position": str(last.position),
        "event": last.event if first is last else several,
        "summary": last.summary if first is last else None,
        "actor": last.actor,
        "reason": last.reason,
        "source": "|".join(dict.fromkeys(entry.source for entry in entries)),
        "recorded_at": last.recorded_at,
    }


class _Walk:
    """A year's results, carried forward by settling only what each step touches."""

    def __init__(self, view: View, year: str, with_revenue: bool) -> None:
        self._view, self._year, self._with_revenue = view, year, with_revenue
        self._payouts: dict[str, list[Payout]] = {}
        self._contributions: dict[str, Contribution] = {}
        self._awaiting: dict[str, list[Row]] = {}
        self._stored = MeasurementTable(view.connection, year, view.head)
        self._measured: dict[str, Kept] = {}
        self.charges: list[Row] = []
        if view.find(Year, year):
            results = YearResults(view, year)
            self._contributions = {one.seller: one for one in results.contributions}
            self._awaiting, self._payouts = results.rows_by_seller("awaiting"), results.payouts()
            self.charges = [*results.charges(), *self._earnings(results)]

    def to(self, position: int) -> list[Row]:
        before, self._view = self._view, self._view.at(position)
        view, year, opening = self._view, self._year, self.charges
        if (stale := Changes.between(before, view).stale(before, view).get(year)) is None:
            return []
        if not view.find(Year, year):
            self._contributions, self._awaiting, self.charges = {}, {}, []
            return moved(opening, [])
        results = YearResults(view, year)
        facts, standing = results.facts, view.sellers(year)
        touched = stale.among(awaited_months(self._awaiting))
        # Only against the walk's own last step do equal measurements mean equal results.
        sellers = {n: touched[n] or n not in self._measured for n in standing & touched.keys()}
        for outcome in outcomes_of(view, facts, sellers, self._kept, self._keep):
            self._contributions[outcome.seller] = outcome.contribution
            self._awaiting[outcome.seller] = outcome.rows("awaiting")
            self._payouts[outcome.seller] = outcome.payouts
        contributions = [self._contributions[name] for name in sorted(standing)]
        own = [charge for contribution in contributions for charge in contribution.charges]
        self.charges = charge_rows([*own, *sharing.settle(facts, contributions)])
        self.charges += self._earnings(results)
        return moved(opening, self.charges)

    def _earnings(self, results: YearResults) -> list[Row]:
        payouts = (one for name in results.sellers for one in self._payouts.get(name, ()))
        return charge_rows([*(results.revenues() if self._with_revenue else ()), *payouts])

    def _kept(self, seller: str) -> Kept:
        return self._measured.get(seller) or self._stored.of(seller)

    def _keep(self, one: Measuring) -> None:
        self._measured[one.facts.seller] = Kept(self._view.position, one.locations)
