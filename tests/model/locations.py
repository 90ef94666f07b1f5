"""What each location owed and delivered, in each dispatch and in the test that stands."""

from tests.model.clock import is_summer
from tests.model.portfolio import ZERO, pro_rata


class Duty:
    """One location's part in one event, from the (owed, delivered) MW of each of its hours."""

    def __init__(self, event, registration, location, hours, *, is_test):
        self.event, self.is_test, self.location = event, is_test, location
        self.registration, self.resource = registration, registration.resource
        self.owed_kwh = 1000 * sum(owed for owed, _ in hours)
        self.delivered_kwh = 1000 * sum(delivered for _, delivered in hours)
        self.shortfall_kwh = 1000 * sum(max(ZERO, owed - delivered) for owed, delivered in hours)


def _nominated_kw(registration, day):
    return {
        each.location: registration.nominated_kw(each, not is_summer(day))
        for each in registration.locations(day)
    }


def _shared(mw, nominated):
    return dict.fromkeys(nominated, ZERO) | pro_rata(mw, nominated)


def commitments(registration, day):
    """Location -> its part of the registration's commitment on a day, in MW."""
    return _shared(registration.committed(day), _nominated_kw(registration, day))


def _in_a_dispatch(dispatch, call):
    nominated = _nominated_kw(call.registration, call.day)
    delivered = [hour.metered or _shared(hour.reduction, nominated) for hour in call.hours]
    for location, committed in commitments(call.registration, call.day).items():
        hours = [
            (committed * hour.fraction, reductions[location])
            for hour, reductions in zip(call.hours, delivered, strict=True)
        ]
        yield Duty(dispatch.name, call.registration, location, hours, is_test=False)


def _in_the_test(group, registration, result):
    delivered = result.metered
    if delivered is None:
        delivered = _shared(result.mw, _nominated_kw(registration, group.day))
    for location, committed in commitments(registration, group.day).items():
        hours = [(committed, delivered.get(location, ZERO))] * (group.length // 60)
        yield Duty(group.test.test, registration, location, hours, is_test=True)


def all_duties(settlement):
    for dispatch in settlement.dispatches:
        for call in dispatch.assessed:
            yield from _in_a_dispatch(dispatch, call)
    for group in settlement.groups:
        for registration, result in group.results.items():
            yield from _in_the_test(group, registration, result)
