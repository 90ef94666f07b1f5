"""Finds the table inside a maker's file: under its title rows, above its footers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from commands.intake import limits, times
from commands.intake.files import problem_of
from commands.intake.meter_files.request import UNITS, Number
from commands.intake.meter_files.tables.tidying import tidy_times, unquoted
from commands.intake.meter_files.tables.titles import Stated, number_under, numbers_in, stated_in
from commands.intake.meter_files.tables.vocabulary import (
    DELIVERED,
    EXPORTED,
    names_delivery,
    names_export,
    words,
)
from commands.intake.numbers import NO_READING, is_number
from commands.intake.sheets import HEAD_ROWS, NumberedRow, Sheet, squashed
from commands.intake.totals import is_total, mentions_total
from ledger.errors import Doubt, Problem, Refused, listed
from ledger.events import Source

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
    source: Source
    separator: str
    stated: Stated
    numbers: list[Number]
    fields: list[Field]
    rows: list[NumberedRow]
    header_row: int | None
    exported: set[int]
    """The rows that stand in a block of export."""
    totals: list[int]
    """The rows among the readings that were passed over as totals."""
    skipped: str

    def named(self, wanted: str) -> list[Field]:
        """The columns that a user may mean, by heading or by number."""
        found = [f for f in self.fields if f.label == wanted]
        found = found or [f for f in self.fields if squashed(f.heading) == squashed(wanted) != ""]
        return found or [f for f in self.fields if wanted in (n := f"{f.index + 1}", f"column {n}")]

    def field(self, wanted: str) -> Field:
        if len(found := self.named(wanted)) != 1:
            known = listed(map(self.offered, self.fields), 30)
            raise self.refusal(f"{wanted} is not one of its columns, or is there twice: {known}.")
        return found[0]

    def offered(self, column: Field) -> str:
        """A name for a message, which leads back to this column alone."""
        is_sure = self.named(column.label) == [column] and column.label.isprintable()
        return column.label if is_sure else f"column {column.index + 1}"

    def refusal(self, message: str | Doubt) -> Refused:
        return Refused(problem_of(message, self.name))

    def which(self, option: str, cause: str, advice: str, among: Iterable[Field]) -> Refused:
        """A refusal that asks for one of some columns."""
        return self.refusal(Doubt(cause, advice, {option: [*map(self.offered, among)]}))


def has_readings(sheet: Sheet) -> bool:
    return _first_reading(list(islice(unquoted(sheet), HEAD_ROWS))) is not None


def grid_of(sheet: Sheet) -> Grid:
    if (found := _first_reading(list(islice(unquoted(sheet), HEAD_ROWS)))) is None:
        message = "No row has a date and a value. Give a meter file in CSV or XML, or a workbook."
        raise Refused(Problem(message, sheet.name))
    first, dated = found
    rows = list(islice(unquoted(sheet), limits.MAKER_ROWS + 1))
    if len(rows) > limits.MAKER_ROWS:
        message = f"It has over {limits.MAKER_ROWS:,} rows, the limit. Split it."
        raise Refused(Problem(message, sheet.name))
    last = len(rows)
    while _is_footer(rows[last - 1][1], dated):
        last -= 1
    titles, header = _above(rows[:first], dated)
    body, exported = _blocks(rows[first:last], titles, header, dated)
    totals = _totals(body, dated)
    body = [row for row in body if row[0] not in totals]
    if not body:
        raise Refused(Problem("It has no readings to take.", sheet.name))
    header_row = rows[len(titles)][0] if header else None
    tidy_times(header, body)
    width = len(header) or len(body[0][1])
    fields = [
        Field(i, header[i] if header else "", frozenset(_cell(c, i) for _, c in body) - NO_READING)
        for i in range(width)
    ]
    counts = ((len(titles), "title"), (len(rows) - last, "footer"))
    skipped = "".join(f"; {count} {what} row(s) passed over" for count, what in counts if count)
    constants = [(f.heading, min(f.texts)) for f in fields if len(f.texts) == 1]
    return Grid(
        name=sheet.name,
        source=sheet.source,
        separator=sheet.separator,
        stated=stated_in(titles, [cells for _, cells in rows[last:]]),
        numbers=numbers_of(titles, constants),
        fields=fields,
        rows=body,
        header_row=header_row,
        exported=exported,
        totals=sorted(totals),
        skipped=skipped,
    )


def numbers_of(titles: Sequence[list[str]], constants: Iterable[tuple[str, str]]) -> list[Number]:
    """Those in the titles, and in columns that never vary. Meters come before accounts."""
    found = [*numbers_in(titles), *filter(None, (number_under(*one) for one in constants))]
    return sorted(set(found))


def _blocks(
    rows: list[NumberedRow], titles: list[list[str]], header: list[str], dated: int
) -> tuple[list[NumberedRow], set[int]]:
    """The rows without the captions and headers between blocks, and which of them are export."""

    def undirected(cells: list[str]) -> set[str]:
        return set(words(" ".join(cells))) - DELIVERED - EXPORTED - {"usage", "consumption"}

    body: list[NumberedRow] = []
    exported: set[int] = set()
    is_export = "received" in words(_cell(header, dated))
    opens_with_export = any(names_export(" ".join(cells)) for cells in titles[-1:])
    for number, cells in rows:
        if _starts_like_a_date(_cell(cells, dated)) or (
            sum(map(bool, cells)) > 2 and any(map(is_number, cells)) and cells != header
        ):
            body.append((number, cells))
            exported.update([number] if is_export else ())
            continue
        text = " ".join(cells)
        is_header = len(cells) == len(header) and undirected(cells) == undirected(header)
        if names_export(text) or (is_header and _flow_of(cells) == (False, True)):
            is_export = cells != header or is_export or "received" in words(_cell(header, dated))
            opens_with_export = False
        elif names_delivery(text) or (is_header and _flow_of(cells) == (True, False)):
            if opens_with_export and cells != header:
                exported.update(earlier for earlier, _ in body)
                opens_with_export = False
            is_export = is_export and cells == header and not DELIVERED & set(words(text))
        elif not is_header and not text.casefold().startswith("data for period"):
            body.append((number, cells))
    return body, exported


def _flow_of(header: list[str]) -> tuple[bool, bool]:
    """Whether a header names delivery, and whether export."""
    said = set(words(" ".join(header)))
    uses = bool(said & {"usage", "consumption"}) and not said & EXPORTED
    return bool(said & DELIVERED) or uses, bool(said & EXPORTED)


def _totals(body: list[NumberedRow], dated: int) -> set[int]:
    """A word that every row has is the name of a channel, and marks no total."""
    found = {
        number
        for number, cells in body
        if mentions_total(_cell(cells, dated)) or any(map(is_total, cells))
    }
    return found if len(found) < len(body) else set()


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
                if index > 1 and _is_spoilt(rows[index - 1], rows[index - 2], cells, column):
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


def _is_spoilt(row: list[str], above: list[str], reading: list[str], dated: int) -> bool:
    """Whether a row between the header and the readings is one of them, with no date."""
    if (
        not len(row) == len(above) == len(reading)
        or not names_time(above[dated])
        or names_time(row[dated])
    ):
        return False
    alike = [*map(is_number, row)] == [*map(is_number, reading)]
    return alike and any(map(is_number, row)) and not any(map(is_number, above))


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
