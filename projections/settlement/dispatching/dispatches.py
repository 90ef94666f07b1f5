"""Whom a dispatch calls, in which hours, and how each registration performed (rules 5.1-5.3)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ledger.calendar import HOUR, overlap
from ledger.errors import listed
from ledger.facts import Dispatch, Product, Registration
from ledger.grouping import grouped
from ledger.units import KW_PER_MW
from projections.settlement.measuring.reduction import Measurement, Reductions, hourly_totals
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment, compact, minutes_by_hour
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import (
    At,
    Ground,
    Quantity,
    Reason,
    assumed,
    greater,
    lesser,
    mean,
    stated,
    total,
)

MINUTES = Quantity("dispatched minutes", "", stated("5.2", MANUAL_18))
COMMITTED = Quantity("mean prorated commitment", "MW", stated("5.3", MANUAL_18))
REDUCED = Quantity("mean reduction", "MW", stated("5.3", MANUAL_18))
POSITION = Quantity("compliance position", "MW", stated("5.3", MANUAL_18))
DELIVERED = Quantity("delivered in a partial hour", "kW", assumed("6.1"))


@dataclass(slots=True, eq=False)
class Performance:
    """One called registration in one dispatch."""

    registration: NominatedRegistration
    commitment_kw: Decimal
    measurement: Measurement
    reductions_kw: list[Decimal]
    """`R` in each assessed hour: its own, or its share of its substitutes'."""
    substitution: str | None = None
    stand_ins: Sequence[Measurement] = ()
    rulings: tuple[Reason, ...] = ()
    """Why substitutions that were meant to cover it did not."""
    allocated_mw: Decimal | None = None

    @property
    def curtailment(self) -> Curtailment:
        return self.measurement.curtailment

    def fractions(self) -> list[Decimal | None]:
        """`f` for each hour that is prorated, and None for the others."""
        curtailment, by_minute = self.curtailment, self.measurement.by_minute
        return [
            None
            if minutes == HOUR or hour in by_minute or self.registration.is_switched
            else MINUTES(Decimal(minutes), At(hour), because=[curtailment.fact]) / HOUR
            for hour, minutes in zip(curtailment.hours, curtailment.dispatched, strict=True)
        ]

    def committed_kw(self) -> list[Decimal]:
        if not self.curtailment.has_partial_hours:
            return [self.commitment_kw] * len(self.reductions_kw)
        return [
            self.commitment_kw if f is None else self.commitment_kw * f for f in self.fractions()
        ]

    def delivered_kw(self) -> list[Decimal]:
        """Prorating can close a shortfall, but never makes over-performance."""
        hours = zip(self.curtailment.hours, self.reductions_kw, self.fractions(), strict=True)
        return [
            kw
            if f is None
            else DELIVERED(
                lesser(kw / f, greater(kw, self.commitment_kw)), self.registration.name, At(h)
            )
            for h, kw, f in hours
        ]

    def position(self, *, with_allocation: bool = False) -> tuple[Decimal, Decimal, Decimal]:
        """The mean commitment, mean reduction and their difference, in MW."""
        subject = self.registration.name, "in", self.curtailment.name
        committed_mw = COMMITTED(mean(self.committed_kw()) / KW_PER_MW, *subject)
        reduced_mw = REDUCED(mean(self.reductions_kw) / KW_PER_MW, *subject)
        grounds: list[Ground] = [self.curtailment.fact, *self.rulings]
        if with_allocation and self.allocated_mw is not None:
            grounds.append(self.allocated_mw)
        position_mw = POSITION(committed_mw - reduced_mw, *subject, because=grounds)
        return committed_mw, reduced_mw, position_mw


@dataclass(eq=False)
class Response:
    """The registrations of one resource that one dispatch row called for the same hours."""

    resource: Resource
    row: Dispatch
    curtailment: Curtailment
    registrations: Sequence[NominatedRegistration]
    reductions: Reductions
    plain_kw: list[Decimal]
    """Their hourly reduction, if it took no more than a sum. Else each must be looked at."""

    @cached_property
    def performances(self) -> list[Performance]:
        share_kw = self.resource.on(self.curtailment.day).share_kw
        return [
            Performance(one.registration, share_kw(one.registration), one, one.reductions_kw)
            for one in self.reductions.measure_all(self.registrations, self.curtailment)
        ]

    @property
    def dispatch(self) -> str:
        return self.row.dispatch

    def measurements(self) -> Iterator[Measurement]:
        """Those that count: each registration's own, or its substitutes'."""
        for performance in self.performances:
            yield from performance.stand_ins or (performance.measurement,)

    @cached_property
    def commitment_kw(self) -> Decimal:
        return total([*map(self.resource.on(self.curtailment.day).share_kw, self.registrations)])

    @cached_property
    def reductions_kw(self) -> list[Decimal]:
        return self.plain_kw or hourly_totals([one.reductions_kw for one in self.performances])

    def committed_kw(self) -> list[Decimal]:
        if not self.curtailment.has_partial_hours:
            return [self.commitment_kw] * len(self.curtailment.hours)
        return hourly_totals([performance.committed_kw() for performance in self.performances])

    def delivered_kw(self) -> list[Decimal]:
        if not self.curtailment.has_partial_hours:
            return self.reductions_kw
        return hourly_totals([performance.delivered_kw() for performance in self.performances])

    @property
    def rulings(self) -> list[Reason]:
        return [] if self.plain_kw else [why for one in self.performances for why in one.rulings]


def responses_of(
    terms: SellerTerms, reductions: Reductions, resources: Sequence[Resource]
) -> list[Response]:
    """Every call on the seller's registrations. One with no assessed hour has no hours."""
    rows = grouped(terms.facts.market.dispatches, lambda row: row.zone)
    substituted = {fact.dispatch for fact in terms.facts.substitutions}
    responses = []
    for resource in resources:
        own: list[Response] = []
        called: dict[str, set[NominatedRegistration]] = defaultdict(set)
        for row in rows[resource.zone]:
            singly = row.dispatch in substituted or resource.product in BEFORE_CAPACITY_PERFORMANCE
            # A what-if can make two rows call what the recorded prices let only one call.
            for curtailment, registrations in _calls(terms, resource, row, called[row.dispatch]):
                called[row.dispatch].update(registrations)
                plain_kw = [] if singly else reductions.total_kw(registrations, curtailment)
                own.append(
                    Response(resource, row, curtailment, registrations, reductions, plain_kw)
                )
        if resource.product is Product.LIMITED:
            _review_limited(terms, resource, own)
        responses += own
    return responses


def _calls(
    terms: SellerTerms, resource: Resource, row: Dispatch, already: set[NominatedRegistration]
) -> Iterator[tuple[Curtailment, list[NominatedRegistration]]]:
    if not (row.binds and row.includes(resource.product)):
        return
    day, is_prd = row.day, resource.product is Product.PRD
    manners: dict[tuple[bool, bool], list[NominatedRegistration]] = defaultdict(list)
    for registration in resource.addressed_by(row, day):
        if registration not in already:
            fact = registration.fact
            priced_out = is_prd and isinstance(fact, Registration) and not row.reaches_strike(fact)
            manners[registration.is_switched, priced_out].append(registration)
    for (switched, priced_out), registrations in manners.items():
        if minutes := _minutes_in_pai(terms, row) if priced_out else (row.minutes,):
            hours = _assessed_hours(terms, resource.product, minutes, switched)
            yield Curtailment(row.dispatch, row, day, minutes, hours), registrations


def _minutes_in_pai(terms: SellerTerms, row: Dispatch) -> tuple[range, ...]:
    """When prd is called although the price is under its strike price."""
    merged: list[range] = []
    for pai in terms.pai_during(row.zone, row.minutes) if terms.rules.prd_called_in_pai else ():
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


def _review_limited(terms: SellerTerms, resource: Resource, responses: list[Response]) -> None:
    rules, most_hours = terms.rules, terms.rules.limited_most_hours
    counts: dict[str, int] = {}
    for response in sorted(responses, key=lambda r: (r.row.start, r.dispatch)):
        subject, row = (response.dispatch, resource.name), response.row
        if len(row.minutes) > most_hours * HOUR:
            message = f"{row.dispatch} lasted over a limited product's {most_hours} hours."
            terms.findings.add("limited_too_long", subject, message, assumed("2"), row)
        names = [registration.name for registration in response.registrations]
        counts |= {name: counts.get(name, 0) + 1 for name in names}
        if over := [name for name in names if counts[name] > rules.limited_most_dispatches]:
            message = (
                f"{row.dispatch} called {listed(over)} after the {rules.limited_most_dispatches} "
                "dispatches that a limited product owes in a year."
            )
            terms.findings.add("limited_too_often", subject, message, assumed("2"), row)
