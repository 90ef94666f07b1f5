"""The `meter` table of a book. It may have millions of rows, so it is read a column at a time."""

from collections.abc import Callable
from datetime import datetime
from itertools import islice
from typing import Any, cast

import polars as pl

from commands.intake import limits, times
from commands.intake.cells import Cells, cells_for
from commands.intake.files import Dialect, Remarks, fault_in
from commands.intake.headers import Header, find_header
from commands.intake.meter_cells import MeterCells
from commands.intake.meter_columns import METER_COLUMNS
from commands.intake.numbers import EITHER_WAY, NO_READING, PLAIN
from commands.intake.packing import SCHEMA, pack
from commands.intake.sheets import Sheet
from commands.intake.submissions import Submission
from ledger.calendar import EPT
from ledger.errors import Problem, Refused
from ledger.meter import Measure

_Channels = list[tuple[str, Measure]]
_KINDS = list(Measure)
_ROWS_AT_A_TIME = 200_000
_KW, _START = pl.col("kw"), pl.col("start")


def read_meter_table(sheet: Sheet, dialect: Dialect, remarks: Remarks) -> Submission | None:
    if (header := find_header(sheet, METER_COLUMNS, remarks)) is None:
        return None
    # The texts are let go before the readings are packed, or both would be in memory.
    if (converted := _converted(header, dialect, remarks)) is None:
        return None
    return pack(*converted, sheet.source, remarks)


def _converted(
    header: Header, dialect: Dialect, remarks: Remarks
) -> tuple[pl.DataFrame, _Channels] | None:
    sheet, texts = header.sheet, _straight_from_bytes(header)
    if texts is None:
        texts = _row_by_row(header, remarks)
    if texts.is_empty():
        return None
    odd = texts.select(_KW).lazy().filter(~_KW.str.contains(PLAIN)).collect()["kw"].unique()
    numbers = [text for text in odd.to_list() if text]
    if numbers or sheet.separator == ";":
        numbers += _with_a_sure_point(texts)
    starts = _distinct(texts["start"]).to_list()
    cells = cells_for(sheet.name, sheet.separator, numbers, starts, dialect, remarks)
    return _Converter(sheet, texts, cells, remarks).readings(starts, odd)


def _distinct(column: pl.Series) -> pl.Series:
    return column.unique(maintain_order=True)


def _with_a_sure_point(texts: pl.DataFrame) -> list[str]:
    """One plain number whose point can only be a decimal mark, if there is any."""
    sure = _KW.str.contains(".", literal=True) & ~_KW.str.contains(EITHER_WAY)
    for some in texts.select(_KW).iter_slices(_ROWS_AT_A_TIME):
        if found := some.filter(sure & _KW.str.contains(PLAIN))["kw"].head(1).to_list():
            return found
    return []


def _straight_from_bytes(header: Header) -> pl.DataFrame | None:
    """The quick way, for a file with no quotes, no empty rows and no ragged ones."""
    sheet, width = header.sheet, len(header.cells)
    start = 0
    for _ in range(header.row):
        start = sheet.utf8.find(b"\n", start) + 1
    if not start or b'"' in sheet.utf8 or not all(header.cells):
        return None
    names = {index: column.name for column, index in header.places.items()}
    rows = pl.scan_csv(
        sheet.utf8,
        has_header=False,
        skip_lines=header.row,
        separator=sheet.separator,
        quote_char=None,
        empty_string_is_null=False,
        schema={names.get(i, str(i)): _dtype(names.get(i)) for i in range(width)},
    )
    try:
        _check_rows(rows.select(pl.len()).collect().item(), sheet)
        texts = rows.collect()
    except pl.exceptions.PolarsError:
        return None
    # A row that is short or passed over would leave some of the file's bytes unaccounted for.
    size = len(sheet.utf8) - start + (not sheet.utf8.endswith(b"\n"))
    if texts.is_empty() or sum(map(_bytes_in, texts)) + len(texts) * width != size:
        return None
    named = (texts[name] for name in names.values())
    texts = pl.DataFrame([one.fill_null("") if one.has_nulls() else one for one in named])
    texts = texts.with_columns(
        row=pl.int_range(header.row + 1, header.row + 1 + pl.len(), dtype=pl.Int32)
    )
    locations = {text.strip() for text in _distinct(texts["location"]).to_list()}
    irregular = locations & {"", header.cells[header.places[METER_COLUMNS[0]]]}
    return None if irregular else texts


def _bytes_in(column: pl.Series) -> int:
    lengths = column.str.len_bytes() if column.dtype == pl.String else column.cat.len_bytes()
    return int(lengths.sum())


def _dtype(column: str | None) -> Any:
    return pl.String if column == "kw" else pl.Categorical


def _row_by_row(header: Header, remarks: Remarks) -> pl.DataFrame:
    body, parts, count = header.body(remarks), [], 0
    while rows := list(islice(body, _ROWS_AT_A_TIME)):
        _check_rows(count := count + len(rows), header.sheet)
        columns = [
            pl.Series(column.name, [cells[index] for _, cells in rows], _dtype(column.name))
            for column, index in header.places.items()
        ]
        parts.append(pl.DataFrame([*columns, pl.Series("row", [n for n, _ in rows], pl.Int32)]))
    return pl.concat(parts) if parts else pl.DataFrame()


def _check_rows(count: int, sheet: Sheet) -> None:
    if count > limits.METER_ROWS:
        message = f"It has over {limits.METER_ROWS:,} rows, the limit. Split it."
        raise Refused(Problem(message, sheet.name))


class _Converter:
    """Reads each distinct text of a column once, and spreads the result over its rows."""

    def __init__(self, sheet: Sheet, texts: pl.DataFrame, cells: Cells, remarks: Remarks) -> None:
        self._sheet, self._texts, self._cells, self._remarks = sheet, texts, cells, remarks
        self._read = MeterCells(cells)
        self._locations: dict[str, int] = {}

    def readings(self, starts: list[str], odd_numbers: pl.Series) -> tuple[pl.DataFrame, _Channels]:
        passes = {text: self._passes(text) for text in starts}
        self._drop_blanks_in([text for text, when in passes.items() if when == []])
        self._tell_apart({text: when for text, when in passes.items() if when and when[1:]})
        location = self._column("location", self._location_number, pl.UInt32)
        kind = self._column("kind", self._kind_number, pl.UInt32)
        readings = self._texts.select(
            channel=location * len(_KINDS) + kind,
            start=self._column("start", self._read.start, pl.Int32),
            minutes=self._column("minutes", self._read.minutes, pl.Int32),
            kw=self._kw(odd_numbers),
            estimated=self._column("estimated", self._read.estimated, pl.Boolean),
            row=pl.col("row"),
        )
        channels = [(name, kind) for name in self._locations for kind in _KINDS]
        if any(column.has_nulls() for column in readings):
            readings = readings.drop_nulls()
        return readings.cast(pl.Schema(SCHEMA)), channels

    def _passes(self, text: str) -> list[datetime] | None:
        """When clocks showed a time, or None if it is not one."""
        try:
            stamp = times.parse(text, self._cells.order)
        except ValueError:
            return None
        return times.instants(stamp.clock, stamp.zone or EPT)

    def _drop_blanks_in(self, skipped: list[str]) -> None:
        blank = _KW.str.strip_chars().str.to_lowercase().is_in(NO_READING)
        if skipped:
            self._texts = self._texts.filter(~(_START.is_in(skipped) & blank))

    def _tell_apart(self, repeated: dict[str, list[datetime]]) -> None:
        """A time of the repeated autumn hour that a meter gives twice is taken in file order."""
        if not repeated:
            return
        same = [name for name in ("location", "kind", "start") if name in self._texts.columns]
        twice = self._texts.filter(_START.is_in(list(repeated))).filter(pl.len().over(same) == 2)
        places = twice.select("row", "start", place=pl.int_range(pl.len()).over(same))
        starts = {row: repeated[text][n].isoformat() for row, text, n in places.iter_rows()}
        if starts:
            start = pl.col("row").replace_strict(starts, default=_START.cast(pl.String))
            self._texts = self._texts.with_columns(start=start.cast(pl.Categorical))
            self._remarks.warn(
                "The repeated autumn hour is given twice, and is taken in file order: daylight "
                "time, then standard.",
                self._sheet.name,
                min(starts),
            )

    def _column(self, column: str, read: Callable[[str], object], dtype: Any) -> pl.Expr:
        if column not in self._texts.columns:
            return pl.lit(read(""), dtype)
        distinct = _distinct(self._texts[column])
        values = pl.Series(self._read_each(column, distinct, read), dtype=dtype)
        codes = distinct.to_physical()
        by_code = pl.repeat(None, cast(int, codes.max() or 0) + 1, dtype=dtype, eager=True)
        return pl.lit(by_code.scatter(codes, values)).gather(pl.col(column).to_physical())

    def _kw(self, odd: pl.Series) -> pl.Expr:
        distinct = odd if self._cells.numbers.takes_plain else self._texts["kw"].unique()
        if (distinct := distinct.filter(distinct != "")).is_empty():
            return _KW
        values = pl.Series(self._read_each("kw", distinct, self._read.kw), dtype=pl.String)
        return _KW.replace(distinct, values)

    def _read_each(
        self, column: str, distinct: pl.Series, read: Callable[[str], object]
    ) -> list[object]:
        values, faults = [], {}
        for text in distinct.cast(pl.String):
            try:
                values.append(read(text.strip()))
            except ValueError as error:
                values.append(None)
                faults[text] = fault_in(error, column)
        if faults:
            bad = self._texts.filter(pl.col(column).cast(pl.String).is_in(list(faults)))
            for text, row in bad.select(column, "row").head(limits.PROBLEMS).iter_rows():
                self._remarks.problem(faults[text], self._sheet.name, row)
        return values

    def _location_number(self, text: str) -> int:
        return self._locations.setdefault(self._read.location(text), len(self._locations))

    def _kind_number(self, text: str) -> int:
        return _KINDS.index(self._read.kind(text))
