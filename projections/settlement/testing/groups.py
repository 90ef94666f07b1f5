"""Test groups, and who in them is excused (rule 8.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.calendar import HOUR, overlap
from ledger.facts import Product
from ledger.grouping import grouped
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.portfolio.commitments import Resource, revenue_rate
from projections.settlement.portfolio.nomination import NominatedRegistration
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


def groups_of(
    terms: SellerTerms, resources: Sequence[Resource], responses: Sequence[Response]
) -> list[Group]:
    excuses: dict[NominatedRegistration, Reason] = {}
    for response in reversed(responses):  # So that the first excuse is the one that stays.
        if excusing := _excusing(terms, response):
            message = f"{response.dispatch} dispatched it, so it need not test."
            reason = Reason(message, EXCUSE, [response.row])
            excuses |= dict.fromkeys(excusing, reason)
    by_group = grouped(resources, lambda resource: (resource.zone, resource.product))
    groups = (Group(*key, by_group[key], excuses) for key in sorted(by_group))
    return [group for group in groups if group.registrations]


def _excusing(terms: SellerTerms, response: Response) -> Sequence[NominatedRegistration]:
    rules, row, curtailment = terms.rules, response.row, response.curtailment
    if rules.test_waiver == "pai_only":
        hours = [range(hour, hour + HOUR) for hour in curtailment.hours]
        assessed = (overlap(hour, span) for hour in hours for span in curtailment.minutes)
        if not any(minutes and terms.pai.during(row.zone, minutes) for minutes in assessed):
            return ()
    if response.resource.product is not Product.LIMITED or row.subzone is None:
        return response.registrations
    if rules.subzone_waiver == "if_delivered":
        return [
            performance.registration
            for performance in response.performances
            if not exceeds(
                performance.registration.nominated_kw(row.day), mean(performance.reductions_kw)
            )
        ]
    return response.registrations if row.day < date(terms.year.begins, 8, 15) else ()
