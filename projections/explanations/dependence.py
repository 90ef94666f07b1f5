"""The other way round: which charges rest on some events, and on which assumed rules."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from ledger.events import Event, FactsRecorded, MeterEvent
from ledger.facts import ComparableDay, Fact, Location, Year
from ledger.units import exact
from projections.explanations.recording import RecordedSeller, replace_numbers
from projections.progress import track
from projections.readmodels.changes import Changes
from projections.readmodels.rows import Row, charge_row
from projections.readmodels.view import View
from projections.readmodels.year import YearResults, awaited_months
from projections.settlement.market import sharing
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.contribution import Contribution
from projections.tracing import (
    Cited,
    Clause,
    Ground,
    Issued,
    Measured,
    Metered,
    Named,
    Parameter,
    Reason,
    Traced,
    recording,
    traced,
)


def _parts(node: object) -> Iterable[object]:
    if isinstance(node, Reason):
        return node.because
    if not isinstance(node, Traced):
        return ()
    if isinstance(node.how, Measured):
        return [node.how.expand(node.how.hour)]
    return (*node.operands, *node.how.because) if isinstance(node.how, Named) else node.operands


def assumed_rules(roots: Iterable[Ground]) -> list[str]:
    """The numbers of the assumed rules that some recorded values rest on."""
    rules, seen, stack = set(), set(), list[object](roots)
    while stack:
        if id(node := stack.pop()) not in seen:
            seen.add(id(node))
            stack += _parts(node)
            if (clause := _clause(node)) and clause.assumed:
                rules.add(clause.rule)
    return sorted(rules, key=lambda rule: [int(part) for part in rule.split(".")])


def _clause(node: object) -> Clause | None:
    how = node.how if isinstance(node, Traced) else node
    if isinstance(how, Named | Measured):
        return how.quantity.clause
    return how.clause if isinstance(how, Reason | Parameter) else None


def _locations_touched(events: Iterable[Event]) -> set[str] | None:
    """Those whose measurements may cite some events, or None if any location's may."""
    names: set[str] = set()
    for event in events:
        if isinstance(event, MeterEvent):
            names.update(location for location, _, _ in event.series)
        elif isinstance(event, FactsRecorded):
            rows = [fact for fact in event.facts if isinstance(fact, Location | ComparableDay)]
            if not rows:
                return None
            names.update(row.location for row in rows)
    return names


class _Sources:
    """Tells whether a recorded value rests on any of some events."""

    def __init__(self, view: View, positions: Collection[int]) -> None:
        self._positions = set(positions)
        self._facts = {
            (fact.TABLE, fact.key)
            for position in positions
            if isinstance(event := view.events[position], FactsRecorded)
            for fact in event.facts
            if (standing := view.origin(fact)) and standing.position == position
        }
        self._known: dict[int, bool] = {}
        self._locations = _locations_touched(view.events[position] for position in positions)

    def forget(self) -> None:
        self._known.clear()

    def underlie(self, node: object) -> bool:
        if (known := self._known.get(id(node))) is None:
            known = self._is_one(node) or any(map(self.underlie, self._opened(node)))
            self._known[id(node)] = known
        return known

    def _opened(self, node: object) -> Iterable[object]:
        """A measurement is traced only where the events could have a part in it."""
        how, touched = node.how if isinstance(node, Traced) else None, self._locations
        if isinstance(how, Measured) and touched is not None and how.location not in touched:
            return ()
        return _parts(node)

    def _is_one(self, node: object) -> bool:
        match node.how if isinstance(node, Traced) else node:
            case Metered(reading=reading):
                return reading.position in self._positions
            case Issued(position=position):
                return position in self._positions
            case Cited(fact=fact) | Parameter(adoption=Fact() as fact) | (Fact() as fact):
                return (fact.TABLE, fact.key) in self._facts
        return False


@exact()
def charges_resting_on(view: View, positions: Collection[int]) -> list[Row]:
    """The standing charges and payouts, zero ones too, whose derivations cite some events."""
    return [row for year in view.find(Year) for row in _in_year(view, year, positions)]


def _in_year(view: View, year: Year, positions: Collection[int]) -> Iterator[Row]:
    changes = Changes()
    for position in positions:
        changes.add(view.events[position])
    if (stale := changes.stale(view, view).get(year.delivery_year)) is None:
        return
    results, sources = YearResults(view, year.delivery_year), _Sources(view, positions)
    suspects = stale.among(awaited_months(results.rows_by_seller("awaiting")))
    tainted = Issued("", min(positions))

    def marked(value: Decimal) -> Decimal:
        """Only whether it rests on the events is kept, so that each seller's record can go."""
        return traced(value, tainted) if sources.underlie(value) else Decimal(value)

    contributions: list[Contribution] = []
    resting: list[Payable] = []
    for contribution in track(results.contributions, f"Tracing {results.name}"):
        if contribution.seller in suspects:
            settled = RecordedSeller(results, contribution.seller).settled()
            contribution = replace_numbers(settled.contribution, marked)
            with recording():
                payouts = [*settled.payouts] if settled.terms.facts.contracts else []
            rows = (charge_row(one) for one in payouts if sources.underlie(one.amount))
            yield from ({"delivery_year": results.name, **row} for row in rows)
            sources.forget()
        contributions.append(contribution)
        resting += [charge for charge in contribution.charges if isinstance(charge.amount, Traced)]
    with recording():
        market_wide = sharing.settle(results.facts, contributions)
    resting += [charge for charge in market_wide if sources.underlie(charge.amount)]
    yield from ({"delivery_year": results.name, **charge_row(charge)} for charge in resting)
