"""Gathers the input of the settlement from a view of the ledger."""

from collections.abc import Collection

from ledger.calendar import DeliveryYear
from ledger.errors import NotFound, listed
from ledger.facts import (
    Adoption,
    Commitment,
    ComparableDay,
    Comparison,
    Contract,
    Dispatch,
    EconomicEvent,
    EnergyOnly,
    Fact,
    LoadShare,
    Location,
    Notification,
    Obligation,
    Pai,
    Registration,
    ReportedResult,
    Retest,
    Signal,
    Substitution,
    Temperature,
    Test,
    Year,
    Zone,
)
from ledger.standing import F
from projections import rulebooks
from projections.readmodels.view import View
from projections.rulebooks import Rulebook
from projections.settlement.terms.inputs import MarketFacts, SellerFacts


def year_row(view: View, year: str) -> Year:
    """The year itself. One that the ledger does not have is refused."""
    rows = view.find(Year, year)
    if not rows:
        years = [row.delivery_year for row in view.find(Year)]
        held = f"It has {listed(years, 20)}." if years else "It has no year at all."
        when = "" if view.position == view.head else f" at position {view.position}"
        raise NotFound(f"The ledger has no {year}{when}. {held}")
    return rows[0]


def own_rulebook(view: View, year: Year) -> Rulebook:
    return rulebooks.of_year(year, next(iter(view.find(Adoption, year.delivery_year)), None))


def withholds(view: View, year: str) -> bool:
    own = (own_rulebook(view, row) for row in view.find(Year, year))
    return any(one.rules.non_pai_charge == "withholding" for one in own)


def market_facts(view: View, year: str, rulebook: Rulebook | None = None) -> MarketFacts:
    """A year's market-wide facts, under its own rulebook or another."""
    row = year_row(view, year)
    return MarketFacts(
        year=row,
        rulebook=rulebook or own_rulebook(view, row),
        zones=view.find(Zone, year),
        dispatches=view.find(Dispatch, year),
        pai=[row for row in view.find(Pai) if year in row.years()],
        obligations=view.find(Obligation, year),
        load_shares=view.find(LoadShare, year),
        closings=view.closings(year),
    )


def seller_facts(
    view: View, market: MarketFacts, seller: str, *, with_contracts: bool = True
) -> SellerFacts:
    year = market.year.delivery_year
    delivery_year = DeliveryYear.parse(year)

    def under(table: type[F], parents: Collection[str]) -> list[F]:
        return view.find(table, year, parents=parents)

    commitments, registrations, energy_only, locations = portfolio(view, year, seller)
    registered = {row.registration for row in registrations} | _names(energy_only)
    located = {row.location for row in locations}
    dispatches = {row.dispatch for row in market.dispatches}
    substitutions = [row for row in under(Substitution, registered) if row.dispatch in dispatches]
    tests = under(Test, [seller])
    retests = under(Retest, _names(tests))
    methods = {location.comparison for location in locations} - {None}
    zones = {row.zone for row in commitments} | {row.zone for row in energy_only}
    last_year = delivery_year.plus(-1)
    return SellerFacts(
        seller=seller,
        market=market,
        commitments=commitments,
        registrations=registrations,
        energy_only=energy_only,
        locations=locations,
        contracts=contracts_of(view, year, seller, located) if with_contracts else [],
        substitutions=substitutions,
        notifications=under(Notification, _names(substitutions)),
        tests=tests,
        retests=retests,
        reported=under(ReportedResult, _names(tests, retests)),
        signals=under(Signal, registered),
        economic_events=under(EconomicEvent, registered),
        comparable_days=under(ComparableDay, located),
        temperatures=under(Temperature, zones if Comparison.REGRESSION in methods else ()),
        last_year=_events_of(view, last_year, seller) if methods else [],
    )


def contracts_of(view: View, year: str, seller: str, locations: Collection[str]) -> list[Contract]:
    """Those of some of a seller's locations. One that names no seller has no other to name."""
    contracts = view.find(Contract, year, parents=locations)
    return [row for row in contracts if row.seller in (None, seller)]


def portfolio(
    view: View, year: str, seller: str
) -> tuple[list[Commitment], list[Registration], list[EnergyOnly], list[Location]]:
    commitments = view.find(Commitment, year, parents=[seller])
    registrations = view.find(Registration, year, parents=_names(commitments))
    energy_only = view.find(EnergyOnly, year, parents=[seller])
    locations = view.find(Location, year, parents=_names(registrations, energy_only))
    return commitments, registrations, energy_only, locations


def computes_comparisons(view: View, year: str, seller: str) -> bool:
    return any(location.comparison for location in portfolio(view, year, seller)[-1])


def _events_of(view: View, year: DeliveryYear, seller: str) -> list[Dispatch | Test | Retest]:
    tests = view.find(Test, str(year), parents=[seller])
    return [*view.find(Dispatch, str(year)), *tests, *view.find(Retest, parents=_names(tests))]


def _names(*facts: Collection[Fact]) -> set[str]:
    return {str(fact.name) for some in facts for fact in some}
