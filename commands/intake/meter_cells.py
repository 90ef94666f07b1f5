"""The cells of the `meter` table, and one reading given as values, which needs no columns."""

from collections.abc import Callable
from typing import Any

from commands.intake import times
from commands.intake.cells import Cells, cells_for, choice, flag, name
from commands.intake.files import Dialect, Remarks, fault_in
from commands.intake.headers import find_header
from commands.intake.meter_columns import METER_COLUMNS
from commands.intake.numbers import NO_READING
from commands.intake.sheets import Sheet
from commands.intake.submissions import Extent, Submission
from ledger.calendar import HOUR, clock, minute_of
from ledger.errors import listed
from ledger.meter import LENGTHS, Measure, Reading, Series, runs_of


def length_fault(minutes: int) -> str | None:
    if minutes in LENGTHS:
        return None
    return f"A reading of {minutes:,} minutes cannot be settled. Use one of {listed(LENGTHS, 12)}."


def misaligned(start: int, minutes: int) -> str:
    return (
        f"A {minutes}-minute reading cannot start at {clock(start)}: it must start on a "
        "multiple of its length past the hour. Check the time, the length and the time zone."
    )


class MeterCells:
    """Reads a cell of each column, or raises ValueError. A column that is absent is blank."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells

    def location(self, text: str) -> str:
        return name(_given(text))

    def kind(self, text: str) -> Measure:
        return Measure(choice(text or Measure.LOAD, list(Measure)))

    def start(self, text: str) -> int:
        stamp = times.parse(_given(text), self._cells.order)
        if stamp.clock.second:
            raise ValueError(f"{text!r} has seconds. A reading starts on the minute.")
        return minute_of(times.the_instant(stamp))

    def minutes(self, text: str) -> int:
        minutes = self._cells.count(text) if text else HOUR
        if fault := length_fault(minutes):
            raise ValueError(fault)
        return minutes

    def kw(self, text: str) -> str:
        return "" if text.casefold() in NO_READING else format(self._cells.numbers.parse(text), "f")

    def estimated(self, text: str) -> bool:
        return flag(text or "no")


def _given(text: str) -> str:
    if not text:
        raise ValueError("It is blank. Give it a value.")
    return text


def read_one_reading(sheet: Sheet, remarks: Remarks) -> Submission | None:
    """A table of one row. Loading the library of columns would take longer than recording it."""
    if (header := find_header(sheet, METER_COLUMNS, remarks)) is None:
        return None
    *_, (row, given) = sheet.rows()
    texts = {column.name: given[index] for column, index in header.places.items()}
    cells = cells_for(sheet.name, ",", [texts["kw"]], [texts["start"]], Dialect(), remarks)
    reader, values = MeterCells(cells), dict[str, Any]()
    for column in (one.name for one in METER_COLUMNS):
        read: Callable[[str], object] = getattr(reader, column)
        try:
            values[column] = read(texts.get(column, ""))
        except ValueError as error:
            remarks.problem(fault_in(error, column), sheet.name, row)
    if len(values) < len(METER_COLUMNS):
        return None
    channel = values.pop("location"), values.pop("kind")
    reading = Reading(**values, row=row, position=0)
    if reading.start % reading.minutes:
        remarks.problem(misaligned(reading.start, reading.minutes), sheet.name, row)
        return None
    series = Series(*channel, (*runs_of([reading]),))
    return Submission(sheet.source, [series], [Extent(row, reading.kw, row)], 0)
