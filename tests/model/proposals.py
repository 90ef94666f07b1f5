"""What the test-rate, event-count and imm-2026 rulebooks charge outside a PAI."""

from collections import namedtuple
from itertools import groupby

from tests.model.capability import Group
from tests.model.money import Accrual, Instalments, resource_key, third_month_after
from tests.model.portfolio import penalty_rate

Occasion = namedtuple("Occasion", "start name day failed shortfall")


def proposal_parts(year, dispatches, performance):
    for group in year.groups().values():
        for resource in group:
            shortfalls = {
                dispatch: performance.mean_shortfall(dispatch, resource)
                for dispatch in dispatches
                if any(call.resource is resource for call in dispatch.assessed)
            }
            if not (shortfalls and resource.has_stop_loss):
                continue
            if year.rulebook == "imm-2026":
                yield from _withholding(resource, _occasions(resource, shortfalls, performance))
            else:
                yield from _at_the_test_rate(resource, shortfalls, penalty_rate(group))


def _at_the_test_rate(resource, shortfalls, rate):
    year = resource.year
    if year.rulebook == "test-rate":
        worst = max(shortfalls, key=shortfalls.get)  # the earliest of equals
        charged_mw = {worst: shortfalls[worst]}
    elif year.rulebook == "event-count":
        charged_mw = {each: mw / max(2, len(shortfalls)) for each, mw in shortfalls.items()}
    else:
        return
    for dispatch, mw in charged_mw.items():
        amount = mw * year.ucap_factor * rate * len(year.days)
        yield Instalments(resource_key(resource, "non_pai", dispatch.name), dispatch, amount)


def _occasions(resource, shortfalls, performance):
    """A resource's dispatches and tests, with nobody excused, in time order."""
    occasions = [
        Occasion(each.start, each.name, each.day, performance.fell_short(each, resource), mw)
        for each, mw in shortfalls.items()
    ]
    group = Group(resource.year.groups()[resource.group], excused=set())
    for test, day, results in group.trials_of(resource):
        mw = sum(each.committed(day) - result for each, result in results.items())
        occasions.append(Occasion(test.start, test.test, day, mw > 0, mw))
    return sorted(occasions)


def _withholding(resource, occasions):
    """Yield one part for each run of failures, withheld between the successes around it."""
    runs = [list(run) for _, run in groupby(occasions, key=lambda occasion: occasion.failed)]
    for index, run in enumerate(runs):
        if not run[0].failed:
            continue
        days = resource.year.days
        if index > 0:
            days = [day for day in days if day > runs[index - 1][-1].day]
        if index + 1 < len(runs):
            days = [day for day in days if day < runs[index + 1][0].day]
        daily = max(each.shortfall for each in run) * resource.year.ucap_factor * resource.wdrr
        key = resource_key(resource, "withholding")
        yield Accrual(key, third_month_after(run[0].day), dict.fromkeys(days, daily))
