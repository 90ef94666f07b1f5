"""Random meter readings and control signals that give a chosen level of performance."""

from datetime import date, timedelta

from tests.model.clock import day_of, hours_touched, is_summer
from tests.model.random_year.draft import at, decimal, stamp

# Ranges of the reduction, as a multiple of the nominated value.
GOOD, SHORT, NOTHING, MIXED = (1.02, 1.5), (0.3, 0.95), (-0.2, 0), (0.5, 1.4)


def add_performance(draft, registration, start, end, level, gaps=0.0):
    """Meter or signal a registration through a time range. `gaps` is the rate of missing data."""
    if registration.method == "LDLC":
        _add_signals(draft, registration, start, end, level)
        return
    is_winter = not is_summer(day_of(start))
    for location in registration.locations(day_of(start)):
        peak = registration.peak_kw(location, is_winter) / location.loss_factor
        nominated = registration.nominated_kw(location, is_winter) / location.loss_factor
        for hour in hours_touched(start, end):
            drop = nominated * draft.rng.uniform(*level)
            by_minute = registration.row.minute_data and end - start < 300 and draft.chance(0.8)
            length = 1 if by_minute else draft.pick(60, 60, 60, 60, 60, 60, 30, 30, 15, 15, 5)
            metered = (peak - drop) / location.meter_scale
            _add_hour(draft, location.location, "load", hour, length, metered, gaps)
            if registration.method == "GLD":
                usual = peak * draft.rng.uniform(1 if level == GOOD else 0.8, 1.2)
                length = draft.pick(60, 60, 30)
                _add_hour(draft, location.location, "comparison", hour, length, usual, gaps)


def _add_hour(draft, location, kind, hour, length, kw, gaps):
    if draft.facts.readings.get((location, kind, hour)):
        return
    starts = range(hour, hour + 60, length)
    gap = draft.maybe(gaps, draft.pick(*starts))
    for start in starts:
        if start == gap and draft.chance(0.5):
            continue
        value = None if start == gap else decimal(kw * draft.rng.uniform(0.98, 1.02), 1)
        draft.add(
            "meter", location=location, start=stamp(start), kind=kind, kw=value, minutes=length
        )


def _add_signals(draft, registration, start, end, level):
    covering = [(start - draft.pick(0, 10), end + draft.pick(0, 10))]
    middle = (start + end) // 2
    falling_short = draft.pick([], [(start + 1, end)], [(start, middle), (middle, end)])
    covers = level == GOOD or (level == MIXED and draft.chance(0.7))
    own = [row for row in draft.facts.rows("signals") if row.registration == registration.name]
    for first, last in covering if covers else falling_short:
        if not any(row.start < last and first < row.end for row in own):
            name = registration.name
            draft.add("signals", registration=name, start=stamp(first), end=stamp(last))


def with_whole_days(book, rng):
    """The book with its patchy loads replaced: every location has every hour of each metered day."""
    days = sorted({date.fromisoformat(row["start"][:10]) for row in book.get("meter", ())})
    rows = [row for row in book.get("meter", ()) if row["kind"] != "load"]
    for site in {row["location"]: row for row in book["locations"]}.values():
        length = rng.choice((60, 60, 30, 15))
        peak = float(site["plc_kw"]) / float(site.get("meter_scale") or 1)
        for day in days:
            for start in range(at(day, 0), at(day + timedelta(1), 0), length):
                kw = decimal(peak * rng.uniform(0, 1.1), 1)
                reading = {"location": site["location"], "start": stamp(start), "kind": "load"}
                rows.append(reading | {"kw": kw, "minutes": str(length)})
    return book | {"meter": rows}
