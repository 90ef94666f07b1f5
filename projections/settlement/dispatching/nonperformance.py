"""Non-performance charges, and the stop-loss balance that they leave (rules 6.2-6.4)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from ledger.facts import Kind, Product, Zone
from ledger.grouping import grouped
from ledger.units import ZERO
from projections.rulebooks.rules import Rules
from projections.settlement.dispatching import stop_loss
from projections.settlement.dispatching.shortfalls import Netted, Shortfall
from projections.settlement.dispatching.stop_loss import Assessment
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.contribution import Flow
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, PJM_PROPOSAL
from projections.tracing import (
    At,
    Quantity,
    Reason,
    assumed,
    given,
    greater,
    stated,
    to_cents,
    total,
)

PAI_RATE = Quantity("PAI rate", "$/MWh", stated("6.2", MONITOR))
ASSUMED_PAI_RATE = Quantity("PAI rate", "$/MWh", assumed("6.2"))
NON_PAI_RATE = Quantity("non-PAI rate", "$/MWh", stated("10", PJM_PROPOSAL))
ASSESSED = Quantity("charge before the stop-loss", "$", assumed("6.2", MONITOR))
CHARGE = {
    Kind.PAI: Quantity("non-performance charge in PAIs", "$", assumed("6.3", MONITOR)),
    Kind.NON_PAI: Quantity(
        "non-performance charge outside PAIs", "$", assumed("6.3", PJM_PROPOSAL)
    ),
}
COLLECTED = Quantity("collected outside PAIs", "$", stated("6.4", PJM_PROPOSAL))
CHARGED = Quantity("charged against the stop-loss", "$", stop_loss.CLAUSE)
WAIVED = Quantity("waived by the stop-loss", "$", stop_loss.CLAUSE)
REMAINING = Quantity("stop-loss remaining", "$", stop_loss.CLAUSE)


@dataclass(frozen=True, slots=True)
class Balance:
    """A resource's stop-loss after a dispatch, or for the whole year."""

    id: str
    resource: str
    dispatch: str | None
    limit: Decimal
    charged: Decimal
    waived: Decimal
    remaining: Decimal
    reached_at: int | None


@dataclass
class NonPerformance:
    charges: list[Charge] = field(default_factory=list)
    balances: list[Balance] = field(default_factory=list)
    collected: list[Flow] = field(default_factory=list)


def settle(
    terms: SellerTerms, resources: Sequence[Resource], netted: Sequence[Netted]
) -> NonPerformance:
    result = NonPerformance()
    shortfalls = grouped((one for net in netted for one in net.shortfalls), lambda s: s.resource)
    collected: dict[tuple[str, At], list[Decimal]] = defaultdict(list)
    for resource in resources:
        limit = stop_loss.limit_of(terms, resource)
        assessed = list(_assessments(terms, resource, shortfalls[resource]))
        assessments, reached_at = stop_loss.capped(assessed, limit)
        charges = [
            resource.charge(
                kind,
                CHARGE[kind],
                [terms.instalments(dispatch, total([one.collected for one in own]))],
                dispatch,
                because=[limit],
            )
            for (dispatch, kind), own in grouped(
                assessments, lambda a: (a.dispatch, a.kind)
            ).items()
        ]
        result.charges += charges
        result.balances += _balances(terms, resource, limit, assessments, charges, reached_at)
        for one in assessments:
            if one.kind is Kind.NON_PAI and one.collected:
                collected[one.dispatch, one.when].append(one.collected)
    result.collected = [
        Flow.during(dispatch, when, COLLECTED(total(amounts), terms.seller, when))
        for (dispatch, when), amounts in collected.items()
    ]
    return result


def zonal_pai_rate(zone: Zone, days: Decimal, rules: Rules) -> Decimal:
    rate = PAI_RATE(given(zone, "net_cone") * days / rules.expected_pai_hours, zone.zone)
    if rules.pai_transition == 1:
        return rate
    return ASSUMED_PAI_RATE(rate * rules.pai_transition, "in the transition")


def pai_rate(terms: SellerTerms, resource: Resource) -> Decimal:
    if resource.product is not Product.BASE:
        return zonal_pai_rate(terms.zones[resource.zone], terms.penalty_days, terms.rules)
    rate = resource.revenue_rate * terms.penalty_days / terms.rules.expected_pai_hours
    return ASSUMED_PAI_RATE(rate, resource.name)


def _assessments(
    terms: SellerTerms, resource: Resource, shortfalls: Sequence[Shortfall]
) -> Iterator[Assessment]:
    rates = {Kind.PAI: pai_rate(terms, resource)}
    if terms.rules.non_pai_charge == "interval":
        rates[Kind.NON_PAI] = NON_PAI_RATE(rates[Kind.PAI] * terms.rules.non_pai_share)
    for one in shortfalls:
        kind = Kind.PAI if one.pai else Kind.NON_PAI
        if kind in rates:
            amount = ASSESSED(one.net_mwh * rates[kind], one.when)
            yield Assessment(one.dispatch, kind, one.when, amount, amount)


def _balances(
    terms: SellerTerms,
    resource: Resource,
    limit: Decimal,
    assessments: Sequence[Assessment],
    charges: Sequence[Charge],
    reached_at: int | None,
) -> Iterator[Balance]:
    """The balance after each dispatch, in the order in which they ended, then the year's."""
    limit, name = to_cents(limit), resource.name
    by_dispatch = grouped(assessments, lambda one: one.dispatch)
    amounts = grouped(charges, lambda charge: charge.dispatch)
    so_far: list[Decimal] = []

    def balance(dispatch: str | None, own: Sequence[Assessment], paid: list[Decimal]) -> Balance:
        subject = (name,) if dispatch is None else (name, dispatch)
        reached = reached_at is not None and own[-1].when.start >= reached_at
        cut = [one.assessed - one.collected for one in own if one.collected is not one.assessed]
        used = CHARGED(total(so_far), name)
        if reached:
            why = Reason("The limit was reached.", stop_loss.CLAUSE, [limit, used])
            remaining = REMAINING(ZERO, *subject, because=[why])
        else:
            remaining = REMAINING(greater(limit - used, ZERO), *subject)
        return Balance(
            terms.id("stop_loss", *subject),
            name,
            dispatch,
            limit,
            CHARGED(total(paid), *subject),
            WAIVED(to_cents(total(cut)), *subject),
            remaining,
            reached_at if reached else None,
        )

    for dispatch, own in sorted(by_dispatch.items(), key=lambda item: (item[1][-1].when, item[0])):
        paid = [charge.amount for charge in amounts[dispatch]]
        so_far += paid
        yield balance(dispatch, own, paid)
    yield balance(None, assessments, so_far)
