"""The control totals of meter files, taken from the very readings that would be recorded."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from commands.intake.submissions import Submission
from ledger.calendar import HOUR, clock, hull
from ledger.errors import Problem, counted, listed
from ledger.meter import Decoded, Reading, Series, size_of, span_of
from ledger.units import ZERO, exact, number

_COLUMNS = ("file", "status", "location", "readings", "from", "to", "peak_kw", "note")


def line_of(
    file: str, submission: Submission | None, said: Sequence[Problem]
) -> dict[str, str | None]:
    """A file's line in the summary. One without a submission was left out."""
    line: dict[str, str | None] = dict.fromkeys(_COLUMNS)
    line |= {"file": file, "status": "left out" if not submission else "check" if said else "ok"}
    if said:
        line["note"] = said[0].message + (f" And {len(said) - 1:,} more." if said[1:] else "")
    if submission:
        span = hull([span_of(series.runs) for series in submission.series])
        line |= {
            "location": listed(dict.fromkeys(one.location for one in submission.series), 3),
            "readings": str(sum(size_of(series.runs) for series in submission.series)),
            "from": clock(span.start),
            "to": clock(span.stop),
            "peak_kw": str(max(Decimal(one.largest_kw or 0) for one in submission.extents)),
        }
    return line


@exact()
def totals(submission: Submission) -> dict[str, str]:
    return dict(_totals(submission))


def _totals(submission: Submission) -> Iterator[tuple[str, str]]:
    """The control totals, taken from the very readings that would be recorded."""
    by_series = [_readings(series) for series in submission.series]
    every = [reading for readings in by_series for reading in readings]
    present = [reading for reading in every if reading.kw]
    yield "locations", listed(dict.fromkeys(series.location for series in submission.series), 8)
    yield "interval", f"{listed(sorted({reading.minutes for reading in every}))} minutes"
    first, last = min(r.start for r in every), max(r.start + r.minutes for r in every)
    yield "span", f"{clock(first)} to {clock(last)}"
    counts = [
        (len(every) - len(present), "blank"),
        (sum(reading.estimated for reading in present), "estimated"),
        (submission.repeats, "given again with the same value"),
    ]
    notes = "".join(f"; {count:,} {what}" for count, what in counts if count)
    yield "readings", f"{len(present):,} with a value{notes}"
    gaps = [
        range(one.start + one.minutes, following.start)
        for readings in by_series
        for one, following in pairwise(reading for reading in readings if reading.kw)
        if one.start + one.minutes < following.start
    ]
    hours = number(Decimal(sum(map(len, gaps))) / HOUR, 2, grouped=True)
    where = f", {hours} hours in all, the first from {clock(gaps[0].start)}" if gaps else ""
    yield "gaps", f"{counted(len(gaps), 'gap')}{where}" if gaps else "none"
    kwh = sum((Decimal(reading.kw) * reading.minutes for reading in present), ZERO) / HOUR
    large = f" ({number(kwh / 1000, grouped=True)} MWh)" if kwh >= 1_000_000 else ""
    yield "total", f"{number(kwh, 9, grouped=True)} kWh{large}"


def _readings(series: Series) -> list[Reading]:
    return [r for run in series.runs for r in Decoded(run).all()]
