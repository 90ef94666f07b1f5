"""Test groups: who is excused, and what each of the others achieved (rules 8.1 and 8.3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.calendar import HOUR, overlap
from ledger.errors import listed
from ledger.facts import Product, ReportedResult
from ledger.grouping import grouped
from ledger.units import ZERO, number
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.measuring.reduction import Measurement, Reductions
from projections.settlement.portfolio.commitments import Resource, revenue_rate
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import (
    Quantity,
    Reason,
    assumed,
    exceeds,
    given,
    greater,
    mean,
    stated,
    total,
)

EXCUSE = assumed("8.1", f"{TARIFF_11A}(b)")
RESULT = Quantity("test result", "kW", stated("8.3", f"{TARIFF_11A}(b)"))
REPORTED_RESULT = Quantity("reported test result", "kW", assumed("8.3"))
FAILED = Quantity("nominated value that failed", "kW", assumed("8.3", f"{TARIFF_11A}(b)(iii)"))
AT_STAKE = Quantity("nominated value of the group", "kW", FAILED.clause)
FAILING_SHARE = Quantity("failing share", "", FAILED.clause)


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
        if not any(minutes and terms.pai_during(row.zone, minutes) for minutes in assessed):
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


@dataclass(frozen=True, slots=True)
class Result:
    """What one registration achieved in a test or retest."""

    kw: Decimal
    measurement: Measurement
    reported: ReportedResult | None
    is_reported: bool
    """The reported result stands, and not the meter data."""

    @property
    def has_data(self) -> bool:
        return self.reported is not None or self.measurement.has_data


class TestResults:
    """Finds the results of tests and retests."""

    def __init__(self, terms: SellerTerms, reductions: Reductions) -> None:
        self._terms, self._reductions = terms, reductions
        self._reported = {(row.test, row.registration): row for row in terms.facts.reported}

    def results(
        self, registrations: Sequence[NominatedRegistration], curtailment: Curtailment
    ) -> dict[NominatedRegistration, Result]:
        """A result for each registration that is active on the day."""
        active = [
            registration
            for registration in registrations
            if registration.fact.in_force(curtailment.day)
        ]
        return {
            one.registration: self._result(one)
            for one in self._reductions.measure_all(active, curtailment)
        }

    def _result(self, measurement: Measurement) -> Result:
        registration, curtailment = measurement.registration, measurement.curtailment
        reported = self._reported.get((curtailment.name, registration.name))
        subject = registration.name, "in", curtailment.name
        trusted = self._terms.rules.result_precedence == "reported"
        if reported is not None and (trusted or not measurement.is_complete):
            kw = REPORTED_RESULT(greater(given(reported, "reduction_kw"), ZERO), *subject)
            return Result(kw, measurement, reported, is_reported=True)
        kw = RESULT(mean(measurement.reductions_kw), *subject)
        return Result(kw, measurement, reported, is_reported=False)

    def review(self, results: Mapping[NominatedRegistration, Result]) -> None:
        """Give findings on results that count."""
        for registration, result in results.items():
            if result.is_reported:
                # One that reports without any meter data is not told that it has none.
                for one in result.measurement.locations if result.measurement.has_data else ():
                    self._reductions.review_days(one.location, result.measurement.curtailment)
                continue
            self._reductions.review(result.measurement)
            reported = result.reported
            if reported is not None and exceeds(abs(reported.reduction_kw - result.kw)):
                self._terms.findings.add(
                    "result_differs",
                    (registration.name, reported.test),
                    f"{registration.name} reported {number(reported.reduction_kw)} kW in "
                    f"{reported.test}, but its meter data gives {number(result.kw, 6)} kW, which "
                    "stands.",
                    assumed("8.3"),
                    reported,
                    result.kw,
                )

    def review_strangers(self, group: Group, test: str) -> None:
        reported = [row for row in self._reported.values() if row.test == test]
        if strangers := [row for row in reported if row.registration not in group.registrations]:
            self._terms.findings.add(
                "result_outside_group",
                (test,),
                f"{test} has a result for {listed(row.registration for row in strangers)}, which "
                f"is not in {self._terms.seller}'s {group.name} group. It is ignored.",
                stated("8", f"{TARIFF_11A}(c)"),
                *strangers,
            )


def failed(
    results: Mapping[NominatedRegistration, Result], day: date
) -> Iterator[NominatedRegistration]:
    return (m for m, result in results.items() if exceeds(m.nominated_kw(day), result.kw))


def failing_share(
    terms: SellerTerms, group: Group, results: Mapping[NominatedRegistration, Result], day: date
) -> Decimal:
    everyone = (
        group.registrations.values() if terms.rules.failing_share_of == "group" else group.unexcused
    )
    whole_kw = AT_STAKE(
        total([registration.nominated_kw(day) for registration in everyone]), group.name
    )
    failures = list(failed(results, day))
    failed_kw = total([registration.nominated_kw(day) for registration in failures])
    failed_kw = FAILED(failed_kw, because=[results[registration].kw for registration in failures])
    return FAILING_SHARE(failed_kw / whole_kw if whole_kw else ZERO, group.name)
