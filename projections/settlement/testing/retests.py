"""Retests: whether each is effective, and what it replaces (rule 8.4)."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal

from ledger.calendar import day_of, eastern, minute_of
from ledger.errors import listed
from ledger.facts import Retest, RunBy
from ledger.units import number
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.settlement.testing import windows
from projections.settlement.testing.groups import Group
from projections.settlement.testing.results import Result, TestResults, failed, failing_share
from projections.tracing import Ground, Quantity, Reason, assumed, exceeds, stated

CLAUSE = stated("8.4", f"{TARIFF_11A}(b)(iii)")
OUTSIDE_THE_WINDOW = "it is outside the test window"
NO_DATA = "it has no meter data, reported result or signal"
RETESTED = Quantity("result after the retest", "kW", assumed("8.4", CLAUSE.source))


@dataclass(frozen=True, slots=True)
class RetestRuling:
    id: str
    fact: Retest
    effective: bool
    reason: Reason


def rejected(terms: SellerTerms, fact: Retest, faults: list[str], *because: Ground) -> RetestRuling:
    message = f"{fact.retest} is not effective: {'; '.join(faults)}."
    reason = terms.findings.add(
        "retest_ineffective", (fact.retest,), message, CLAUSE, fact, *because
    )
    return RetestRuling(terms.id("retest", fact.retest), fact, False, reason)


@dataclass
class RetestStanding:
    """The results that stand for a test, as retests come in."""

    terms: SellerTerms
    group: Group
    test: Curtailment
    results: dict[NominatedRegistration, Result]
    rulings: list[RetestRuling] = field(default_factory=list)
    sittings: list[tuple[Curtailment, dict[NominatedRegistration, Result]]] = field(
        default_factory=list
    )
    """The test and each effective retest, with the results taken from it."""

    @property
    def failed(self) -> list[NominatedRegistration]:
        return list(failed(self.results, self.test.day))

    @property
    def failing_share(self) -> Decimal:
        return failing_share(self.terms, self.group, self.results, self.test.day)

    def judge(self, test_results: TestResults, retests: Iterable[Retest]) -> None:
        """Take the retests in order of start, each against what stands after the earlier ones."""
        for fact in sorted(retests, key=lambda r: (r.start is None, r.start, r.retest)):
            if fact.cancelled:
                self._reject(fact, ["it was cancelled"])
                continue
            if fact.start is None:
                self._reject(
                    fact, ["it is not scheduled yet", *self._entitlement_faults(fact, None)]
                )
                continue
            curtailment = windows.curtailment_of(self.terms, fact, fact.start)
            names = set(fact.registrations)
            named = [one for one in self.group.unexcused if one.name in names]
            results = test_results.results(named, curtailment) if curtailment.hours else {}
            test_results.review_strangers(self.group, fact.retest)
            if fact.run_by is RunBy.PJM:
                windows.review_notice(self.terms, fact, curtailment.day)
            faults = [
                *self.timing_faults(curtailment.span),
                *self._entitlement_faults(fact, curtailment),
            ]
            if curtailment.hours and not any(result.has_data for result in results.values()):
                faults.append(NO_DATA)
            if faults:
                self._reject(fact, faults)
            else:
                self._accept(test_results, fact, curtailment, results)

    def _reject(self, fact: Retest, faults: list[str]) -> None:
        self.rulings.append(rejected(self.terms, fact, faults, self.failing_share))

    def _accept(
        self,
        test_results: TestResults,
        fact: Retest,
        curtailment: Curtailment,
        results: dict[NominatedRegistration, Result],
    ) -> None:
        message = f"{fact.retest} meets every condition, and is effective."
        reason = Reason(message, CLAUSE, [fact, self.failing_share])
        failures = {one.name for one in self.failed}.intersection(fact.registrations)
        affiliated = {*self.affiliates(failures)}
        replaceable = {one for one in self.results if one.name in failures or one in affiliated}
        always = self.terms.rules.retest_result == "replaces"
        taken = {
            registration: replace(
                result, kw=RETESTED(result.kw, registration.name, because=[reason])
            )
            for registration, result in results.items()
            if registration in replaceable and (always or result.kw > self.results[registration].kw)
        }
        test_results.review(taken)
        self.results = self.results | taken
        self.sittings.append((curtailment, taken))
        self.rulings.append(RetestRuling(self.terms.id("retest", fact.retest), fact, True, reason))

    def affiliates(self, names: Collection[str]) -> list[NominatedRegistration]:
        """The unexcused registrations in the zone, of any product, affiliated with some."""
        rows = self.terms.facts.registrations
        touched = {row.affiliate_group for row in rows if row.registration in names} - {None}
        return [
            one
            for one in (self.group.zone_registrations(self.test.day) if touched else ())
            if one.affiliate_group in touched and one not in self.group.excuses
        ]

    def timing_faults(self, minutes: range) -> Iterator[str]:
        terms, product = self.terms, self.group.product
        months = windows.retest_months(self.test.day)
        if minutes.start < self.test.span.stop:
            yield f"it does not lie after {self.test.name}"
        if not windows.is_in_window(terms, product, minutes, also_in=months):
            yield f"{OUTSIDE_THE_WINDOW} ({windows.describe(terms, product)})"
        elif terms.rules.pjm_schedules_tests and day_of(minutes.start).month not in months:
            yield f"it is not in the season of {self.test.name}"

    def _entitlement_faults(self, fact: Retest, curtailment: Curtailment | None) -> Iterator[str]:
        named = set(fact.registrations)
        if absent := [one.name for one in self.affiliates(named) if one.name not in named]:
            yield f"it leaves out the affiliate {listed(absent)}"
        left_out = [
            registration.name for registration in self.failed if registration.name not in named
        ]
        if fact.run_by is RunBy.SELLER:
            yield from self._seller_faults(fact, curtailment, left_out)
        else:
            yield from self._pjm_faults(fact, left_out)

    def _seller_faults(
        self, fact: Retest, curtailment: Curtailment | None, left_out: list[str]
    ) -> Iterator[str]:
        hours = self.terms.rules.election_hours
        if not self.few_failed():
            yield f"{self._share_text()}, so the seller may not retest by itself"
        if not fact.similar_weather:
            yield "similar weather is not attested"
        if curtailment is None or fact.start is None:
            return
        if eastern(curtailment.span.start).time() != eastern(self.test.span.start).time():
            yield f"it does not start at the clock time of {self.test.name}"
        elected = fact.elected_at and fact.elected_at <= fact.start - timedelta(hours=hours)
        if left_out and not elected:
            yield (
                f"it leaves out {listed(left_out)}, which failed, with no election to keep that "
                f"result {hours} hours ahead"
            )

    def _pjm_faults(self, fact: Retest, left_out: list[str]) -> Iterator[str]:
        if not self.terms.rules.pjm_schedules_tests:
            yield f"PJM ran no retests in {self.terms.year}"
        if self.few_failed():
            yield f"{self._share_text()}, so PJM does not retest"
        if left_out:
            yield f"it leaves out {listed(left_out)}, which failed"
        if fact.elected_at is None or day_of(minute_of(fact.elected_at)) > self.request_by:
            days = self.terms.rules.retest_request_days
            yield f"it was not requested by {self.request_by}, the {days}th day after the test"
        if earlier := self.retested_by_pjm():
            yield f"PJM retests once, and {earlier} was that retest"

    def few_failed(self) -> bool:
        return exceeds(self.terms.rules.retest_threshold, self.failing_share)

    def _share_text(self) -> str:
        share, threshold = Decimal(self.failing_share), Decimal(self.terms.rules.retest_threshold)
        side = "under" if self.few_failed() else "not under"
        return f"{number(share * 100, 2)}% failed, which is {side} {number(threshold * 100)}%"

    def retested_by_pjm(self) -> str | None:
        run = (r.fact.retest for r in self.rulings if r.effective and r.fact.run_by is RunBy.PJM)
        return next(run, None)

    @property
    def request_by(self) -> date:
        return self.test.day + timedelta(days=self.terms.rules.retest_request_days)
