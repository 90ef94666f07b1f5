"""Which locations a seller's charge is put down to."""

from collections import defaultdict
from fractions import Fraction

from tests.model.money import largest_remainder

DISPATCH_KINDS = ("pai", "non_pai", "event_penalty")


def _answers_for(duty, key):
    if duty.is_test:
        group = key.account, key.zone, key.product
        return key.kind == "test_failure" and duty.resource.group == group
    is_its_dispatch = (duty.event, duty.resource.name) == (key.dispatch, key.resource)
    return key.kind in DISPATCH_KINDS and is_its_dispatch


def attributed(key, amount, duties):
    """Location -> its part of a charge. What stays with the seller is under None."""
    shortfalls = defaultdict(Fraction)
    for duty in duties:
        if _answers_for(duty, key):
            shortfalls[duty.location] += duty.shortfall_kwh
    return largest_remainder(amount, shortfalls) or {None: amount}
