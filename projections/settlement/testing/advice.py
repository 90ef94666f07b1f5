"""The retest that a seller could still hold or ask for, in terms that make it effective."""

from dataclasses import dataclass
from datetime import date, time

from ledger.calendar import HOUR, ONE_DAY, Days, at, eastern, is_business_day
from ledger.facts import RunBy
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.testing import windows
from projections.settlement.testing.retests import RetestStanding


@dataclass(frozen=True, slots=True)
class OpenRetest:
    run_by: RunBy
    failed: list[NominatedRegistration]
    affiliates: list[NominatedRegistration]
    """The others that it must name."""
    days: list[date]
    """Those on which it could be held."""
    clock_time: time | None
    """When the seller's own must start. PJM chooses the time of its own."""
    elect_by: int | None
    """The last minute to elect to keep other results, for a retest on the last day."""
    request_by: date | None


def open_retest(standing: RetestStanding) -> OpenRetest | None:
    rules, failures = standing.terms.rules, standing.failed
    by_pjm = not standing.few_failed()
    if not failures or (by_pjm and (not rules.pjm_schedules_tests or standing.retested_by_pjm())):
        return None
    clock_time = None if by_pjm else eastern(standing.test.span.start).time()
    # An earlier one would be judged before those that have already changed who failed.
    after = max(sitting.day for sitting, _ in standing.sittings)
    months = windows.retest_months(standing.test.day) if rules.pjm_schedules_tests else None
    days = [
        day
        for day in Days(after + ONE_DAY, standing.terms.year.span.last).each()
        if (months is None or (day.month in months and is_business_day(day)))
        and _could_be_held(standing, day, clock_time)
        and any(one.fact.in_force(day) and one.locations_on(day) for one in failures)
    ]
    if not days:
        return None
    names = {one.name for one in failures}
    return OpenRetest(
        RunBy.PJM if by_pjm else RunBy.SELLER,
        failures,
        [one for one in standing.affiliates(names) if one.name not in names],
        days,
        clock_time,
        None if clock_time is None else _start(days[-1], clock_time) - rules.election_hours * HOUR,
        standing.request_by if by_pjm else None,
    )


def _start(day: date, clock_time: time) -> int:
    return at(day, clock_time.hour) + clock_time.minute


def _could_be_held(standing: RetestStanding, day: date, clock_time: time | None) -> bool:
    start = _start(day, clock_time or time(standing.terms.rules.test_opens % 24))
    return not any(standing.timing_faults(windows.span_from(standing.terms, start)))
