"""The meter data still missing for each dispatch and test, and what hangs on it."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from ledger.calendar import utc_text
from ledger.units import money, number
from projections.readmodels import flaws, gaps
from projections.readmodels.rows import Row, figure
from projections.readmodels.year import YearResults
from projections.reports.query import Query, report
from projections.settlement import seller
from projections.settlement.customers import stakes
from projections.settlement.measuring.measurement import Measurements
from projections.settlement.seller import Settled
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.inputs import SellerFacts

_SIGNS_OF_A_GAP = {
    "missing_data",
    "missing_signal",
    "incomplete_day",
    "test_not_counted",
    "retest_ineffective",
}


@report(
    "missing-data",
    "event (type) account registration location what hours_missing first_missing "
    "day_hours_missing mw dollars",
)
def missing_data(query: Query) -> Iterator[Row]:
    """Data still missing, and what its seller would save if it showed the nominated reduction.

    Only sellers with a finding that points to a gap are settled again to size it.
    """
    results = query.results
    general, flawed = (results.rows_by_seller(p, query.seller) for p in ("findings", flaws.PART))
    for name in sorted({*general, *flawed}):
        findings = (*general.get(name, ()), *flawed.get(name, ()))
        if any(row["code"] in _SIGNS_OF_A_GAP for row in findings):
            yield from gaps_in(results.settle(name))


def gaps_in(settled: Settled) -> Iterator[Row]:
    found = [*gaps.gaps_in(settled)]
    amounts = _savings(settled.terms.facts, settled.measurements, settled.contribution.charges)
    amounts |= {gap.stakes[0]: gap.could_settle for gap in found if gap.could_settle is not None}
    shares = stakes.shared(amounts, [(gap.mwh, gap.stakes) for gap in found])
    for gap, share in zip(found, shares, strict=True):
        yield {
            "event": gap.reduction.curtailment.name,
            "type": gap.reduction.curtailment.type,
            "account": settled.terms.seller,
            "registration": gap.reduction.registration.name,
            "location": gap.location,
            "what": gap.what,
            "hours_missing": str(len(gap.hours)),
            "first_missing": utc_text(gap.hours[0]) if gap.hours else None,
            "day_hours_missing": str(gap.day_hours),
            "mw": number(gap.mw),
            "dollars": money(share),
        }


def priced(results: YearResults, name: str, stored: list[Row]) -> list[Row]:
    """A seller's stored gaps with their dollars, for which it is settled once at most."""
    amounts = {
        gaps.stakes_of(row)[0]: figure(row, "could_settle") for row in stored if row["could_settle"]
    }
    if not all(row["could_settle"] for row in stored):
        facts = results.facts_of(name)
        charges = next(one.charges for one in results.contributions if one.seller == name)
        amounts |= _savings(facts, results.measurements(facts), charges)
    shares = stakes.shared(amounts, [(figure(row, "mwh"), gaps.stakes_of(row)) for row in stored])
    return [row | {"dollars": money(share)} for row, share in zip(stored, shares, strict=True)]


def _savings(
    facts: SellerFacts, measurements: Measurements, charges: Iterable[Charge]
) -> dict[Hashable, Decimal]:
    """By how much each charge would fall if every missing hour gave its nominated value."""
    hopeful = facts.market.rulebook.overriding({"missing_hour": "nominated"})
    facts = replace(facts, market=replace(facts.market, rulebook=hopeful))
    return stakes.savings(charges, seller.settle(facts, measurements).contribution.charges)
