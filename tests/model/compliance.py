"""Event compliance for the products that came before Capacity Performance."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.model.clock import is_available
from tests.model.money import Accrual, Key, resource_key, third_month_after
from tests.model.portfolio import ZERO, pro_rata


def allocate(dispatch):
    """Each call's allocated MW: positive for under-compliance, negative for over-compliance."""
    areas = defaultdict(dict)
    for call in dispatch.assessed:
        if not call.resource.has_stop_loss:
            areas[call.resource.seller, call.resource.caa][call] = call.position()
    allocated = {}
    for positions in areas.values():
        allocated |= dict.fromkeys(positions, ZERO)
        net = sum(positions.values())
        surplus = -net - _deficiency_beside(dispatch, positions)
        if net > 0:
            allocated |= pro_rata(net, positions)
        elif surplus > 0:
            over = {call: -mw for call, mw in positions.items() if call.committed > 0}
            allocated |= pro_rata(-surplus, over)
    return allocated


def _deficiency_beside(dispatch, calls):
    """That of all the seller's resources in these calls' CAA and of their products."""
    placed = {(call.resource.seller, call.resource.caa, call.resource.product) for call in calls}
    return sum(
        each.deficiency[dispatch.day]
        for each in dispatch.year.resources
        if (each.seller, each.caa, each.product) in placed
    )


def is_on_peak(call):
    first_year = call.resource.year.first_year
    return any(is_available("limited", first_year, hour.start) for hour in call.hours)


def _yearly_value(resource, mw):
    return mw * resource.year.ucap_factor * resource.wdrr * len(resource.year.days)


def _spread_evenly(key, dispatch, amount):
    days = dispatch.year.days
    by_day = dict.fromkeys(days, amount / len(days))
    return Accrual(key, third_month_after(dispatch.day), by_day, "event_penalty")


def compliance_parts(year, dispatches):
    """Yield each dispatch's penalties, and the credits that they fund."""
    on_peak = Counter(
        call.registration for each in dispatches for call in each.assessed if is_on_peak(call)
    )
    revenue_left = {resource: resource.revenue for resource in year.resources}
    for dispatch in dispatches:
        allocated = allocate(dispatch)
        penalties = defaultdict(Fraction)
        for call, mw in allocated.items():
            if mw > 0:
                divisor = max(2, on_peak[call.registration]) if is_on_peak(call) else 52
                paid = min(_yearly_value(call.resource, mw) / divisor, revenue_left[call.resource])
                revenue_left[call.resource] -= paid
                penalties[call.resource] += paid
        for resource, amount in penalties.items():
            key = resource_key(resource, "event_penalty", dispatch.name)
            yield _spread_evenly(key, dispatch, amount)

        over = {call: -mw for call, mw in allocated.items()}
        credits = defaultdict(Fraction)
        for call, share in pro_rata(sum(penalties.values(), ZERO), over).items():
            cap = _yearly_value(call.resource, over[call]) / 5
            credits[call.resource.seller] += min(share, cap)
        for seller, amount in credits.items():
            key = Key(seller, "overperformance", dispatch=dispatch.name)
            yield _spread_evenly(key, dispatch, -amount)
