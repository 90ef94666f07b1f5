"""How each called registration performed (rule 5.3)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ledger.calendar import HOUR, clock
from ledger.errors import listed
from ledger.facts import Dispatch, Product
from ledger.units import KW_PER_MW
from projections.settlement.dispatching.calls import Call, Calls
from projections.settlement.measuring.reduction import Reduction, Reductions
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18, MONITOR
from projections.tracing import (
    At,
    Ground,
    Quantity,
    Reason,
    assumed,
    greater,
    hourly_totals,
    lesser,
    mean,
    stated,
    total,
)

COMMITTED = Quantity("mean prorated commitment", "MW", stated("5.3", MANUAL_18))
REDUCED = Quantity("mean reduction", "MW", stated("5.3", MANUAL_18))
POSITION = Quantity("compliance position", "MW", stated("5.3", MANUAL_18))
DELIVERED = Quantity("delivered in a partial hour", "kW", assumed("6.1"))


class Performance:
    """One called registration in one dispatch."""

    __slots__ = (
        "allocated_mw",
        "commitment_kw",
        "own",
        "reductions_kw",
        "rulings",
        "stand_ins",
        "substitution",
    )

    def __init__(self, commitment_kw: Decimal, own: Reduction) -> None:
        self.commitment_kw, self.own = commitment_kw, own
        self.reductions_kw = own.hourly_kw
        """`R` in each assessed hour: its own, or its share of its substitutes'."""
        self.substitution: str | None = None
        self.stand_ins: Sequence[Reduction] = ()
        self.rulings: tuple[Reason, ...] = ()
        """Why substitutions that were meant to cover it did not."""
        self.allocated_mw: Decimal | None = None

    @property
    def registration(self) -> NominatedRegistration:
        return self.own.registration

    @property
    def curtailment(self) -> Curtailment:
        return self.own.curtailment

    def fractions(self) -> Sequence[Decimal | None]:
        """`f` for each hour that is prorated, and None for the others."""
        fractions, by_minute = self.curtailment.fractions, self.own.by_minute
        if self.registration.is_switched:
            return [None] * len(fractions)
        if not by_minute:
            return fractions
        hours = zip(self.curtailment.hours, fractions, strict=True)
        return [None if hour in by_minute else f for hour, f in hours]

    def prorated(self, commitment_kw: Decimal) -> list[Decimal]:
        """What is owed in each hour on its commitment, or on a part of it."""
        return [commitment_kw if f is None else commitment_kw * f for f in self.fractions()]

    def committed_kw(self) -> list[Decimal]:
        return self.prorated(self.commitment_kw)

    def delivered_kw(self) -> list[Decimal]:
        """Prorating can close a shortfall, but never makes over-performance."""
        hours = zip(self.curtailment.hours, self.reductions_kw, self.fractions(), strict=True)
        name, commitment_kw = self.registration.name, self.commitment_kw
        return [
            kw if f is None else DELIVERED(lesser(kw / f, greater(kw, commitment_kw)), name, At(h))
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
    performances: list[Performance]
    outside_window: list[Reduction]
    """Their own reductions in the hours that earn only bonus."""

    @property
    def dispatch(self) -> str:
        return self.row.dispatch

    @property
    def registrations(self) -> list[NominatedRegistration]:
        return [performance.own.registration for performance in self.performances]

    def counted(self) -> Iterator[Reduction]:
        """The reductions that count: each registration's own, or its substitutes'."""
        for performance in self.performances:
            yield from performance.stand_ins or (performance.own,)

    @cached_property
    def commitment_kw(self) -> Decimal:
        return total([performance.commitment_kw for performance in self.performances])

    @cached_property
    def reductions_kw(self) -> list[Decimal]:
        return hourly_totals([one.reductions_kw for one in self.performances])

    def committed_kw(self) -> list[Decimal]:
        if not self.curtailment.timing.has_partial_hours:
            return [self.commitment_kw] * len(self.curtailment.hours)
        return hourly_totals([performance.committed_kw() for performance in self.performances])

    def delivered_kw(self) -> list[Decimal]:
        if not self.curtailment.timing.has_partial_hours:
            return self.reductions_kw
        return hourly_totals([performance.delivered_kw() for performance in self.performances])

    @property
    def rulings(self) -> list[Reason]:
        return [why for one in self.performances for why in one.rulings]


def responses_of(
    terms: SellerTerms, reductions: Reductions, resources: Sequence[Resource]
) -> list[Response]:
    """Every call on the seller's registrations. One with no assessed hour has no hours."""
    calls, responses = Calls(terms), []
    for resource in resources:
        called: dict[Call, list[NominatedRegistration]] = defaultdict(list)
        for registration in resource.registrations:
            for call in calls.on(registration.fact, resource.zone, resource.product):
                called[call].append(registration)
        own = []
        for call in sorted(called, key=lambda call: call.order):
            order, curtailment, for_bonus = call
            share_kw = resource.on(curtailment.day).share_kw
            performances = [
                Performance(share_kw(registration), reductions.of(registration, curtailment))
                for registration in called[call]
            ]
            outside = [reductions.of(one, for_bonus) for one in called[call]] if for_bonus else []
            row = calls.rows[resource.zone][order].row
            own.append(Response(resource, row, curtailment, performances, outside))
        if resource.product is Product.LIMITED:
            _review_limited(terms, resource, own)
        if resource.product is Product.PRD and terms.rules.prd_called_in_pai:
            _review_uncalled_prd(terms, resource, own)
        responses += own
    return responses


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


def _review_uncalled_prd(terms: SellerTerms, resource: Resource, responses: list[Response]) -> None:
    """A PAI calls prd only through a dispatch row, so one without a row is probably an omission."""
    spans = (span for response in responses for span in response.curtailment.minutes)
    called = {minute for span in spans for minute in span}
    uncalled = {
        minute: row
        for row in terms.facts.market.pai
        if row.zone == resource.zone
        and terms.year.span.includes(row.day)
        and resource.on(row.day).nominated_kw
        for minute in row.minutes
        if minute not in called
    }
    for minute, row in uncalled.items():
        if minute - 1 not in uncalled:
            message = (
                f"No dispatch row calls {resource.name} in the PAI from {clock(minute)}, so it is "
                "not assessed then. This rulebook calls prd in every PAI: record the dispatch."
            )
            subject = resource.name, clock(minute)
            terms.findings.add("prd_not_called", subject, message, assumed("10", MONITOR), row)
