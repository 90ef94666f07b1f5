"""What each registration achieved in a test or retest, and whether it failed (rule 8.3)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.errors import listed
from ledger.facts import ReportedResult
from ledger.units import ZERO, number
from projections.settlement.measuring.reduction import Reduction, Reductions
from projections.settlement.measuring.review import review, review_days
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.settlement.testing.groups import Group
from projections.tracing import (
    Quantity,
    assumed,
    exceeds,
    given,
    greater,
    mean,
    stated,
    total,
)

RESULT = Quantity("test result", "kW", stated("8.3", f"{TARIFF_11A}(b)"))
REPORTED_RESULT = Quantity("reported test result", "kW", assumed("8.3"))
FAILED = Quantity("nominated value that failed", "kW", assumed("8.3", f"{TARIFF_11A}(b)(iii)"))
AT_STAKE = Quantity("nominated value that the share is of", "kW", FAILED.clause)
FAILING_SHARE = Quantity("failing share", "", FAILED.clause)


@dataclass(frozen=True, slots=True)
class Result:
    """What one registration achieved in a test or retest."""

    kw: Decimal
    reduction: Reduction
    reported: ReportedResult | None
    is_reported: bool
    """The reported result stands, and not the meter data."""

    @property
    def has_data(self) -> bool:
        return self.reported is not None or self.reduction.has_data


class TestResults:
    """Finds the results of tests and retests."""

    def __init__(self, terms: SellerTerms, reductions: Reductions) -> None:
        self._terms, self._reductions = terms, reductions
        self._reported = {(row.test, row.registration): row for row in terms.facts.reported}

    def results(
        self, registrations: Sequence[NominatedRegistration], curtailment: Curtailment
    ) -> dict[NominatedRegistration, Result]:
        """A result for each registration that is active on the day."""
        return {
            one: self._result(self._reductions.of(one, curtailment))
            for one in registrations
            if one.fact.in_force(curtailment.day)
        }

    def _result(self, reduction: Reduction) -> Result:
        registration, curtailment = reduction.registration, reduction.curtailment
        reported = self._reported.get((curtailment.name, registration.name))
        subject = registration.name, "in", curtailment.name
        trusted = self._terms.rules.result_precedence == "reported"
        if reported is not None and (trusted or not reduction.is_complete):
            kw = REPORTED_RESULT(greater(given(reported, "reduction_kw"), ZERO), *subject)
            return Result(kw, reduction, reported, is_reported=True)
        kw = RESULT(mean(reduction.hourly_kw), *subject)
        return Result(kw, reduction, reported, is_reported=False)

    def review(self, results: Mapping[NominatedRegistration, Result]) -> None:
        """Give findings on results that count."""
        for registration, result in results.items():
            if result.is_reported:
                # One that reports without any meter data is not told that it has none.
                if result.reduction.has_data:
                    review_days(self._terms.findings, result.reduction)
                continue
            review(self._terms.findings, result.reduction)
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
    everyone: Iterable[NominatedRegistration] = group.zone_registrations(day)
    if terms.rules.failing_share_of != "zone":
        of_all = terms.rules.failing_share_of == "group"
        everyone = group.registrations.values() if of_all else group.unexcused
    whole_kw = AT_STAKE(total([one.nominated_kw(day) for one in everyone]), group.zone)
    failures = list(failed(results, day))
    failed_kw = total([registration.nominated_kw(day) for registration in failures])
    failed_kw = FAILED(failed_kw, because=[results[registration].kw for registration in failures])
    return FAILING_SHARE(failed_kw / whole_kw if whole_kw else ZERO, group.name)
