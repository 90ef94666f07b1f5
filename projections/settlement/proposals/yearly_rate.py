"""`test-rate` and `event-count`: a dispatch's mean shortfall, priced like a failed test."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import ONE
from projections.settlement.dispatching.shortfalls import Shortfall
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.proposals import trials
from projections.settlement.terms.charges import Charge, days_in
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, PJM_PROPOSAL
from projections.settlement.testing.groups import Group
from projections.settlement.testing.pricing import charged_days, failure_charge_rate
from projections.tracing import (
    Quantity,
    assumed,
    dustless,
    lesser,
    total,
)

EVENT_DAYS = Quantity("event days of the resource", "", assumed("10"))
SHARING_THE_DAY = Quantity("dispatches that share the day", "", assumed("10"))
TEST_RATE_CHARGE = Quantity("worst dispatch at the test failure rate", "$", assumed("10", MONITOR))
EVENT_COUNT_CHARGE = Quantity("penalty by event count", "$", assumed("10", PJM_PROPOSAL))


def charges(
    terms: SellerTerms, group: Group, resource: Resource, shortfalls: Sequence[Shortfall]
) -> Iterator[Charge]:
    dispatches = sorted(trials.dispatches(terms, shortfalls), key=trials.in_order)
    if not dispatches:
        return
    rate = failure_charge_rate(group.revenue_rate, terms.rules)
    days = total(map(days_in, charged_days(terms, resource.product)))

    def a_year_of(trial: trials.Trial) -> Decimal:
        return trial.shortfall_mw * terms.ucap_factor * rate * days

    if terms.rules.non_pai_charge == "test_rate":
        worst = max(dispatches, key=lambda trial: dustless(trial.shortfall_mw))
        part = terms.instalments(worst.name, a_year_of(worst))
        others = [trial.shortfall_mw for trial in dispatches if trial is not worst]
        # A correction may make another dispatch the worst, so the id does not name it.
        charge = resource.charge(Kind.NON_PAI, TEST_RATE_CHARGE, [part], worst.name, others)
        yield replace(charge, id=terms.id(Kind.NON_PAI, resource.name))
        return
    by_day = grouped(dispatches, lambda trial: trial.day)
    count = EVENT_DAYS(Decimal(len(by_day)), because=[trial.fact for trial in dispatches])
    share = lesser(ONE / count, terms.rules.event_count_cap)
    for day, own in by_day.items():
        each = share / SHARING_THE_DAY(Decimal(len(own)), day) if own[1:] else share
        for trial in own:
            part = terms.instalments(trial.name, a_year_of(trial) * each)
            yield resource.charge(Kind.NON_PAI, EVENT_COUNT_CHARGE, [part], trial.name)
