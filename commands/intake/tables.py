"""Rows of a book's table, or the values of one command, as facts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from pydantic import ValidationError

from commands.intake import limits
from commands.intake.cells import DATED, NUMERIC, Cells, cells_for, stands_for_a_blank
from commands.intake.files import Dialect, Remarks, fault_in, quoted
from commands.intake.headers import Header, find_header
from commands.intake.sheets import NumberedRow, Sheet
from commands.intake.totals import without_totals
from ledger.aggregates import Entry
from ledger.calendar import DeliveryYear
from ledger.errors import Doubt, Problem, Refused, listed, suggestion
from ledger.facts import Commitment, Fact
from ledger.facts.columns import Column, columns

_YEAR = "delivery_year"


class RowError(ValueError):
    def __init__(self, messages: Sequence[str | Doubt], values: dict[str, object]) -> None:
        self.messages, self.values = messages, values


class RowReader:
    """Turns the cells of some of a table's columns into values, and those into a fact."""

    def __init__(
        self, table: type[Fact], present: Sequence[Column], cells: Cells, years: Sequence[str]
    ) -> None:
        self._table, self._present, self._cells, self._years = table, present, cells, years
        self._known: list[dict[str, object]] = [{} for _ in present]
        self._yearly = _YEAR in table.model_fields
        self._needed = [c for c in columns(table) if c.required and c.field != _YEAR]

    def fact(self, texts: Sequence[str], keeping: Fact | None = None) -> Fact:
        """`keeping` gives the columns that are not present."""
        if keeping is None:
            values = self.values(texts, self._needed)
        else:
            given = {column.field for column in self._present}
            values = {field: value for field, value in keeping if field not in given}
            values |= self.values(texts, [c for c in self._needed if c.field in given])
        try:
            fact = self._table.model_validate(values)
        except ValidationError as error:
            messages = [f"{e['loc'][0]} is {e['input']}. {e['msg']}." for e in error.errors()]
            raise RowError(
                [m.replace("Input should", "It must") for m in messages], values
            ) from None
        if faults := list(fact.faults()):
            raise RowError(faults, values)
        return fact

    def values(self, texts: Sequence[str], needed: Sequence[Column]) -> dict[str, object]:
        values: dict[str, object] = {}
        faults: dict[str, str | Doubt] = {}
        for column, known, text in zip(self._present, self._known, texts, strict=True):
            try:
                value = known[text] if text in known else self._cells.read(column, text)
            except ValueError as error:
                faults[column.field] = fault_in(error, column.name)
                continue
            known[text] = value
            if value is not None:
                values[column.field] = value
        for column in needed:
            if column.field not in values:
                faults.setdefault(column.field, f"{column.name} is blank. Give it a value.")
        if self._yearly and _YEAR not in values and _YEAR not in faults:
            if len(self._years) == 1:
                values[_YEAR] = self._years[0]
            else:
                faults[_YEAR] = _which_year(self._years)
        if faults:
            raise RowError(list(faults.values()), values)
        if "first_day" in values or "last_day" in values:
            # The year's own ends are what a blank means, and must make the same key.
            span = DeliveryYear.parse(str(values[_YEAR])).span
            ends = {"first_day": span.first, "last_day": span.last}
            return {field: value for field, value in values.items() if ends.get(field) != value}
        return values


def _which_year(years: Sequence[str]) -> str:
    if not years:
        return "delivery_year is not given, and no year is recorded. Add the table years."
    return f"delivery_year is not given, and could be any of {listed(years)}. Give it."


def read_table(
    table: type[Fact], sheet: Sheet, years: Sequence[str], dialect: Dialect, remarks: Remarks
) -> Iterator[Entry | str]:
    """Each good row as an entry. Of a bad row just its name, which others may refer to."""
    if (header := find_header(sheet, columns(table), remarks)) is None:
        return
    rows = list(islice(header.body(remarks), limits.TABLE_ROWS + 1))
    if len(rows) > limits.TABLE_ROWS:
        message = f"It has over {limits.TABLE_ROWS:,} rows, the limit. Split it."
        raise Refused(Problem(message, sheet.name))
    numbers, dates = (
        {row[i] for column, i in header.places.items() if column.cell in kinds for _, row in rows}
        for kinds in (NUMERIC, DATED)
    )
    cells = cells_for(sheet.name, sheet.separator, numbers, dates, dialect, remarks)
    reader, places = RowReader(table, list(header.places), cells, years), header.places.values()
    given = frozenset(column.name for column in header.places)
    _warn_of_written_blanks(header, rows, remarks)
    for number, row in without_totals(header, rows, cells.numbers, remarks):
        try:
            yield Entry(reader.fact([row[index] for index in places]), sheet.source, number, given)
        except RowError as error:
            for fault in error.messages:
                remarks.problem(fault, sheet.name, number)
            yield str(error.values.get(table.NAME or ""))
            if table is Commitment:
                yield str(error.values.get("seller"))


def _warn_of_written_blanks(header: Header, rows: Sequence[NumberedRow], remarks: Remarks) -> None:
    """A lookup that failed leaves a NaN, and a blank takes the column's default."""
    optional = {column: index for column, index in header.places.items() if not column.required}
    for column, index in optional.items():
        first_rows = {cells[index]: number for number, cells in reversed(rows)}
        for text, number in first_rows.items():
            if stands_for_a_blank(column, text):
                message = (
                    f"{column.name}: {quoted(text)} is read as a blank, which takes the default."
                )
                remarks.warn(f"{message} If it has a value, give that.", header.sheet.name, number)


def years_in(table: type[Fact], sheet: Sheet) -> set[str]:
    """The delivery years that a table's own column gives."""
    header = find_header(sheet, columns(table), Remarks())
    places = {column.field: index for column, index in header.places.items()} if header else {}
    if header is None or _YEAR not in places:
        return set()
    years = set()
    for text in {row[places[_YEAR]] for _, row in header.body(Remarks())}:
        with suppress(Refused):
            years.add(str(DeliveryYear.parse(text)))
    return years


def fact_from(
    table: type[Fact], texts: Mapping[str, str], years: Sequence[str], keeping: Fact | None = None
) -> Fact:
    """A fact from the values of a command or a form."""
    try:
        return _reader(table, columns(table), texts, years).fact(
            [t.strip() for t in texts.values()], keeping
        )
    except RowError as error:
        raise Refused(*map(str, error.messages)) from None


def key_from(table: type[Fact], texts: Mapping[str, str], years: Sequence[str]) -> str:
    """The key of a fact, from the values of its key columns."""
    return table.key_of(list(key_values(table, texts, years).values()))


def key_values(
    table: type[Fact], texts: Mapping[str, str], years: Sequence[str]
) -> dict[str, object]:
    key = [column for column in columns(table) if column.in_key]
    needed = [column for column in key if column.required and column.field != _YEAR]
    try:
        values = _reader(table, key, texts, years).values(
            [t.strip() for t in texts.values()], needed
        )
    except RowError as error:
        raise Refused(*map(str, error.messages)) from None
    return {one: values.get(one, table.model_fields[one].default) for one in table.KEY}


def _reader(
    table: type[Fact], allowed: Sequence[Column], texts: Mapping[str, str], years: Sequence[str]
) -> RowReader:
    by_name = {column.name: column for column in allowed}
    if unknown := [name for name in texts if name not in by_name]:
        hint = suggestion(unknown[0], by_name) or f" Use {listed(by_name, 20)}."
        raise Refused(f"{listed(unknown)} is not a column to give here.{hint}")
    return RowReader(table, [by_name[name] for name in texts], Cells(), years)
