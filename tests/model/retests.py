"""The conditions that make a retest effective."""

from datetime import timedelta
from fractions import Fraction

from tests.model.clock import JUNE_TO_OCTOBER, day_of, local


def affiliates(group, registrations):
    """The zone's unexcused members of every affiliate group that these registrations touch."""
    touched = {each.row.affiliate_group for each in registrations} - {None}
    members = {each for each in group.in_the_zone() if each.row.affiliate_group in touched}
    return members - group.excused


def retest_faults(group, retest, named):
    """The conditions that a retest breaks, judged against the results that stand in its group."""
    start, day, asked = retest.start, day_of(retest.start), retest.elected_at
    in_may_after_march = group.pjm_schedules and (group.day.month, day.month) == (3, 5)
    same_season = (day.month in JUNE_TO_OCTOBER) == (group.day.month in JUNE_TO_OCTOBER)
    conditions = {
        "data": group.has_data(named, retest.retest, start),
        "not cancelled": not retest.cancelled,
        "after the test": start >= group.test.start + group.length,
        "window": group.in_window(start, (5,) if in_may_after_march else ()),
        "season": same_season or not group.pjm_schedules,
        "affiliates": affiliates(group, named) <= named,
    }
    if retest.run_by == "seller":
        elected = asked is not None and start - asked >= 48 * 60
        conditions |= {
            "share below a quarter": group.failing_share() < Fraction(1, 4),
            "clock time": local(start).time() == local(group.test.start).time(),
            "weather": retest.similar_weather,
            "all failures or an election": group.failed() <= named or elected,
        }
    else:
        conditions |= {
            "PJM retests": group.pjm_schedules,
            "share of a quarter": group.failing_share() >= Fraction(1, 4),
            "all failures": group.failed() <= named,
            "requested": asked is not None and day_of(asked) <= group.day + timedelta(45),
            "first by PJM": not group.retested_by_pjm,
        }
    return [name for name, holds in conditions.items() if not holds]
