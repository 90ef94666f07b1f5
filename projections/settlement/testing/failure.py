"""Which test stands, the group's shortfall, and the test failure charge (rules 8.2, 8.5-8.7)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from ledger.calendar import HOUR, Days, Month
from ledger.facts import Kind, Test
from ledger.units import KW_PER_MW, ZERO
from projections.derivation.trace import (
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
from projections.rulebooks.rules import Rules
from projections.settlement.case import Case
from projections.settlement.charges import Accrual, Charge, Daily, amount_of, days_in
from projections.settlement.commitments import Period, Resource
from projections.settlement.sources import TARIFF_11A
from projections.settlement.testing import retests, windows
from projections.settlement.testing.groups import EXCUSE, Examiner, Group
from projections.settlement.testing.retests import Option, Ruling, Scoreboard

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
    scoreboard: Scoreboard | None
    rulings: Sequence[Ruling]
    exposure_ucap_mw: Decimal | None
    exposure: Decimal | None
    """What a pending group would pay if it never tested."""
    option: Option | None
    retest_saving: Decimal | None


def failure_charge_rate(revenue_rate: Decimal, rules: Rules) -> Decimal:
    """The revenue rate plus the greater of a share of it and a floor, in $/MW-day."""
    return RATE(revenue_rate + greater(rules.penalty_share * revenue_rate, rules.penalty_floor))


def tests_of(case: Case, group: Group) -> list[Test]:
    own = (t for t in case.facts.tests if (t.zone, t.product) == (group.zone, group.product))
    return sorted(own, key=lambda test: (test.start, test.test))


def formal_fault(case: Case, test: Test) -> str | None:
    """Why a test cannot count, whatever its data."""
    occasion = windows.occasion_of(test, test.start, case.rules)
    if test.cancelled:
        return "it was cancelled"
    if occasion.span.start % HOUR:
        return "it does not start on the hour"
    if not windows.is_in_window(case, test.product, occasion):
        return f"it is outside the test window ({windows.describe(case, test.product)})"
    return None


def judge(case: Case, examiner: Examiner, group: Group) -> Verdict:
    scoreboard, grounds = _standing_test(case, examiner, group)
    rulings = [*(scoreboard.rulings if scoreboard else ()), *_orphans(case, group, scoreboard)]
    grounds += [ruling.reason for ruling in rulings if not ruling.effective]
    pricing = _Pricing(case, group)
    last = windows.last_month(case, group.product)
    closed_at = case.facts.market.closings.get(last)
    billable = case.billable(scoreboard.test.day if scoreboard else last.first_day)
    exposure_ucap_mw = None
    if not group.unexcused:
        why = Reason("No registration of the group has to test.", EXCUSE, group.reasons)
        status, shortfall = Status.EXCUSED, SHORTFALL(ZERO, group.name, because=[why])
    elif scoreboard is not None:
        shortfall = pricing.shortfall([r.kw for r in scoreboard.results.values()], grounds)
        status = Status.FAILED if exceeds(shortfall) else Status.PASSED
    elif closed_at is not None and case.rules.untested_is_charged:
        why = case.findings.add(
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
    if scoreboard is not None and (option := scoreboard.option()):
        saving = charge.amount - pricing.at_best(scoreboard, billable)
    return Verdict(
        id=case.id("test", group.zone, group.product),
        group=group,
        status=status,
        shortfall_ucap_mw=shortfall,
        rate=pricing.rate,
        charge=charge,
        window_ends=last,
        scoreboard=scoreboard,
        rulings=rulings,
        exposure_ucap_mw=exposure_ucap_mw,
        exposure=exposure_ucap_mw and pricing.charge(exposure_ucap_mw, billable).amount,
        option=option,
        retest_saving=saving,
    )


def _standing_test(
    case: Case, examiner: Examiner, group: Group
) -> tuple[Scoreboard | None, list[Ground]]:
    """The test that stands, with its retests judged, and what was decided about each test."""
    counting: list[Scoreboard] = []
    grounds: list[Ground] = []
    for test in tests_of(case, group):
        windows.review_notice(case, test, test.day)
        examiner.review_strangers(group, test.test)
        occasion = windows.occasion_of(test, test.start, case.rules)
        fault = formal_fault(case, test)
        results = {} if fault else examiner.results(group.unexcused, occasion)
        if any(result.has_data for result in results.values()):
            counting.append(
                Scoreboard(case, group, occasion, results, sittings=[(occasion, results)])
            )
        elif fault or group.unexcused:
            fault = fault or "it has no meter data, reported result or signal"
            message = f"{test.test} does not count: {fault}."
            clause = windows.CLAUSE if "window" in fault else assumed("8.2")
            grounds.append(
                case.findings.add("test_not_counted", (test.test,), message, clause, test)
            )
    if not counting:
        return None, grounds
    standing = counting[-1 if case.rules.standing_test == "latest" else 0]
    name = standing.test.name
    examiner.review(standing.results)
    standing.judge(examiner, (retest for retest in case.facts.retests if retest.test == name))
    message = f"{name} stands, as the {case.rules.standing_test} of {len(counting)} that count."
    several = Reason(message, assumed("8.2"), [one.test.fact for one in counting])
    return standing, [several if len(counting) > 1 else standing.test.fact, *grounds]


def _orphans(case: Case, group: Group, standing: Scoreboard | None) -> Iterator[Ruling]:
    """Retests of a test that does not stand."""
    others = {test.test for test in tests_of(case, group)} - {standing and standing.test.name}
    for fact in case.facts.retests:
        if fact.test in others:
            fault = f"{fact.test} is not the test that stands for {group.name}"
            yield retests.rejected(case, fact, [fault])


class _Pricing:
    """Turns a group's results into a shortfall, and a shortfall into a charge."""

    def __init__(self, case: Case, group: Group) -> None:
        self._case, self._group = case, group
        self.rate = failure_charge_rate(group.revenue_rate, case.rules)

    def shortfall(self, results_kw: Sequence[Decimal], grounds: Sequence[Ground]) -> Decimal:
        group = self._group
        owed_mw = MEAN_COMMITMENT(self._summer_mean(lambda _, p: p.commitment_mw), group.name)
        owed_mw -= MEAN_DEFICIENCY(self._summer_mean(lambda _, p: p.deficiency_mw), group.name)
        if len(group.unexcused) < len(group.members):
            owed_mw -= MEAN_EXCUSED(self._summer_mean(self._excused_mw), because=group.reasons)
        provided_mw = PROVIDED(total(results_kw) / KW_PER_MW, because=grounds)
        return SHORTFALL(
            greater((owed_mw - provided_mw) * self._case.ucap_factor, ZERO), group.name
        )

    def charge(self, shortfall_ucap_mw: Decimal, billable: Month) -> Charge:
        case, group = self._case, self._group
        spans = [case.year.span]
        if case.rules.summer_period_accrual == "summer":
            spans = group.product.days_in(case.year.span, case.year)
        daily = DAILY_CHARGE(shortfall_ucap_mw * self.rate)
        parts = (Daily(billable, tuple(Accrual(days, daily) for days in spans)),)
        return Charge(
            id=case.id(Kind.TEST_FAILURE, group.zone, group.product),
            account=case.seller,
            kind=Kind.TEST_FAILURE,
            zone=group.zone,
            product=group.product,
            parts=parts,
            amount=amount_of(CHARGE, parts, case.seller, group.name),
        )

    def at_best(self, scoreboard: Scoreboard, billable: Month) -> Decimal:
        """The charge if each failed registration reached its nominated value."""
        day = scoreboard.test.day
        best = [greater(r.kw, m.nominated_kw(day)) for m, r in scoreboard.results.items()]
        return self.charge(self.shortfall(best, []), billable).amount

    def _excused_mw(self, resource: Resource, period: Period) -> Decimal:
        excused = [member for member in resource.members if member in self._group.excuses]
        return total([period.share_kw(member) for member in excused]) / KW_PER_MW

    def _summer_mean(self, of: Callable[[Resource, Period], Decimal]) -> Decimal:
        year = self._case.year
        summer = Days(year.span.first, year.month(self._case.rules.mean_last_month).last_day)
        terms = [
            (of(resource, period), days)
            for resource in self._group.resources
            for period in resource.periods
            if (days := period.days.within(summer)).length
        ]
        if all(days == summer for _, days in terms):
            return total(value for value, _ in terms)
        return total(value * days_in(days) for value, days in terms) / days_in(summer)
