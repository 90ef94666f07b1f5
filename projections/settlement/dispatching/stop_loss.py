"""The stop-loss: the most that a resource pays for non-performance in a year (rule 6.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby

from ledger.calendar import clock
from ledger.facts import Kind, Product
from ledger.facts.activity import INTERVAL
from ledger.units import ZERO
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.charges import days_in
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, PJM_PROPOSAL
from projections.tracing import (
    At,
    Quantity,
    Reason,
    assumed,
    exceeds,
    given,
    greatest,
    stated,
    total,
)

CLAUSE = assumed("6.3", PJM_PROPOSAL)
LARGEST_COMMITMENT = Quantity("largest daily commitment", "MW UCAP", stated("6.3", MONITOR))
LIMIT = Quantity("stop-loss limit", "$", stated("6.3", MONITOR))
ASSUMED_LIMIT = Quantity("stop-loss limit", "$", assumed("6.3"))
LDA_PRICE = Quantity("price of the resource's LDA", "$/MW-day", assumed("6.3", MONITOR))
USED = Quantity("stop-loss used by earlier intervals", "$", CLAUSE)
CAPPED = Quantity("charge after the stop-loss", "$", CLAUSE)


@dataclass(slots=True)
class Assessment:
    """What one stretch of a dispatch costs a resource, before and after the stop-loss."""

    dispatch: str
    kind: Kind
    when: At
    assessed: Decimal
    collected: Decimal


def limit_of(terms: SellerTerms, resource: Resource) -> Decimal:
    if resource.product is Product.BASE:
        return ASSUMED_LIMIT(resource.revenue, resource.name)
    rules = terms.rules
    largest_mw = greatest([period.commitment_mw for period in resource.periods])
    largest_ucap_mw = LARGEST_COMMITMENT(largest_mw * terms.ucap_factor, resource.name)
    days, quantity = terms.penalty_days, LIMIT
    if resource.product is Product.SUMMER_PERIOD and rules.summer_period_stop_loss == "summer":
        days, quantity = total(map(days_in, terms.year.summers)), ASSUMED_LIMIT
    price = given(terms.zones[resource.zone], rules.stop_loss_price)
    if rules.stop_loss_price != "bra_price":
        quantity = ASSUMED_LIMIT
    elif own := [given(row, "lda_price") for row in resource.rows if row.lda_price is not None]:
        price = LDA_PRICE(greatest(own), resource.name)
    return quantity(rules.stop_loss_multiple * price * days * largest_ucap_mw, resource.name)


def capped(
    assessments: Sequence[Assessment], limit: Decimal
) -> tuple[Sequence[Assessment], int | None]:
    """Use up the limit in time order. Also gives the interval in which it was reached, if any."""
    if exceeds(limit, total([one.assessed for one in assessments])):
        return assessments, None
    result: list[Assessment] = []
    used, reached = ZERO, None
    for _, group in groupby(assessments, lambda one: one.when):
        stretch = list(group)
        if reached is None and not exceeds(limit, used + _plain_total(stretch)):
            stretch = sorted(_by_interval(stretch), key=lambda one: (one.when, one.dispatch))
        for one in stretch:
            if reached is not None:
                why = Reason(f"The limit was reached at {clock(reached)}.", CLAUSE, [limit])
                one = replace(one, collected=CAPPED(ZERO, one.when, because=[why, one.assessed]))
            elif exceeds(one.assessed) and not exceeds(limit, used + _plain_total([one])):
                reached = one.when.start
                left = limit - USED(total([earlier.collected for earlier in result]))
                one = replace(one, collected=CAPPED(left, one.when, because=[one.assessed]))
            used += _plain_total([one])
            result.append(one)
    return result, reached


def _plain_total(assessments: Sequence[Assessment]) -> Decimal:
    """A sum that only steers the walk, and so stays out of the derivation."""
    return sum((Decimal(one.assessed) for one in assessments), ZERO)


def _by_interval(stretch: Sequence[Assessment]) -> Iterator[Assessment]:
    for one in stretch:
        starts = range(one.when.start, one.when.end or one.when.start, INTERVAL)
        each = one.assessed / len(starts)
        for start in starts:
            yield replace(one, when=At(start, start + INTERVAL), assessed=each, collected=each)
