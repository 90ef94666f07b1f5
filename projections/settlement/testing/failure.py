"""Which test stands, the group's shortfall, and the test failure charge (rules 8.2, 8.5-8.7)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from ledger.calendar import HOUR, Days, Month
from ledger.facts import Kind, Test
from ledger.units import KW_PER_MW, ZERO
from projections.rulebooks.rules import Rules
from projections.settlement.portfolio.commitments import Period, Resource
from projections.settlement.terms.charges import Accrual, Charge, Daily, amount_of, days_in
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.settlement.testing import retests, windows
from projections.settlement.testing.groups import EXCUSE, Group
from projections.settlement.testing.results import TestResults
from projections.settlement.testing.retests import Option, RetestRuling, RetestStanding
from projections.tracing import (
    Ground,
    Issued,
    Quantity,
    Reason,
    assumed,
    exceeds,
    greater,
    stated,
    total,
)

_SHORTFALL = f"{TARIFF_11A}(c)"
MEAN_COMMITMENT = Quantity("summer daily average commitment", "MW", assumed("8.5", _SHORTFALL))
MEAN_DEFICIENCY = Quantity("summer daily average deficiency", "MW", assumed("8.5", _SHORTFALL))
MEAN_EXCUSED = Quantity("summer daily average excused commitment", "MW", assumed("8.5"))
PROVIDED = Quantity("load reduction provided", "MW", stated("8.5", _SHORTFALL))
SHORTFALL = Quantity("net capability testing shortfall", "MW UCAP", stated("8.5", _SHORTFALL))
RATE = Quantity("test failure charge rate", "$/MW-day", stated("8.6", f"{TARIFF_11A}(d)"))
DAILY_CHARGE = Quantity("daily test failure charge", "$/day", RATE.clause)
CHARGE = Quantity("test failure charge", "$", RATE.clause)
UNTESTED = assumed("8.7")


class Status(StrEnum):
    EXCUSED = "excused"
    PENDING = "pending"
    UNTESTED = "untested"
    PASSED = "passed"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Verdict:
    """How a test group stands."""

    id: str
    group: Group
    status: Status
    shortfall_ucap_mw: Decimal
    rate: Decimal
    charge: Charge
    window_ends: Month
    standing: RetestStanding | None
    rulings: Sequence[RetestRuling]
    exposure_ucap_mw: Decimal | None
    exposure: Decimal | None
    """What a pending group would pay if it never tested."""
    option: Option | None
    retest_saving: Decimal | None


def failure_charge_rate(revenue_rate: Decimal, rules: Rules) -> Decimal:
    """The revenue rate plus the greater of a share of it and a floor, in $/MW-day."""
    return RATE(revenue_rate + greater(rules.penalty_share * revenue_rate, rules.penalty_floor))


def tests_of(terms: SellerTerms, group: Group) -> list[Test]:
    own = (t for t in terms.facts.tests if (t.zone, t.product) == (group.zone, group.product))
    return sorted(own, key=lambda test: (test.start, test.test))


def formal_fault(terms: SellerTerms, test: Test) -> str | None:
    """Why a test cannot count, whatever its data."""
    curtailment = windows.curtailment_of(terms, test, test.start)
    if test.cancelled:
        return "it was cancelled"
    if curtailment.span.start % HOUR:
        return "it does not start on the hour"
    if not windows.is_in_window(terms, test.product, curtailment):
        return f"it is outside the test window ({windows.describe(terms, test.product)})"
    return None


def judge(terms: SellerTerms, test_results: TestResults, group: Group) -> Verdict:
    standing, grounds = _standing_test(terms, test_results, group)
    rulings = [*(standing.rulings if standing else ()), *_orphans(terms, group, standing)]
    grounds += [ruling.reason for ruling in rulings if not ruling.effective]
    pricing = _Pricing(terms, group)
    last = windows.last_month(terms, group.product)
    closed_at = terms.facts.market.closings.get(last)
    billable = terms.billable(standing.test.day if standing else last.first_day)
    exposure_ucap_mw = None
    if not group.unexcused:
        why = Reason("No registration of the group has to test.", EXCUSE, group.reasons)
        status, shortfall = Status.EXCUSED, SHORTFALL(ZERO, group.name, because=[why])
    elif standing is not None:
        shortfall = pricing.shortfall([r.kw for r in standing.results.values()], grounds)
        status = Status.FAILED if exceeds(shortfall) else Status.PASSED
    elif closed_at is not None and terms.rules.untested_is_charged:
        why = terms.findings.add(
            "untested",
            (group.zone, group.product),
            f"{group.name} had no test that counts when its window closed with {last}, so its "
            "results count as zero.",
            UNTESTED,
            Issued(f"{last} was closed", closed_at),
        )
        status, shortfall = Status.UNTESTED, pricing.shortfall([], [why, *grounds])
    else:
        why = Reason(f"No test counts yet, and the window runs through {last}.", UNTESTED, grounds)
        status, shortfall = Status.PENDING, SHORTFALL(ZERO, group.name, because=[why])
        exposure_ucap_mw = pricing.shortfall([], [])

    charge, option, saving = pricing.charge(shortfall, billable), None, None
    if standing is not None and (option := standing.option()):
        saving = charge.amount - pricing.at_best(standing, billable)
    return Verdict(
        id=terms.id("test", group.zone, group.product),
        group=group,
        status=status,
        shortfall_ucap_mw=shortfall,
        rate=pricing.rate,
        charge=charge,
        window_ends=last,
        standing=standing,
        rulings=rulings,
        exposure_ucap_mw=exposure_ucap_mw,
        exposure=exposure_ucap_mw and pricing.charge(exposure_ucap_mw, billable).amount,
        option=option,
        retest_saving=saving,
    )


def _standing_test(
    terms: SellerTerms, test_results: TestResults, group: Group
) -> tuple[RetestStanding | None, list[Ground]]:
    """The test that stands, with its retests judged, and what was decided about each test."""
    counting: list[RetestStanding] = []
    grounds: list[Ground] = []
    for test in tests_of(terms, group):
        windows.review_notice(terms, test, test.day)
        test_results.review_strangers(group, test.test)
        curtailment = windows.curtailment_of(terms, test, test.start)
        fault = formal_fault(terms, test)
        results = {} if fault else test_results.results(group.unexcused, curtailment)
        if any(result.has_data for result in results.values()):
            counting.append(
                RetestStanding(
                    terms, group, curtailment, results, sittings=[(curtailment, results)]
                )
            )
        elif fault or group.unexcused:
            fault = fault or "it has no meter data, reported result or signal"
            message = f"{test.test} does not count: {fault}."
            clause = windows.CLAUSE if "window" in fault else assumed("8.2")
            grounds.append(
                terms.findings.add("test_not_counted", (test.test,), message, clause, test)
            )
    if not counting:
        return None, grounds
    standing = counting[-1 if terms.rules.standing_test == "latest" else 0]
    name = standing.test.name
    test_results.review(standing.results)
    standing.judge(test_results, (retest for retest in terms.facts.retests if retest.test == name))
    message = f"{name} stands, as the {terms.rules.standing_test} of {len(counting)} that count."
    several = Reason(message, assumed("8.2"), [one.test.fact for one in counting])
    return standing, [several if len(counting) > 1 else standing.test.fact, *grounds]


def _orphans(
    terms: SellerTerms, group: Group, standing: RetestStanding | None
) -> Iterator[RetestRuling]:
    """Retests of a test that does not stand."""
    others = {test.test for test in tests_of(terms, group)} - {standing and standing.test.name}
    for fact in terms.facts.retests:
        if fact.test in others:
            fault = f"{fact.test} is not the test that stands for {group.name}"
            yield retests.rejected(terms, fact, [fault])


class _Pricing:
    """Turns a group's results into a shortfall, and a shortfall into a charge."""

    def __init__(self, terms: SellerTerms, group: Group) -> None:
        self._terms, self._group = terms, group
        self.rate = failure_charge_rate(group.revenue_rate, terms.rules)

    def shortfall(self, results_kw: Sequence[Decimal], grounds: Sequence[Ground]) -> Decimal:
        group = self._group
        owed_mw = MEAN_COMMITMENT(self._summer_mean(lambda _, p: p.commitment_mw), group.name)
        owed_mw -= MEAN_DEFICIENCY(self._summer_mean(lambda _, p: p.deficiency_mw), group.name)
        if len(group.unexcused) < len(group.registrations):
            owed_mw -= MEAN_EXCUSED(self._summer_mean(self._excused_mw), because=group.reasons)
        provided_mw = PROVIDED(total(results_kw) / KW_PER_MW, because=grounds)
        return SHORTFALL(
            greater((owed_mw - provided_mw) * self._terms.ucap_factor, ZERO), group.name
        )

    def charge(self, shortfall_ucap_mw: Decimal, billable: Month) -> Charge:
        terms, group = self._terms, self._group
        spans = [terms.year.span]
        if terms.rules.summer_period_accrual == "summer":
            spans = group.product.days_in(terms.year.span, terms.year)
        daily = DAILY_CHARGE(shortfall_ucap_mw * self.rate)
        parts = (Daily(billable, tuple(Accrual(days, daily) for days in spans)),)
        return Charge(
            id=terms.id(Kind.TEST_FAILURE, group.zone, group.product),
            account=terms.seller,
            kind=Kind.TEST_FAILURE,
            zone=group.zone,
            product=group.product,
            parts=parts,
            amount=amount_of(CHARGE, parts, terms.seller, group.name),
        )

    def at_best(self, standing: RetestStanding, billable: Month) -> Decimal:
        """The charge if each failed registration reached its nominated value."""
        day = standing.test.day
        best = [greater(r.kw, m.nominated_kw(day)) for m, r in standing.results.items()]
        return self.charge(self.shortfall(best, []), billable).amount

    def _excused_mw(self, resource: Resource, period: Period) -> Decimal:
        excused = [
            registration
            for registration in resource.registrations
            if registration in self._group.excuses
        ]
        return total([period.share_kw(registration) for registration in excused]) / KW_PER_MW

    def _summer_mean(self, of: Callable[[Resource, Period], Decimal]) -> Decimal:
        year = self._terms.year
        summer = Days(year.span.first, year.month(self._terms.rules.mean_last_month).last_day)
        terms = [
            (of(resource, period), days)
            for resource in self._group.resources
            for period in resource.periods
            if (days := period.days.within(summer)).length
        ]
        if all(days == summer for _, days in terms):
            return total(value for value, _ in terms)
        return total(value * days_in(days) for value, days in terms) / days_in(summer)
