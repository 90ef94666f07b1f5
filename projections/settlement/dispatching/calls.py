"""Which dispatch rows call a registration, and in which hours it is assessed (rules 5.1, 5.2)."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ledger.calendar import overlap
from ledger.facts import Dispatch, EnergyOnly, Method, Product, Registration
from projections.settlement.terms.curtailments import Curtailment, compact, minutes_by_hour, timing
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.terms.seller_terms import SellerTerms


class Call(NamedTuple):
    order: int
    """The place of its row among the zone's."""
    curtailment: Curtailment


class Calls:
    """Registrations that a row calls in the same manner get the same curtailment."""

    def __init__(self, terms: SellerTerms) -> None:
        self._terms = terms
        self.rows = terms.facts.market.rows_by_zone
        self._calls: dict[Hashable, tuple[Call, ...]] = {}
        self._curtailments: dict[Hashable, Curtailment] = {}
        self._hours: dict[Hashable, Sequence[int]] = {}

    def on(self, fact: Registration | EnergyOnly, zone: str, product: Product) -> tuple[Call, ...]:
        alike = zone, product, fact.method, fact.how_called, fact.first_day, fact.last_day
        if (calls := self._calls.get(alike)) is None:
            calls = self._calls[alike] = tuple(self._each(fact, zone, product))
        return calls

    def _each(self, fact: Registration | EnergyOnly, zone: str, product: Product) -> Iterator[Call]:
        # A what-if can make two rows call what the recorded prices let only one call.
        called: set[str] = set()
        for order, (row, day, span) in enumerate(self.rows.get(zone, ())):
            if row.dispatch in called or not (row.includes(product) and row.addresses(fact, day)):
                continue
            priced_out = product is Product.PRD and not row.reaches_strike(fact)
            if minutes := _minutes_in_pai(self._terms, row) if priced_out else (span,):
                manner = product, minutes, fact.method is Method.LDLC
                if manner not in self._hours:
                    self._hours[manner] = _assessed_hours(self._terms, *manner)
                curtailment = Curtailment(
                    row.dispatch, row, timing(day, minutes, self._hours[manner])
                )
                called.add(row.dispatch)
                yield Call(order, self._curtailments.setdefault((zone, order, manner), curtailment))


def _minutes_in_pai(terms: SellerTerms, row: Dispatch) -> tuple[range, ...]:
    """When prd is called although the price is under its strike price."""
    merged: list[range] = []
    for pai in terms.pai.during(row.zone, row.minutes) if terms.rules.prd_called_in_pai else ():
        span = overlap(pai.minutes, row.minutes)
        if merged and span.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return tuple(merged)


def _assessed_hours(
    terms: SellerTerms, product: Product, minutes: tuple[range, ...], switched: bool
) -> Sequence[int]:
    rules = terms.rules
    if switched:
        least = 1
    elif product in BEFORE_CAPACITY_PERFORMANCE:
        least = rules.compliance_minutes
    else:
        least = rules.nonperformance_minutes
    dispatched = minutes_by_hour(minutes).items()
    return compact(
        [h for h, count in dispatched if count >= least and is_available(product, h, rules)]
    )
