"""Finds the table inside a maker's file: under its title rows, above its footers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from commands.intake import limits, times
from commands.intake.meter_files.request import UNITS
from commands.intake.numbers import NO_READING, is_number
from commands.intake.sheets import NumberedRow, Sheet, squashed
from ledger.errors import Problem, Refused, listed

_DATE_COLUMNS = 30
_TIME_WORDS = {
    "date",
    "time",
    "datetime",
    "timestamp",
    "day",
    "start",
    "end",
    "ending",
    "beginning",
}


def words(text: str) -> list[str]:
    """`IntervalStart (UTC)` as interval, start, utc."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|[0-9]+", spaced.casefold())


@dataclass(frozen=True, eq=False)
class Field:
    """One column of the table."""

    index: int
    heading: str
    texts: frozenset[str]
    """Its distinct cells, without the blanks."""

    @cached_property
    def words(self) -> set[str]:
        return set(words(self.heading))

    @property
    def label(self) -> str:
        return self.heading or f"column {self.index + 1}"

    def is_mostly(self, test: Callable[[str], object]) -> bool:
        """A few bad cells must not change what a column is taken for: they are row errors."""
        some = sorted(self.texts)[:: max(len(self.texts) // 200, 1)]
        return bool(some) and 2 * sum(bool(test(text)) for text in some) >= len(some)


@dataclass(frozen=True)
class Grid:
    name: str
    separator: str
    titles: str
    """The text of the rows above the header."""
    fields: list[Field]
    rows: list[NumberedRow]
    has_header: bool
    skipped: str

    def field(self, wanted: str) -> Field:
        """The column that a user names, by its heading or its number."""
        found = [f for f in self.fields if f.heading == wanted]
        found = found or [f for f in self.fields if squashed(f.heading) == squashed(wanted) != ""]
        found = found or [f for f in self.fields if str(f.index + 1) == wanted]
        if len(found) != 1:
            known = listed((field.label for field in self.fields), 30)
            raise self.refusal(f"{wanted} is not one of its columns, or is there twice: {known}.")
        return found[0]

    def refusal(self, message: str) -> Refused:
        return Refused(Problem(message, self.name))


def has_readings(sheet: Sheet) -> bool:
    return _first_reading(sheet.head()) is not None


def grid_of(sheet: Sheet) -> Grid:
    if (found := _first_reading(sheet.head())) is None:
        message = "No row has a date and a value. Give a meter file in CSV, .xlsx or XML."
        raise Refused(Problem(message, sheet.name))
    first, dated = found
    rows = list(islice(sheet.rows(), limits.MAKER_ROWS + 1))
    if len(rows) > limits.MAKER_ROWS:
        message = f"It has over {limits.MAKER_ROWS:,} rows, the limit. Split it."
        raise Refused(Problem(message, sheet.name))
    last = len(rows)
    while _is_footer(rows[last - 1][1], dated):
        last -= 1
    titles, header = _above(rows[:first], dated)
    body = [row for row in rows[first:last] if row[1] != header]
    width = len(header) or len(body[0][1])
    for index, heading in enumerate(header):
        if {"time", "hhmm"} & set(words(heading)):
            _unpack_clock_times(body, index)
    fields = [
        Field(i, header[i] if header else "", frozenset(_cell(c, i) for _, c in body) - NO_READING)
        for i in range(width)
    ]
    counts = ((len(titles), "title"), (len(rows) - last, "footer"))
    skipped = "".join(f"; {count} {what} row(s) passed over" for count, what in counts if count)
    text = "\n".join(" ".join(cells) for cells in titles)
    return Grid(sheet.name, sheet.separator, text, fields, body, bool(header), skipped)


def _unpack_clock_times(body: list[NumberedRow], index: int) -> None:
    """Rewrite a column of 15, 30 ... 2400 as 0:15, 0:30 ... 24:00."""
    rows = [cells for _, cells in body if _cell(cells, index)]
    packed = all(re.fullmatch("[0-9]|[0-2]?[0-9]?[0-5][0-9]", cells[index]) for cells in rows)
    if packed and any(len(cells[index]) > 2 for cells in rows):
        for cells in rows:
            cells[index] = "{}:{:02}".format(*divmod(int(cells[index]), 100))


def _cell(cells: list[str], index: int) -> str:
    text = cells[index] if index < len(cells) else ""
    return "" if text.casefold() in NO_READING else text


def _first_reading(head: list[NumberedRow]) -> tuple[int, int] | None:
    """The index of the first row of readings, and of the column that has its date."""
    rows = [cells for _, cells in head]
    for index, cells in enumerate(rows):
        above, below = rows[index - 1] if index else [], rows[index + 1 : index + 2]
        for column in (n for n in range(len(cells)) if min(n, len(cells) - n) < _DATE_COLUMNS):
            if _holds_a_reading(cells, column, above, below):
                # Rows above it whose dates are malformed are readings too, and will be errors.
                while index and _is_like(rows[index - 1], cells, column):
                    index -= 1
                return index, column
    return None


def _holds_a_reading(
    cells: list[str], column: int, above: list[str], below: list[list[str]]
) -> bool:
    """Whether a row is a reading, and not a title with a date in it such as `From, 2027-06-01`."""
    text = cells[column]
    if names_time(cells[0]):
        return False
    if names_time(_cell(above, column)):
        return times.is_written_date(text) or bool(times.COUNTED.fullmatch(text))
    others = (_cell(cells, index) for index in range(len(cells)) if index != column)
    return (
        times.is_written_date(text)
        and any(is_number(other) for other in others)
        and all(_starts_like_a_date(_cell(row, column)) for row in below)
    )


def _is_like(row: list[str], reading: list[str], dated: int) -> bool:
    if len(row) != len(reading) or not _starts_like_a_date(row[dated]):
        return False
    return row[:dated] == reading[:dated] and not re.search(r"[^\W\d_]{4}", row[dated])


def names_time(heading: str) -> bool:
    return not re.search("[0-9]{4}", heading) and bool(_TIME_WORDS & set(words(heading)))


def _starts_like_a_date(text: str) -> bool:
    return text[:1].isdigit() or times.is_written_date(text)


def _is_footer(cells: list[str], dated: int) -> bool:
    """A last row with no date is a footer, unless it is all figures: then its date is missing."""
    text = _cell(cells, dated)
    if times.is_written_date(text):
        return False
    if re.match("[0-9]+ [^\\W\\d_]", text):
        return True
    return not _starts_like_a_date(text) and not all(is_number(cell) for cell in cells if cell)


def _is_units_row(row: list[str], above: list[str], dated: int) -> bool:
    if len(row) != len(above) or not _cell(above, dated):
        return False
    bracketed = all(cell[0] + cell[-1] in ("()", "[]") for cell in row if cell)
    under_time = names_time(above[dated]) and all(above) and not names_time(row[dated])
    has_unit = any(squashed(cell) in UNITS for cell in row)
    return bracketed or (has_unit and (under_time or not row[dated]))


def _above(rows: list[NumberedRow], dated: int) -> tuple[list[list[str]], list[str]]:
    """The title rows and the header. A row of units under the header is joined to it."""
    above = [cells for _, cells in rows]
    units: list[str] = []
    if len(above) > 1 and _is_units_row(above[-1], above[-2], dated):
        units = above.pop()
    if (
        not above
        or len(above[-1]) <= dated
        or sum(map(bool, above[-1])) < 1 + bool(above[-1][dated])
    ):
        return above, []
    header = above.pop()
    return above, [
        f"{cell} ({unit})" if (unit := _cell(units, i)) else cell for i, cell in enumerate(header)
    ]
