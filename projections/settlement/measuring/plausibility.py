"""Load on an event's day that no working meter would show. It is believed, and pointed out."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.calendar import HOUR, day_of
from ledger.units import ZERO, number
from projections.settlement.measuring.load import MeteredLocation
from projections.settlement.terms.curtailments import Timing

MOST_TIMES_THE_PEAK = 5
_HOURS_THAT_MAKE_A_DAY = 20
"""A dead meter that also skips a few hours is still dead."""


def implausible(location: MeteredLocation, timing: Timing) -> str | None:
    """What is wrong with the load, as the rest of a sentence that begins with the location."""
    for day in timing.whole_days:
        if (fault := next(_faults(location, day, timing.winter), None)) is not None:
            return f"{fault} on {day_of(day.start)}"
    return None


def _faults(location: MeteredLocation, day: range, winter: bool) -> Iterator[str]:
    if (run := location.load.unbroken(day)) is not None:
        texts, minutes = run.texts(day), len(day) * HOUR
    elif (pieces := location.load.pieces(day)) is not None:
        texts = [text for run, own in pieces for text in run.texts(own)]
        minutes = sum(len(own) for _, own in pieces)
    else:
        readings = location.load.standing(day.start, day.stop)
        texts, minutes = [one.kw for one in readings], sum(one.minutes for one in readings)
    if not texts:
        return
    row = location.row
    peak_kw = row.peak_kw if winter else row.plc_kw
    # Floats only pick out the few days that are worth a look.
    highest = max(map(float, texts))
    if peak_kw and highest * float(row.meter_scale) > float(peak_kw) * (MOST_TIMES_THE_PEAK - 1):
        load_kw = Decimal(max(kw or ZERO for kw in location.load_kw(day)))
        if load_kw > peak_kw * MOST_TIMES_THE_PEAK:
            peak = "PLC" if peak_kw == row.plc_kw else "winter peak load"
            yield (
                f"reaches {number(load_kw, 3, grouped=True)} kW, over {MOST_TIMES_THE_PEAK} times "
                f"its {peak} of {number(peak_kw, 3, grouped=True)} kW,"
            )
    if minutes >= _HOURS_THAT_MAKE_A_DAY * HOUR:
        if highest <= 0:
            yield "has no load at all"
        elif float(texts[0]) == highest and len({*map(Decimal, texts)}) == 1:
            yield f"reads {number(Decimal(texts[0]), 3, grouped=True)} kW all day"
