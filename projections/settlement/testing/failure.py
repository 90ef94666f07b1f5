"""Which test stands, and so how a group stands (rules 8.2 and 8.7)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from ledger.calendar import Month
from ledger.facts import Test
from ledger.units import ZERO
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.testing import retests, windows
from projections.settlement.testing.advice import OpenRetest, open_retest
from projections.settlement.testing.groups import EXCUSE, Group
from projections.settlement.testing.pricing import SHORTFALL, Pricing
from projections.settlement.testing.results import TestResults
from projections.settlement.testing.retests import RetestRuling, RetestStanding
from projections.tracing import (
    Ground,
    Issued,
    Reason,
    assumed,
    exceeds,
    greater,
)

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
    option: OpenRetest | None
    retest_saving: Decimal | None

    @property
    def at_stake(self) -> Decimal:
        """Its charge or, while it is pending, its exposure."""
        return self.charge.amount if self.exposure is None else self.exposure


def tests_of(terms: SellerTerms, group: Group) -> list[Test]:
    own = (t for t in terms.facts.tests if (t.zone, t.product) == (group.zone, group.product))
    return sorted(own, key=lambda test: (test.start, test.test))


def judge(terms: SellerTerms, test_results: TestResults, group: Group) -> Verdict:
    standing, grounds = _standing_test(terms, test_results, group)
    rulings = [*(standing.rulings if standing else ()), *_orphans(terms, group, standing)]
    grounds += [ruling.reason for ruling in rulings if not ruling.effective]
    pricing = Pricing(terms, group)
    pricing.review_months()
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
    if standing is not None and (option := open_retest(standing)):
        day = standing.test.day
        at_best_kw = [greater(r.kw, one.nominated_kw(day)) for one, r in standing.results.items()]
        saving = charge.amount - pricing.amount_with(at_best_kw)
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
        fault = windows.formal_fault(terms, test)
        results = {} if fault else test_results.results(group.unexcused, curtailment)
        if any(result.has_data for result in results.values()):
            counting.append(
                RetestStanding(
                    terms, group, curtailment, results, sittings=[(curtailment, results)]
                )
            )
        elif fault or group.unexcused:
            why, clause = fault or (retests.NO_DATA, assumed("8.2"))
            message = f"{test.test} does not count: {why}."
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
