"""Reads a meter file of any layout, and gives an account of how it was understood."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

import polars as pl

from commands.intake.files import Dialect, File, Remarks
from commands.intake.meter_files.green_button import is_xml, read_green_button
from commands.intake.meter_files.grid import has_readings
from commands.intake.meter_files.request import MeterOptions
from commands.intake.meter_files.tabular import read_tabular
from commands.intake.packing import SCHEMA, pack
from commands.intake.sheets import Sheet, is_workbook, squashed, text_sheet
from commands.intake.submissions import Submission
from commands.intake.workbooks import sheets_of
from ledger.calendar import HOUR, clock
from ledger.errors import Problem, Refused, counted, listed
from ledger.meter import Decoded, Measure, Reading, Series
from ledger.units import ZERO, exact, number


@exact()
def read_meter_file(
    file: File, options: MeterOptions, dialect: Dialect, remarks: Remarks
) -> tuple[Submission, dict[str, str]]:
    if is_xml(file):
        source, understood = file.source, read_green_button(file, options, remarks)
    else:
        sheet = _sheet(file, options, dialect, remarks)
        source, understood = sheet.source, read_tabular(sheet, options, dialect, remarks)
    channels: dict[tuple[str, Measure], int] = {}
    rows = [
        (channels.setdefault((r.location, r.kind), len(channels)), *r[2:4], _text(r.kw), *r[5:])
        for r in understood.readings
    ]
    submission = pack(pl.DataFrame(rows, SCHEMA, orient="row"), list(channels), source, remarks)
    remarks.refuse_if_any()
    if not rows:
        raise Refused(*remarks.warnings, Problem("It has no readings to take.", source.name))
    return submission, understood.account | dict(_totals(submission))


def _text(kw: Decimal | None) -> str:
    return "" if kw is None else format(kw.normalize(), "zf")


def _sheet(file: File, options: MeterOptions, dialect: Dialect, remarks: Remarks) -> Sheet:
    if not is_workbook(file):
        return text_sheet(file, dialect, remarks)
    sheets = [sheet for sheet in sheets_of(file) if sheet.head()]
    if options.sheet is not None:
        chosen = [sheet for sheet in sheets if squashed(sheet.title) == squashed(options.sheet)]
    else:
        chosen = [sheet for sheet in sheets if len(sheets) == 1 or has_readings(sheet)]
    if len(chosen) != 1:
        titles = listed((sheet.title for sheet in sheets), 20) or "it has none with anything on it"
        raise Refused(Problem(f"Choose one of its sheets with --sheet: {titles}.", file.name))
    return chosen[0]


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
