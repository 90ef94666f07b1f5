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
from projections.derivation.trace import (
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
from projections.settlement.case import Case
from projections.settlement.commitments import Resource, revenue_rate
from projections.settlement.dispatches import Response
from projections.settlement.nomination import Member
from projections.settlement.occasions import Occasion
from projections.settlement.reduction import Gauge, Measurement
from projections.settlement.sources import TARIFF_11A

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
    excuses: Mapping[Member, Reason]

    @property
    def name(self) -> str:
        return f"{self.zone} {self.product}"

    @cached_property
    def members(self) -> dict[str, Member]:
        return {m.name: m for resource in self.resources for m in resource.members}

    @cached_property
    def unexcused(self) -> list[Member]:
        return [member for member in self.members.values() if member not in self.excuses]

    @cached_property
    def revenue_rate(self) -> Decimal:
        return revenue_rate([sale for one in self.resources for sale in one.sales], self.name)

    @property
    def reasons(self) -> list[Reason]:
        """Why its excused registrations are excused, each reason once."""
        found = (self.excuses.get(member) for member in self.members.values())
        return list({id(reason): reason for reason in found if reason}.values())


def groups_of(
    case: Case, resources: Sequence[Resource], responses: Sequence[Response]
) -> list[Group]:
    excuses: dict[Member, Reason] = {}
    for response in reversed(responses):  # So that the first excuse is the one that stays.
        if excusing := _excusing(case, response):
            message = f"{response.dispatch} dispatched it, so it need not test."
            reason = Reason(message, EXCUSE, [response.row])
            excuses |= dict.fromkeys(excusing, reason)
    by_group = grouped(resources, lambda resource: (resource.zone, resource.product))
    groups = (Group(*key, by_group[key], excuses) for key in sorted(by_group))
    return [group for group in groups if group.members]


def _excusing(case: Case, response: Response) -> Sequence[Member]:
    rules, row, occasion = case.rules, response.row, response.occasion
    if rules.test_waiver == "pai_only":
        hours = [range(hour, hour + HOUR) for hour in occasion.hours]
        assessed = (overlap(hour, span) for hour in hours for span in occasion.minutes)
        if not any(minutes and case.pai_during(row.zone, minutes) for minutes in assessed):
            return ()
    if response.resource.product is not Product.LIMITED or row.subzone is None:
        return response.members
    if rules.subzone_waiver == "if_delivered":
        return [
            performance.member
            for performance in response.performances
            if not exceeds(
                performance.member.nominated_kw(row.day), mean(performance.reductions_kw)
            )
        ]
    return response.members if row.day < date(case.year.begins, 8, 15) else ()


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


class Examiner:
    """Finds the results of tests and retests."""

    def __init__(self, case: Case, gauge: Gauge) -> None:
        self._case, self._gauge = case, gauge
        self._reported = {(row.test, row.registration): row for row in case.facts.reported}

    def results(self, members: Sequence[Member], occasion: Occasion) -> dict[Member, Result]:
        """A result for each registration that is active on the day."""
        active = [member for member in members if member.fact.in_force(occasion.day)]
        return {one.member: self._result(one) for one in self._gauge.measure_all(active, occasion)}

    def _result(self, measurement: Measurement) -> Result:
        member, occasion = measurement.member, measurement.occasion
        reported = self._reported.get((occasion.name, member.name))
        subject = member.name, "in", occasion.name
        trusted = self._case.rules.result_precedence == "reported"
        if reported is not None and (trusted or not measurement.is_complete):
            kw = REPORTED_RESULT(greater(given(reported, "reduction_kw"), ZERO), *subject)
            return Result(kw, measurement, reported, is_reported=True)
        kw = RESULT(mean(measurement.reductions_kw), *subject)
        return Result(kw, measurement, reported, is_reported=False)

    def review(self, results: Mapping[Member, Result]) -> None:
        """Give findings on results that count."""
        for member, result in results.items():
            if result.is_reported:
                # One that reports without any meter data is not told that it has none.
                for one in result.measurement.sites if result.measurement.has_data else ():
                    self._gauge.review_days(one.site, result.measurement.occasion)
                continue
            self._gauge.review(result.measurement)
            reported = result.reported
            if reported is not None and exceeds(abs(reported.reduction_kw - result.kw)):
                self._case.findings.add(
                    "result_differs",
                    (member.name, reported.test),
                    f"{member.name} reported {number(reported.reduction_kw)} kW in "
                    f"{reported.test}, but its meter data gives {number(result.kw, 6)} kW, which "
                    "stands.",
                    assumed("8.3"),
                    reported,
                    result.kw,
                )

    def review_strangers(self, group: Group, test: str) -> None:
        reported = [row for row in self._reported.values() if row.test == test]
        if strangers := [row for row in reported if row.registration not in group.members]:
            self._case.findings.add(
                "result_outside_group",
                (test,),
                f"{test} has a result for {listed(row.registration for row in strangers)}, which "
                f"is not in {self._case.seller}'s {group.name} group. It is ignored.",
                stated("8", f"{TARIFF_11A}(c)"),
                *strangers,
            )


def failed(results: Mapping[Member, Result], day: date) -> Iterator[Member]:
    return (m for m, result in results.items() if exceeds(m.nominated_kw(day), result.kw))


def failing_share(case: Case, group: Group, results: Mapping[Member, Result], day: date) -> Decimal:
    everyone = group.members.values() if case.rules.failing_share_of == "group" else group.unexcused
    whole_kw = AT_STAKE(total([member.nominated_kw(day) for member in everyone]), group.name)
    failures = list(failed(results, day))
    failed_kw = total([member.nominated_kw(day) for member in failures])
    failed_kw = FAILED(failed_kw, because=[results[member].kw for member in failures])
    return FAILING_SHARE(failed_kw / whole_kw if whole_kw else ZERO, group.name)
