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
from projections.derivation.trace import (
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
from projections.settlement.case import Case
from projections.settlement.commitments import Resource
from projections.settlement.nomination import Member
from projections.settlement.occasions import Occasion, compact, minutes_by_hour
from projections.settlement.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.reduction import Gauge, Measurement, hourly_totals
from projections.settlement.sources import MANUAL_18

MINUTES = Quantity("dispatched minutes", "", stated("5.2", MANUAL_18))
COMMITTED = Quantity("mean prorated commitment", "MW", stated("5.3", MANUAL_18))
REDUCED = Quantity("mean reduction", "MW", stated("5.3", MANUAL_18))
POSITION = Quantity("compliance position", "MW", stated("5.3", MANUAL_18))
DELIVERED = Quantity("delivered in a partial hour", "kW", assumed("6.1"))


@dataclass(slots=True, eq=False)
class Performance:
    """One called registration in one dispatch."""

    member: Member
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
    def occasion(self) -> Occasion:
        return self.measurement.occasion

    def fractions(self) -> list[Decimal | None]:
        """`f` for each hour that is prorated, and None for the others."""
        occasion, by_minute = self.occasion, self.measurement.by_minute
        return [
            None
            if minutes == HOUR or hour in by_minute or self.member.is_switched
            else MINUTES(Decimal(minutes), At(hour), because=[occasion.fact]) / HOUR
            for hour, minutes in zip(occasion.hours, occasion.dispatched, strict=True)
        ]

    def committed_kw(self) -> list[Decimal]:
        if not self.occasion.has_partial_hours:
            return [self.commitment_kw] * len(self.reductions_kw)
        return [
            self.commitment_kw if f is None else self.commitment_kw * f for f in self.fractions()
        ]

    def delivered_kw(self) -> list[Decimal]:
        """Prorating can close a shortfall, but never makes over-performance."""
        hours = zip(self.occasion.hours, self.reductions_kw, self.fractions(), strict=True)
        return [
            kw
            if f is None
            else DELIVERED(lesser(kw / f, greater(kw, self.commitment_kw)), self.member.name, At(h))
            for h, kw, f in hours
        ]

    def position(self, *, with_allocation: bool = False) -> tuple[Decimal, Decimal, Decimal]:
        """The mean commitment, mean reduction and their difference, in MW."""
        subject = self.member.name, "in", self.occasion.name
        committed_mw = COMMITTED(mean(self.committed_kw()) / KW_PER_MW, *subject)
        reduced_mw = REDUCED(mean(self.reductions_kw) / KW_PER_MW, *subject)
        grounds: list[Ground] = [self.occasion.fact, *self.rulings]
        if with_allocation and self.allocated_mw is not None:
            grounds.append(self.allocated_mw)
        position_mw = POSITION(committed_mw - reduced_mw, *subject, because=grounds)
        return committed_mw, reduced_mw, position_mw


@dataclass(eq=False)
class Response:
    """The registrations of one resource that one dispatch row called for the same hours."""

    resource: Resource
    row: Dispatch
    occasion: Occasion
    members: Sequence[Member]
    gauge: Gauge
    plain_kw: list[Decimal]
    """Their hourly reduction, if it took no more than a sum. Else each must be looked at."""

    @cached_property
    def performances(self) -> list[Performance]:
        share_kw = self.resource.on(self.occasion.day).share_kw
        return [
            Performance(one.member, share_kw(one.member), one, one.reductions_kw)
            for one in self.gauge.measure_all(self.members, self.occasion)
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
        return total([*map(self.resource.on(self.occasion.day).share_kw, self.members)])

    @cached_property
    def reductions_kw(self) -> list[Decimal]:
        return self.plain_kw or hourly_totals([one.reductions_kw for one in self.performances])

    def committed_kw(self) -> list[Decimal]:
        if not self.occasion.has_partial_hours:
            return [self.commitment_kw] * len(self.occasion.hours)
        return hourly_totals([performance.committed_kw() for performance in self.performances])

    def delivered_kw(self) -> list[Decimal]:
        if not self.occasion.has_partial_hours:
            return self.reductions_kw
        return hourly_totals([performance.delivered_kw() for performance in self.performances])

    @property
    def rulings(self) -> list[Reason]:
        return [] if self.plain_kw else [why for one in self.performances for why in one.rulings]


def responses_of(case: Case, gauge: Gauge, resources: Sequence[Resource]) -> list[Response]:
    """Every call on the seller's registrations. One with no assessed hour has no hours."""
    rows = grouped(case.facts.market.dispatches, lambda row: row.zone)
    substituted = {fact.dispatch for fact in case.facts.substitutions}
    responses = []
    for resource in resources:
        own: list[Response] = []
        called: dict[str, set[Member]] = defaultdict(set)
        for row in rows[resource.zone]:
            singly = row.dispatch in substituted or resource.product in BEFORE_CAPACITY_PERFORMANCE
            # A what-if can make two rows call what the recorded prices let only one call.
            for occasion, members in _calls(case, resource, row, called[row.dispatch]):
                called[row.dispatch].update(members)
                plain_kw = [] if singly else gauge.total_kw(members, occasion)
                own.append(Response(resource, row, occasion, members, gauge, plain_kw))
        if resource.product is Product.LIMITED:
            _review_limited(case, resource, own)
        responses += own
    return responses


def _calls(
    case: Case, resource: Resource, row: Dispatch, already: set[Member]
) -> Iterator[tuple[Occasion, list[Member]]]:
    if not (row.binds and row.includes(resource.product)):
        return
    day, is_prd = row.day, resource.product is Product.PRD
    manners: dict[tuple[bool, bool], list[Member]] = defaultdict(list)
    for member in resource.addressed_by(row, day):
        if member not in already:
            fact = member.fact
            priced_out = is_prd and isinstance(fact, Registration) and not row.reaches_strike(fact)
            manners[member.is_switched, priced_out].append(member)
    for (switched, priced_out), members in manners.items():
        if minutes := _minutes_in_pai(case, row) if priced_out else (row.minutes,):
            hours = _assessed_hours(case, resource.product, minutes, switched)
            yield Occasion(row.dispatch, row, day, minutes, hours), members


def _minutes_in_pai(case: Case, row: Dispatch) -> tuple[range, ...]:
    """When prd is called although the price is under its strike price."""
    merged: list[range] = []
    for pai in case.pai_during(row.zone, row.minutes) if case.rules.prd_called_in_pai else ():
        span = overlap(pai.minutes, row.minutes)
        if merged and span.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return tuple(merged)


def _assessed_hours(
    case: Case, product: Product, minutes: tuple[range, ...], switched: bool
) -> Sequence[int]:
    rules = case.rules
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


def _review_limited(case: Case, resource: Resource, responses: list[Response]) -> None:
    rules, most_hours = case.rules, case.rules.limited_most_hours
    counts: dict[str, int] = {}
    for response in sorted(responses, key=lambda r: (r.row.start, r.dispatch)):
        subject, row = (response.dispatch, resource.name), response.row
        if len(row.minutes) > most_hours * HOUR:
            message = f"{row.dispatch} lasted over a limited product's {most_hours} hours."
            case.findings.add("limited_too_long", subject, message, assumed("2"), row)
        names = [member.name for member in response.members]
        counts |= {name: counts.get(name, 0) + 1 for name in names}
        if over := [name for name in names if counts[name] > rules.limited_most_dispatches]:
            message = (
                f"{row.dispatch} called {listed(over)} after the {rules.limited_most_dispatches} "
                "dispatches that a limited product owes in a year."
            )
            case.findings.add("limited_too_often", subject, message, assumed("2"), row)
