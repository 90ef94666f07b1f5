"""Load reductions, from meter readings and control signals."""

from tests.model.clock import hours_touched, is_summer
from tests.model.portfolio import ZERO, mean


def _minutes_inside(reading, hour):
    return max(0, min(reading.start + reading.minutes, hour + 60) - max(reading.start, hour))


def _complete_readings(registration, location, kind, hour):
    """The readings of the 60 minutes from `hour`, or none at all if any part is missing."""
    readings = registration.year.facts.readings
    present = [
        reading
        for clock_hour in hours_touched(hour, hour + 60)
        for reading in readings.get((location.location, kind, clock_hour), {}).values()
        if reading.kw is not None and _minutes_inside(reading, hour)
    ]
    return present if sum(_minutes_inside(reading, hour) for reading in present) == 60 else []


def _hourly_kw(readings, hour):
    return sum(reading.kw * _minutes_inside(reading, hour) for reading in readings) / 60


def has_minute_data(registration, day, hour):
    """Whether one-minute data is approved, and complete in this hour at every location of `day`."""
    return registration.row.minute_data and all(
        len(_complete_readings(registration, location, "load", hour)) == 60
        for location in registration.locations(day)
    )


def location_reduction_kw(registration, location, day, hour, minutes=None):
    """A location's reduction in the season of `day`, or None if the hour is not measurable.

    With `minutes`, the load is the mean of just those one-minute readings.
    """
    readings = _complete_readings(registration, location, "load", hour)
    if not readings:
        return None
    if minutes is None:
        metered = _hourly_kw(readings, hour)
    else:
        metered = mean(reading.kw for reading in readings if reading.start in minutes)
    load = max(ZERO, metered * location.meter_scale)
    reduction = registration.peak_kw(location, not is_summer(day)) - load * location.loss_factor
    if registration.method == "GLD":
        comparison = _complete_readings(registration, location, "comparison", hour)
        if not comparison:
            return None
        reduction = min(reduction, (_hourly_kw(comparison, hour) - load) * location.loss_factor)
    return max(ZERO, reduction)


def metered_mw(registration, day, hour, minutes=None):
    """Each location of `day` with its reduction, or None for a registration that is not metered."""
    if registration.method == "LDLC":
        return None
    return {
        each.location: (location_reduction_kw(registration, each, day, hour, minutes) or ZERO)
        / 1000
        for each in registration.locations(day)
    }


def signals_during(registration, start, end):
    return [
        signal
        for signal in registration.year.facts.rows("signals")
        if signal.registration == registration.name and signal.start < end and start < signal.end
    ]


def is_signalled(registration, start, end):
    """Whether one control signal covers a whole time range."""
    signals = signals_during(registration, start, end)
    return any(signal.start <= start and end <= signal.end for signal in signals)


def reduction_mw(registration, day, span, hour, minutes=None):
    """A registration's reduction in one hour of `span`, a dispatch row's or test's (start, end)."""
    if registration.method == "LDLC":
        return registration.nominated(day) if is_signalled(registration, *span) else ZERO
    return sum(metered_mw(registration, day, hour, minutes).values(), ZERO)
