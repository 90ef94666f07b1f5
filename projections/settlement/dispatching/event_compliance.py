"""Event compliance before Capacity Performance: netting by CAA, and penalties (rule 7)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.facts import Kind, Product
from ledger.grouping import grouped
from ledger.units import ONE, ZERO
from projections.settlement.dispatching.dispatches import Performance, Response
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.charges import Accrual, Charge, Daily
from projections.settlement.terms.contribution import Claim
from projections.settlement.terms.products import is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import (
    Quantity,
    Reason,
    assumed,
    exceeds,
    greater,
    lesser,
    stated,
    total,
)

NETTING = stated("7.1", MANUAL_18)
NET = Quantity("net compliance position", "MW", NETTING)
UNDER = Quantity("all under-compliance", "MW", NETTING)
OVER = Quantity("all over-compliance", "MW", NETTING)
NET_OVER = Quantity("net over-compliance, less deficiency", "MW", assumed("7.1", MANUAL_18))
ALLOCATED = Quantity("allocated compliance", "MW", NETTING)
ON_PEAK_COUNT = Quantity("on-peak dispatches", "", assumed("7.2"))
YEAR_SHARE = Quantity("share of a year's revenue", "", assumed("7.2"))
PENALTY = Quantity("registration's penalty", "$", assumed("7.2"))
PAID_EARLIER = Quantity("penalties of earlier dispatches", "$", assumed("7.2"))
CAPPED = Quantity("penalty, capped at the year's revenue", "$", assumed("7.2"))
CHARGE = Quantity("event penalty", "$", assumed("7.2"))
CLAIMED = Quantity("allocated over-compliance", "MW", NETTING)
CREDIT_CAP = Quantity("most that over-compliance earns", "$", assumed("7.3"))

_NONE = Reason("The net position goes only to registrations on the same side of it.", NETTING)


def allocate(
    terms: SellerTerms, resources: Sequence[Resource], responses: Sequence[Response]
) -> None:
    """Net the positions by dispatch and CAA, and give each registration its share of the net."""
    areas = grouped(responses, lambda r: (r.dispatch, _area(terms, r.resource)))
    for (dispatch, area), own in areas.items():
        positions_mw = {p: p.position()[-1] for response in own for p in response.performances}
        net_mw = NET(total(positions_mw.values()), dispatch, "in", area)
        if exceeds(net_mw):
            sharers = {p: mw for p, mw in positions_mw.items() if exceeds(mw)}
            shared_mw, whole_mw = net_mw, UNDER(total(sharers.values()), area)
        else:
            sharers = {p: mw for p, mw in positions_mw.items() if exceeds(-mw) and p.commitment_kw}
            shared_mw = NET_OVER(greater(-net_mw - _shortage_mw(terms, resources, own), ZERO), area)
            whole_mw = OVER(-total(sharers.values()), area)
        for performance, position_mw in positions_mw.items():
            name = performance.registration.name
            if performance in sharers:
                performance.allocated_mw = ALLOCATED(shared_mw * position_mw / whole_mw, name)
            else:
                performance.allocated_mw = ALLOCATED(
                    ZERO, name, because=(_NONE, position_mw, net_mw)
                )


def _area(terms: SellerTerms, resource: Resource) -> str:
    return terms.zones[resource.zone].caa or resource.zone


def _shortage_mw(
    terms: SellerTerms, resources: Sequence[Resource], responses: Sequence[Response]
) -> Decimal:
    """The deficiency of all resources in the area, of a product that has a position there."""
    if not terms.rules.shortage_offsets_overcompliance:
        return ZERO
    day = terms.first_rows[responses[0].dispatch].day
    placed = {(_area(terms, one.resource), one.resource.product) for one in responses}
    return total(
        r.on(day).deficiency_mw for r in resources if (_area(terms, r), r.product) in placed
    )


def penalties(
    terms: SellerTerms, resource: Resource, responses: Sequence[Response]
) -> Iterator[Charge]:
    """One charge for each dispatch of a resource, until they come to its revenue."""
    on_peak = [
        performance
        for response in responses
        if any(is_available(Product.LIMITED, h, terms.rules) for h in response.curtailment.hours)
        for performance in response.performances
    ]
    counts = Counter(performance.registration for performance in on_peak)
    peak_counts = {performance: counts[performance.registration] for performance in on_peak}
    by_dispatch = grouped(responses, lambda response: response.dispatch)
    paid: list[Decimal] = []
    for dispatch in sorted(by_dispatch, key=lambda name: (terms.first_rows[name].start, name)):
        performances = [p for response in by_dispatch[dispatch] for p in response.performances]
        owed = total(_penalty(terms, resource, p, peak_counts.get(p)) for p in performances)
        left = resource.revenue - PAID_EARLIER(total(paid)) if paid else resource.revenue
        paid.append(CAPPED(lesser(owed, left), dispatch, resource.name))
        evenly = Accrual(terms.year.span, paid[-1] / terms.days)
        part = Daily(terms.billable(terms.first_rows[dispatch].day), (evenly,))
        yield resource.charge(Kind.EVENT_PENALTY, CHARGE, [part], dispatch)


def _penalty(
    terms: SellerTerms, resource: Resource, performance: Performance, peak_count: int | None
) -> Decimal:
    name, allocated_mw = performance.registration.name, performance.allocated_mw
    assert allocated_mw is not None
    if peak_count is None:
        share = YEAR_SHARE(ONE / terms.rules.off_peak_divisor, "off-peak")
    else:
        count = ON_PEAK_COUNT(Decimal(peak_count), name)
        share = YEAR_SHARE(lesser(ONE / count, terms.rules.on_peak_cap), "on-peak")
    under_ucap_mw = greater(allocated_mw, ZERO) * terms.ucap_factor
    return PENALTY(under_ucap_mw * resource.revenue_rate * share * terms.days, name)


def claims(
    terms: SellerTerms, resource: Resource, responses: Sequence[Response]
) -> Iterator[Claim]:
    for dispatch, own in grouped(responses, lambda response: response.dispatch).items():
        allocations = (p.allocated_mw for response in own for p in response.performances)
        if over := [mw for mw in allocations if mw is not None and exceeds(ZERO, mw)]:
            claimed_mw = CLAIMED(-total(over), resource.name)
            rate = terms.rules.overcompliance_cap * resource.revenue_rate
            cap = CREDIT_CAP(claimed_mw * terms.ucap_factor * rate * terms.days, resource.name)
            yield Claim(dispatch, claimed_mw, cap)
