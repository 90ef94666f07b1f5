"""Which registrations a dispatch excuses from testing."""

from datetime import date

from tests.model.dispatches import pai_row


def _has_excusing_minute(call):
    year = call.resource.year
    minutes = [minute for minute in call.minutes if call.is_in_window(minute)]
    if year.rulebook == "manual-18-2025":
        return any(pai_row(year, call.resource.zone, minute) for minute in minutes)
    return bool(minutes)


def excuses(call):
    first_year = call.resource.year.first_year
    if not _has_excusing_minute(call):
        return False
    if call.resource.product != "limited" or not call.row.subzone:
        return True
    if first_year in (2012, 2013):
        return bool(call.hours) and call.mean_reduction() >= call.registration.nominated(call.day)
    return call.day < date(first_year, 8, 15)


def excused_registrations(dispatches):
    calls = [call for dispatch in dispatches for call in dispatch.calls.values()]
    return {call.registration for call in calls if excuses(call)}
