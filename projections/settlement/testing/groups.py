"""Test groups, and who in them is excused (rule 8.1)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.calendar import HOUR, is_summer, overlap
from ledger.facts import Product
from ledger.grouping import grouped
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.portfolio.commitments import Resource, revenue_rate
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import clock_hours
from projections.settlement.terms.products import is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import (
    Reason,
    assumed,
    exceeds,
    mean,
)

EXCUSE = assumed("8.1", f"{TARIFF_11A}(b)")


@dataclass(eq=False)
class Group:
    """One seller's registrations of one product in one zone."""

    zone: str
    product: Product
    resources: Sequence[Resource]
    excuses: Mapping[NominatedRegistration, Reason]
    in_zone: Sequence[Resource]
    """All the seller's resources in the zone, of every product."""

    @property
    def name(self) -> str:
        return f"{self.zone} {self.product}"

    @cached_property
    def registrations(self) -> dict[str, NominatedRegistration]:
        return {m.name: m for resource in self.resources for m in resource.registrations}

    @cached_property
    def unexcused(self) -> list[NominatedRegistration]:
        return [
            registration
            for registration in self.registrations.values()
            if registration not in self.excuses
        ]

    @cached_property
    def revenue_rate(self) -> Decimal:
        return revenue_rate([sale for one in self.resources for sale in one.sales], self.name)

    @property
    def reasons(self) -> list[Reason]:
        """Why its excused registrations are excused, each reason once."""
        found = (self.excuses.get(registration) for registration in self.registrations.values())
        return list({id(reason): reason for reason in found if reason}.values())

    def zone_registrations(self, day: date) -> list[NominatedRegistration]:
        """The "provider's total resources in a zone" on a day (rule 8.3)."""
        return [
            registration
            for resource in self.in_zone
            if is_summer(day) or resource.product is not Product.SUMMER_PERIOD
            for registration in resource.registrations
            if registration.fact.in_force(day)
        ]


def groups_of(
    terms: SellerTerms, resources: Sequence[Resource], calls: Sequence[Response], *, pai_only: bool
) -> list[Group]:
    excuses: dict[NominatedRegistration, Reason] = {}
    for call in reversed(calls):  # So that the first excuse is the one that stays.
        if _in_time(terms, call, pai_only) and (excusing := _excused_by(terms, call)):
            message = f"{call.dispatch} dispatched it, so it need not test."
            excuses |= dict.fromkeys(excusing, Reason(message, EXCUSE, [call.row]))
    by_zone = grouped(resources, lambda resource: resource.zone)
    by_group = grouped(resources, lambda resource: (resource.zone, resource.product))
    groups = (Group(*key, by_group[key], excuses, by_zone[key[0]]) for key in sorted(by_group))
    return [group for group in groups if group.registrations]


def _in_time(terms: SellerTerms, call: Response, pai_only: bool) -> bool:
    """Whether some called minute lies in the window and, if that is needed, in a PAI."""
    rules, curtailment = terms.rules, call.curtailment
    hours: Iterable[int] = curtailment.hours
    if rules.excusing_time == "called_minute":
        touched = clock_hours(curtailment.span)
        hours = (hour for hour in touched if is_available(call.resource.product, hour, rules))
    called = (overlap(range(h, h + HOUR), span) for h in hours for span in curtailment.minutes)
    return any(some and (not pai_only or terms.pai.during(call.row.zone, some)) for some in called)


def _excused_by(terms: SellerTerms, call: Response) -> Sequence[NominatedRegistration]:
    day = call.curtailment.day
    if call.resource.product is not Product.LIMITED or call.row.subzone is None:
        return call.registrations
    if terms.rules.subzone_waiver == "if_delivered":
        return [
            one.registration
            for one in call.performances
            if one.reductions_kw
            and not exceeds(one.registration.nominated_kw(day), mean(one.reductions_kw))
        ]
    return call.registrations if day < date(terms.year.begins, 8, 15) else ()
