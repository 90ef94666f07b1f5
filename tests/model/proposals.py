"""What the test-rate and event-count rulebooks charge outside a PAI."""

from collections import Counter

from tests.model.money import Instalments, resource_key
from tests.model.portfolio import penalty_rate


def _largest(shortfalls):
    worst = max(shortfalls, key=shortfalls.get)  # the earliest of equals
    return {worst: shortfalls[worst]}


def _by_event_day(shortfalls):
    on_day = Counter(dispatch.day for dispatch in shortfalls)
    return {each: mw / max(2, len(on_day)) / on_day[each.day] for each, mw in shortfalls.items()}


CHARGED_MW = {"test-rate": _largest, "event-count": _by_event_day}


def proposal_parts(year, performance):
    if year.rulebook not in CHARGED_MW:
        return
    for resource in year.resources:
        if shortfalls := performance.mean_shortfalls(resource):
            rate = penalty_rate(year.groups()[resource.group])
            for dispatch, mw in CHARGED_MW[year.rulebook](shortfalls).items():
                amount = mw * year.ucap_factor * rate * len(resource.days)
                key = resource_key(resource, "non_pai", dispatch.name)
                yield Instalments(key, dispatch, amount)
