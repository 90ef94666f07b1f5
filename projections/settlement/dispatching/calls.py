"""Which dispatch rows call a registration, and in which hours it is assessed (rules 5.1, 5.2)."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ledger.calendar import HOUR, overlap
from ledger.facts import Dispatch, EnergyOnly, Method, Product, Registration
from projections.rulebooks.rules import Rules
from projections.settlement.terms.curtailments import Curtailment, compact, minutes_by_hour, timing
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.terms.seller_terms import SellerTerms


class Call(NamedTuple):
    order: int
    """The place of its row among the zone's."""
    curtailment: Curtailment
    for_bonus: Curtailment | None
    """The hours outside the window that could earn bonus, if there are any (rule 6.5)."""


class Calls:
    """Registrations that a row calls in the same manner get the same curtailment."""

    def __init__(self, terms: SellerTerms) -> None:
        self._terms = terms
        self.rows = terms.facts.market.rows_by_zone
        self._calls: dict[Hashable, tuple[Call, ...]] = {}
        self._known: dict[Hashable, Call] = {}
        self._hours: dict[Hashable, tuple[Sequence[int], Sequence[int]]] = {}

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
                if (key := (zone, order, manner)) not in self._known:
                    self._known[key] = self._call(order, row, day, *manner)
                called.add(row.dispatch)
                yield self._known[key]

    def _call(
        self,
        order: int,
        row: Dispatch,
        day: date,
        product: Product,
        minutes: tuple[range, ...],
        switched: bool,
    ) -> Call:
        if (manner := (product, minutes, switched)) not in self._hours:
            self._hours[manner] = long_enough_hours(self._terms.rules, *manner)
        assessed, outside = self._hours[manner]
        earning = compact([hour for hour in outside if self._earns_bonus(row, product, hour)])
        return Call(
            order,
            Curtailment(row.dispatch, row, timing(day, minutes, assessed)),
            Curtailment(row.dispatch, row, timing(day, minutes, earning)) if earning else None,
        )

    def _earns_bonus(self, row: Dispatch, product: Product, hour: int) -> bool:
        if product in BEFORE_CAPACITY_PERFORMANCE or not self._terms.rules.bonus_outside_window:
            return False
        dispatched = overlap(row.minutes, range(hour, hour + HOUR))
        return any(pai.bonus_rate for pai in self._terms.pai.during(row.zone, dispatched))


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


def long_enough_hours(
    rules: Rules, product: Product, minutes: tuple[range, ...], switched: bool
) -> tuple[Sequence[int], Sequence[int]]:
    """The hours that are assessed, and those that would be but for the product's window."""
    if switched:
        least = 1
    elif product in BEFORE_CAPACITY_PERFORMANCE:
        least = rules.compliance_minutes
    else:
        least = rules.nonperformance_minutes
    hours = [hour for hour, count in minutes_by_hour(minutes).items() if count >= least]
    assessed = compact([hour for hour in hours if is_available(product, hour, rules)])
    return assessed, [hour for hour in hours if hour not in assessed]
