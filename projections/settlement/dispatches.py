"""Whom a dispatch calls, in which hours, and how each registration performed (rules 5.1-5.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ledger.calendar import HOUR
from ledger.errors import listed
from ledger.facts import Dispatch, Method, Product, Registration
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
from projections.settlement.case import Case, grouped, overlap
from projections.settlement.commitments import Resource
from projections.settlement.nomination import Member
from projections.settlement.occasions import Occasion, clock_hours, compact, minutes_within
from projections.settlement.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.reduction import Gauge, Measurement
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
            if minutes == HOUR or hour in by_minute or self.member.method is Method.LDLC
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
        if not self.occasion.has_partial_hours:
            return self.reductions_kw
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
    performances: list[Performance]

    @property
    def dispatch(self) -> str:
        return self.row.dispatch

    def measurements(self) -> Iterator[Measurement]:
        """Those that count: each registration's own, or its substitutes'."""
        for performance in self.performances:
            yield from performance.stand_ins or (performance.measurement,)

    @property
    def rulings(self) -> list[Reason]:
        return [reason for performance in self.performances for reason in performance.rulings]


def hourly_totals(series: Sequence[list[Decimal]]) -> list[Decimal]:
    return [total(values) for values in zip(*series, strict=True)]


def responses_of(case: Case, gauge: Gauge, resources: Sequence[Resource]) -> list[Response]:
    """Every call on the seller's registrations. One with no assessed hour has no hours."""
    rows = grouped(case.facts.market.dispatches, lambda row: row.zone)
    responses = []
    for resource in resources:
        already: dict[str, set[Member]] = {}
        for row in rows[resource.zone]:
            called = already.setdefault(row.dispatch, set())
            for occasion, members in _calls(case, resource, row, called):
                period = resource.on(occasion.day)
                performances = [
                    Performance(
                        m, period.share_kw(m), (x := gauge.measure(m, occasion)), x.reductions_kw
                    )
                    for m in members
                ]
                responses.append(Response(resource, row, occasion, performances))
                called.update(members)
        if resource.product is Product.LIMITED:
            _review_limited(case, resource, [r for r in responses if r.resource is resource])
    return responses


def _calls(
    case: Case, resource: Resource, row: Dispatch, already: set[Member]
) -> Iterator[tuple[Occasion, list[Member]]]:
    if not (row.binds and row.includes(resource.product)):
        return
    day, is_prd = row.day, resource.product is Product.PRD
    addressed = [m for m in resource.members if row.addresses(m.fact, day) and m not in already]

    def manner(member: Member) -> tuple[bool, bool]:
        fact = member.fact
        priced_out = is_prd and isinstance(fact, Registration) and not row.reaches_strike(fact)
        return member.method is Method.LDLC, priced_out

    for (switched, priced_out), members in grouped(addressed, manner).items():
        minutes = _minutes_in_pai(case, row) if priced_out else [row.minutes]
        if minutes:
            hours = _assessed_hours(case, resource.product, minutes, switched)
            yield Occasion(row.dispatch, row, day, minutes, hours), members


def _minutes_in_pai(case: Case, row: Dispatch) -> list[range]:
    """When prd is called although the price is under its strike price."""
    merged: list[range] = []
    for pai in case.pai_during(row.zone, row.minutes) if case.rules.prd_called_in_pai else ():
        span = overlap(pai.minutes, row.minutes)
        if merged and span.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return merged


def _assessed_hours(
    case: Case, product: Product, minutes: list[range], switched: bool
) -> Sequence[int]:
    rules = case.rules
    if switched:
        least = 1
    elif product in BEFORE_CAPACITY_PERFORMANCE:
        least = rules.compliance_minutes
    else:
        least = rules.nonperformance_minutes
    return compact(
        [
            hour
            for hour in clock_hours(range(minutes[0].start, minutes[-1].stop))
            if minutes_within(minutes, range(hour, hour + HOUR)) >= least
            and is_available(product, hour, rules)
        ]
    )


def _review_limited(case: Case, resource: Resource, responses: list[Response]) -> None:
    rules, most_hours = case.rules, case.rules.limited_most_hours
    counts: dict[str, int] = {}
    for response in sorted(responses, key=lambda r: (r.row.start, r.dispatch)):
        subject, row = (response.dispatch, resource.name), response.row
        if len(row.minutes) > most_hours * HOUR:
            message = f"{row.dispatch} lasted over a limited product's {most_hours} hours."
            case.findings.add("limited_too_long", subject, message, assumed("2"), row)
        names = [performance.member.name for performance in response.performances]
        counts |= {name: counts.get(name, 0) + 1 for name in names}
        if over := [name for name in names if counts[name] > rules.limited_most_dispatches]:
            message = (
                f"{row.dispatch} called {listed(over)} after the {rules.limited_most_dispatches} "
                "dispatches that a limited product owes in a year."
            )
            case.findings.add("limited_too_often", subject, message, assumed("2"), row)
