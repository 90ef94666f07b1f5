"""A short cut for a month's files, most of which differ from another only in values and names.

The times of such a file are not placed again. Any other difference sends it the long way.
"""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from operator import itemgetter

from commands.intake import limits
from commands.intake.files import File, Remarks
from commands.intake.meter_files.dials import looks_like_a_dial
from commands.intake.meter_files.request import (
    Extracted,
    MeterFile,
    MeterOptions,
    Plain,
    Unit,
    kw_text,
)
from commands.intake.meter_files.tables.grid import Grid, numbers_of
from commands.intake.meter_files.tables.titles import Stated, number_under, stated_in
from commands.intake.submissions import Extent, Submission
from commands.intake.totals import is_total
from ledger.calendar import HOUR
from ledger.errors import Problem
from ledger.joined import count_of
from ledger.meter import Decoded

_KEPT, _FEW_BLANKS = 32, 2
_NUMBER = rf"-?[0-9]{{1,{limits.WHOLE_DIGITS}}}+(?:\.[0-9]{{1,{limits.DECIMAL_PLACES}}}+)?+"
_ALL_PLAIN = re.compile(rf"(?:{_NUMBER})?+(?:,(?:{_NUMBER})?+)*+").fullmatch
_IS_A_NAME = re.compile(r"[\w.-]*[0-9][\w.-]*").fullmatch


@dataclass(frozen=True)
class _Precedent:
    titles: int
    head: list[str]
    """The lines from the header up to the first reading."""
    stated: Stated
    headings: list[str]
    fixed: dict[int, list[str]]
    """The columns that must be the same."""
    names: list[int]
    """The columns that must have one name throughout."""
    plain: Plain
    rows: list[int]
    """Of each reading, in time order."""
    in_time_order: Callable[[list[str]], tuple[str, ...]] | None
    unit: Unit
    minutes: int
    named_as_dial: bool
    read: MeterFile
    warnings: list[Problem]


class Precedents:
    def __init__(self) -> None:
        self._known: list[_Precedent] = []
        self._as_kw = cache(
            lambda factor: cache(lambda text: text and kw_text(Decimal(text) * factor))
        )

    def add(
        self, file: File, grid: Grid, extracted: Extracted, read: MeterFile, remarks: Remarks
    ) -> None:
        plain, options, first = extracted.plain, read.options, grid.rows[0][0]
        if not (plain and grid.header_row and grid.separator == "," and len(extracted.series) == 1):
            return
        [stamped], [series] = extracted.series.values(), read.submission.series
        lines, width = _text(file).split("\n", first - 1), len(grid.fields)
        cells = _cells(lines[-1], len(grid.rows), width)
        readings = [one for run in series.runs for one in Decoded(run).all()]
        rows, body = [one.row for one in readings], list(range(first, first + len(grid.rows)))
        if (
            cells is None
            or options.cumulative
            or options.dialect.decimal == "comma"
            or options.dialect.encoding
            or len(rows) < 2
            or sorted(rows) != body
            or any(one.value is None for one in stamped)
            or len({(one.unit, one.minutes) for one in stamped}) > 1
            or cells[plain.value :: width] != [row[plain.value] for _, row in grid.rows]
        ):
            return
        headings = [column.heading for column in grid.fields]
        names = [
            column.index
            for column in grid.fields
            if column.index != plain.value
            and len(column.texts) == 1
            and _IS_A_NAME(cells[column.index])
            and (column.index == plain.meter or number_under(column.heading, "1"))
        ]
        free = {plain.value, *plain.unread, *names}
        precedent = _Precedent(
            titles=grid.header_row - 1,
            head=lines[grid.header_row - 1 : -1],
            stated=grid.stated,
            headings=headings,
            fixed={index: cells[index::width] for index in range(width) if index not in free},
            names=names,
            plain=plain,
            rows=rows,
            in_time_order=None if rows == body else itemgetter(*(row - first for row in rows)),
            unit=stamped[0].unit,
            minutes=readings[0].minutes,
            named_as_dial=extracted.named_as_dial,
            read=read,
            warnings=[*remarks.warnings],
        )
        self._known = [precedent, *self._known[: _KEPT - 1]]

    def follow(
        self, file: File, options_for: Callable[[list[str]], MeterOptions], remarks: Remarks
    ) -> MeterFile | None:
        text = _text(file) if self._known else ""
        for known in self._known:
            if read := self._like(known, file, text, options_for):
                remarks.warnings += (replace(one, file=file.name) for one in known.warnings)
                return read
        return None

    def _like(
        self,
        known: _Precedent,
        file: File,
        text: str,
        options_for: Callable[[list[str]], MeterOptions],
    ) -> MeterFile | None:
        *lines, body = text.split("\n", known.titles + len(known.head))
        count, width = len(known.rows), len(known.headings)
        if lines[known.titles :] != known.head or not (cells := _cells(body, count, width)):
            return None
        if any(cells[index::width] != column for index, column in known.fixed.items()) or any(
            cells[index::width].count(name := cells[index]) != count
            or not _IS_A_NAME(name)
            or is_total(name)
            for index in known.names
        ):
            return None
        above = lines[: known.titles]
        if any(line.count('"') % 2 or "'" in line or "=" in line for line in above):
            return None
        titles = [[cell.strip() for cell in row] for row in csv.reader(above) if any(row)]
        if (titles or known.titles) and stated_in(titles) != known.stated:
            return None
        constants = [(known.headings[index], cells[index]) for index in known.names]
        constants += [
            (known.headings[index], column[0].strip().lstrip("'"))
            for index, column in known.fixed.items()
            if number_under(known.headings[index], "1") and column.count(column[0]) == count
        ]
        numbers = numbers_of(titles, constants)
        if options_for([number.text for number in numbers]) != known.read.options:
            return None
        meter = known.plain.meter
        meters = [cells[meter]] if meter is not None and meter in known.names else known.read.meters
        options = known.read.options
        if meters != known.read.meters and (options.meter or options.column in known.read.meters):
            return None
        submission = self._submission(known, file, cells[known.plain.value :: width])
        if submission is None:
            return None
        return replace(
            known.read, name=file.name, submission=submission, meters=meters, numbers=numbers
        )

    def _submission(self, known: _Precedent, file: File, values: list[str]) -> Submission | None:
        values = [*known.in_time_order(values)] if known.in_time_order else values
        blanks = values.count("")
        # Many blanks among short readings may mean that the others last longer.
        most_blanks = len(values) if known.minutes == HOUR else _FEW_BLANKS
        if blanks > min(most_blanks, len(values) - 1) or not _ALL_PLAIN(",".join(values)):
            return None
        # Only to find a dial and the largest reading. Nothing settles on these.
        sizes = [float(text or 0) for text in values] if blanks else list(map(float, values))
        if known.unit.is_energy and looks_like_a_dial(
            [*filter(None, sizes)], known.minutes, named_so=known.named_as_dial
        ):
            return None
        if (factor := known.unit.to_kw(Decimal(1), known.minutes)) != 1:
            values = list(map(self._as_kw(factor), values))
        largest = sizes.index(max(max(sizes), min(sizes), key=abs))
        [series], [extent] = known.read.submission.series, known.read.submission.extents
        runs, taken = [], 0
        for run in series.runs:
            own = values[taken : (taken := taken + count_of(run.kw))]
            runs.append(run._replace(kw=",".join(own)))
        extent = Extent(extent.first_row, values[largest], known.rows[largest])
        return Submission(file.source, [series._replace(runs=tuple(runs))], [extent], 0)


def _text(file: File) -> str:
    """Empty unless the file is UTF-8 with ordinary line ends."""
    try:
        text = file.content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeError:
        return ""
    return "" if "\r" in text or "\0" in text else text


def _cells(body: str, rows: int, width: int) -> list[str] | None:
    """Row after row. A ragged row would put the later times out of step."""
    body = body.rstrip("\n")
    if '"' in body or body.count("\n") != rows - 1:
        return None
    cells = body.replace("\n", ",").split(",")
    return cells if len(cells) == rows * width else None
