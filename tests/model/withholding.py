"""What the imm-2026 rulebook withholds for runs of failures, and carries into the next year."""

from collections import namedtuple
from itertools import groupby

from tests.model.capability import Group
from tests.model.money import Accrual, resource_key, third_month_after

Occasion = namedtuple("Occasion", "start name day billable failed shortfall")


class Withholding:
    """`carried_in` and `carried` are (seller, resource) -> the MW of a run open on 31 May."""

    def __init__(self, year, performance, carried_in):
        self.year, self.performance = year, performance
        self.parts, self.carried = [], {}
        for resource in year.resources:
            if year.rulebook == "imm-2026" and resource.has_stop_loss:
                carried_mw = carried_in.get((resource.seller, resource.name))
                self._withhold(resource, self._occasions(resource, carried_mw))

    def _occasions(self, resource, carried_mw):
        """A resource's dispatches and tests in time order. What is carried is a first failure."""
        occasions = []
        if carried_mw:
            occasions.append(Occasion(0, "", self.year.days[0], self.year.june, True, carried_mw))
        for each, mw in self.performance.mean_shortfalls(resource).items():
            billable, failed = (
                third_month_after(each.day),
                self.performance.fell_short(each, resource),
            )
            occasions.append(Occasion(each.start, each.name, each.day, billable, failed, mw))
        if not occasions:
            return []
        dispatched = len(occasions) > bool(carried_mw)
        group = Group(self.year.groups()[resource.group], excused=set())
        for test, day, results in group.trials_of(resource):
            mw = sum(each.committed(day) - result for each, result in results.items())
            if dispatched or mw <= 0:
                occasions.append(
                    Occasion(test.start, test.test, day, third_month_after(day), mw > 0, mw)
                )
        return sorted(occasions)

    def _withhold(self, resource, occasions):
        """Add one part for each run of failures, withheld between the successes around it."""
        runs = [list(run) for _, run in groupby(occasions, key=lambda occasion: occasion.failed)]
        for index, run in enumerate(runs):
            if not run[0].failed:
                continue
            days, mw = self.year.days, max(each.shortfall for each in run)
            if index > 0:
                days = [day for day in days if day > runs[index - 1][-1].day]
            if index + 1 < len(runs):
                days = [day for day in days if day < runs[index + 1][0].day]
            else:
                self.carried[resource.seller, resource.name] = mw
            daily = mw * self.year.ucap_factor * resource.wdrr
            by_day = {day: min(daily, resource.payment(day)) for day in days}
            self.parts.append(
                Accrual(resource_key(resource, "withholding"), run[0].billable, by_day)
            )
