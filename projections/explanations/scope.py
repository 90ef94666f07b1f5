"""The facts that one result can depend on. Recording is slow, so the rest are left out."""

from dataclasses import replace

from ledger.facts import Kind
from projections.readmodels.year import YearResults
from projections.settlement.terms.ids import Id
from projections.settlement.terms.inputs import SellerFacts

_OF_ONE_DISPATCH = ("position", "dispatch_shortfall", Kind.BONUS)


def narrowed(results: YearResults, facts: SellerFacts, wanted: Id) -> SellerFacts:
    if not wanted.rest:
        return facts
    if wanted.what in (Kind.TEST_FAILURE, "test"):
        return _in_zone(facts, wanted.rest[0])
    if wanted.what == Kind.DEFICIENCY:
        return _in_dispatch(facts, None)
    if wanted.what in _OF_ONE_DISPATCH or _stands_alone(results, wanted):
        return _in_dispatch(facts, wanted.rest[0])
    return facts


def _stands_alone(results: YearResults, wanted: Id) -> bool:
    """A non-performance charge depends on other dispatches only through the stop-loss."""
    by_interval = results.facts.rulebook.rules.non_pai_charge == "interval"
    if not (wanted.what == Kind.PAI or (wanted.what == Kind.NON_PAI and by_interval)):
        return False
    return not any(row["reached_at"] for row in results.rows("stop-loss", wanted.account))


def _in_zone(facts: SellerFacts, zone: str) -> SellerFacts:
    return replace(facts, commitments=[row for row in facts.commitments if row.zone == zone])


def _in_dispatch(facts: SellerFacts, dispatch: str | None) -> SellerFacts:
    rows = [row for row in facts.market.dispatches if row.dispatch == dispatch]
    return replace(
        facts,
        market=replace(facts.market, dispatches=rows),
        substitutions=[row for row in facts.substitutions if row.dispatch == dispatch],
        tests=[],
    )
