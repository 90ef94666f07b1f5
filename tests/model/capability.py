"""Capability tests: which test stands, the results after retests, and the failure charge."""

from collections import namedtuple

from tests.model.clock import (
    JUNE_TO_OCTOBER,
    JUNE_TO_SEPTEMBER,
    NOVEMBER_TO_MARCH,
    day_of,
    hours_touched,
    is_available,
    is_business_day,
    is_summer,
    local,
    month_number,
)
from tests.model.dispatches import pai_row
from tests.model.money import Accrual, Key, third_month_after
from tests.model.portfolio import ZERO, mean, penalty_rate
from tests.model.reductions import (
    is_signalled,
    location_reduction_kw,
    metered_mw,
    reduction_mw,
    signals_during,
)
from tests.model.retests import affiliates, retest_faults

PJM_SCHEDULES_FROM = 2023

# A registration's result in one sitting. `metered` is the mean MW of each of that day's locations,
# or None where the figure exists only for the registration.
Result = namedtuple("Result", "mw day metered")


class Group:
    """One seller's registrations of one product in one zone, and their standing results."""

    def __init__(self, resources, excused):
        self.resources, self.year = resources, resources[0].year
        self.key = self.seller, self.zone, self.product = resources[0].group
        self.excused = excused
        self.members = [each for resource in resources for each in resource.registrations]
        self.unexcused = [each for each in self.members if each not in excused]
        self.pjm_schedules = self.year.first_year >= PJM_SCHEDULES_FROM
        self.length = 120 if self.pjm_schedules else 60
        self.rate = penalty_rate(resources)
        self.results = {}  # registration -> the result that stands
        self.faults = {}  # test or retest -> the conditions that it breaks
        self.retested_by_pjm = False
        tests = [t for t in self.year.facts.rows("tests") if self._is_own(t)]
        self.faults |= {test.test: self._test_faults(test) for test in tests}
        counting = [test for test in tests if not self.faults[test.test]]
        self.test = max(counting, key=lambda test: (test.start, test.test), default=None)
        if self.test:
            self.day = day_of(self.test.start)
            for each in self._active(self.test.start):
                self.results[each] = self._result(each, self.test.test, self.test.start)
            self._apply_retests()

    def _is_own(self, test):
        return (test.seller, test.zone, test.product) == self.key

    def _active(self, start):
        return [each for each in self.unexcused if each.is_active(day_of(start))]

    def _hours(self, start):
        return range(start, start + self.length, 60)

    def in_window(self, start, extra_months=()):
        hours = hours_touched(start, start + self.length)
        return all(self._is_open(hour, extra_months) for hour in hours)

    def _is_open(self, hour, extra_months):
        day = day_of(hour)
        if not self.pjm_schedules:
            return is_summer(day) and is_available(self.product, self.year.first_year, hour)
        months = JUNE_TO_OCTOBER + (() if self.product == "summer_period" else NOVEMBER_TO_MARCH)
        in_months = day.month in months + extra_months
        return in_months and is_business_day(day) and 11 <= local(hour).hour < 18

    def _in_elected_dispatch(self, test):
        start, end = test.start, test.start + self.length
        inside_a_row = any(
            (row.dispatch, row.zone) == (test.dispatch, self.zone)
            and row.start <= start
            and end <= row.end
            for row in self.year.facts.rows("dispatches")
        )
        return inside_a_row and not any(pai_row(self.year, self.zone, m) for m in range(start, end))

    def last_window_month(self):
        first_year = self.year.first_year
        if not self.pjm_schedules:
            ends_in_september = self.product in ("limited", "base")
            return month_number(first_year, 9) if ends_in_september else self.year.may
        if self.product == "summer_period":
            return month_number(first_year, 10)
        return month_number(first_year + 1, 3)

    def _reported(self, registration, name):
        row = self.year.facts.tables["test_results"].get((name, registration.name))
        return row.reduction_kw / 1000 if row else None

    def _measurable(self, registration, start):
        """For each location and test hour, whether the meter data gives a reduction."""
        return [
            location_reduction_kw(registration, location, day_of(start), hour) is not None
            for location in registration.locations(day_of(start))
            for hour in self._hours(start)
        ]

    def has_data(self, registrations, name, start):
        """Whether a sitting has data for any of these that are the group's to test that day."""
        tested = [each for each in self._active(start) if each in registrations]
        return any(self._has_own_data(each, name, start) for each in tested)

    def _has_own_data(self, registration, name, start):
        if self._reported(registration, name) is not None:
            return True
        if registration.method == "LDLC":
            return bool(signals_during(registration, start, start + self.length))
        return any(self._measurable(registration, start))

    def _result(self, registration, name, start):
        span = start, start + self.length
        if registration.method == "LDLC":
            complete = is_signalled(registration, *span)
        else:
            complete = all(self._measurable(registration, start) or [False])
        reported = self._reported(registration, name)
        day, hours = day_of(start), self._hours(start)
        if not complete and reported is not None:
            return Result(reported, day, None)
        mw = mean(reduction_mw(registration, day, span, hour) for hour in hours)
        if registration.method == "LDLC":
            return Result(mw, day, None)
        hourly = [metered_mw(registration, day, hour) for hour in hours]
        return Result(mw, day, {name: mean(hour[name] for hour in hourly) for name in hourly[0]})

    def _test_faults(self, test):
        if test.cancelled:
            return ["not cancelled"]
        if not (self._in_elected_dispatch(test) if test.dispatch else self.in_window(test.start)):
            return ["window"]
        if not self.has_data(self.members, test.test, test.start):
            return ["data"]
        return []

    def trials_of(self, resource):
        """Each test that counts for one resource by itself, with its day and its results."""
        for test in filter(self._is_own, self.year.facts.rows("tests")):
            own = [each for each in self._active(test.start) if each in resource.registrations]
            if self.has_data(own, test.test, test.start) and not self._test_faults(test):
                results = {each: self._result(each, test.test, test.start).mw for each in own}
                yield test, day_of(test.start), results

    def failed(self):
        return {each for each in self.results if self.results[each].mw < each.nominated(self.day)}

    def in_the_zone(self):
        """The seller's registrations of every product in the zone, as of the test's day."""
        return [
            each
            for each in self.year.registrations.values()
            if (each.resource.seller, each.resource.zone) == (self.seller, self.zone)
            and each.is_active(self.day)
            and (each.product != "summer_period" or is_summer(self.day))
        ]

    def failing_share(self):
        whole = sum(each.nominated(self.day) for each in self.in_the_zone())
        return sum(each.nominated(self.day) for each in self.failed()) / whole if whole else ZERO

    def _apply_retests(self):
        rows = self.year.facts.rows("retests")
        scheduled = [row for row in rows if row.test == self.test.test and row.start is not None]
        for retest in sorted(scheduled, key=lambda row: (row.start, row.retest)):
            named = {self.year.registrations[name] for name in retest.registrations}
            self.faults[retest.retest] = retest_faults(self, retest, named)
            if self.faults[retest.retest]:
                continue
            self.retested_by_pjm |= retest.run_by == "pjm"
            failures = named & self.failed()
            replaced = named & (failures | affiliates(self, failures))
            for each in self._active(retest.start):
                if each in replaced and each in self.results:
                    self.results[each] = self._result(each, retest.retest, retest.start)

    def outcome(self, last_closed):
        """The status and the shortfall in UCAP MW, given the last closed month."""
        if not self.unexcused:
            return "excused", ZERO
        if not self.test and last_closed < self.last_window_month():
            return "pending", ZERO
        days = [day for day in self.year.days if day.month in JUNE_TO_SEPTEMBER]
        # Commitment less deficiency less the excused shares is the unexcused shares.
        owed = sum(mean(each.committed(day) for day in days) for each in self.unexcused)
        delivered = sum(result.mw for result in self.results.values())
        shortfall = max(ZERO, owed - delivered) * self.year.ucap_factor
        if not self.test:
            return "untested", shortfall
        return "failed" if shortfall else "passed", shortfall

    def part(self, last_closed):
        _, shortfall = self.outcome(last_closed)
        billable = third_month_after(self.day) if self.test else self.last_window_month() + 3
        by_day = dict.fromkeys(self.resources[0].days, shortfall * self.rate)
        return Accrual(Key(self.seller, "test_failure", self.zone, self.product), billable, by_day)
