"""A book to be written: its tables as text, and the notes that go with them."""

import io
from dataclasses import dataclass
from decimal import Decimal

from commands import output
from commands.intake.book import NOTES
from commands.intake.cells import NUMERIC, RENEW
from commands.intake.numbers import is_number
from commands.operations.corrections import written
from ledger.errors import Refused
from ledger.facts import Commitment, Fact, Location, Registration, Year, Zone
from ledger.facts.columns import columns
from projections.readmodels.rows import Row

PORTFOLIO: tuple[type[Fact], ...] = (Year, Zone, Commitment, Registration, Location)
_SPREADSHEET_DIGITS = 15


@dataclass(frozen=True)
class Draft:
    tables: dict[type[Fact], list[Row]]
    notes: list[str]


def cells_of(fact: Fact) -> Row:
    return {column.name: written(getattr(fact, column.field)) for column in columns(type(fact))}


def as_workbook(draft: Draft) -> bytes:
    """Only numbers are numbers, so that a spreadsheet leaves names, dates and times alone."""
    file = io.BytesIO()
    with output.new_workbook(file) as book:
        text, bold = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        marked = book.add_format({"bg_color": "#FFEB9C"})
        notes = book.add_worksheet(NOTES)
        notes.set_column(0, 0, 110, book.add_format({"text_wrap": True}))
        for line, note in enumerate(draft.notes):
            notes.write_string(line, 0, note)
        for table, rows in draft.tables.items():
            sheet = book.add_worksheet(table.TABLE)
            sheet.freeze_panes(1, 0)
            if len(rows) >= sheet.xls_rowmax:
                raise Refused(
                    f"{len(rows):,} rows of {table.TABLE} do not fit a sheet. Give --year."
                )
            for index, column in enumerate(columns(table)):
                is_numeric = column.cell in NUMERIC
                sheet.set_column(index, index, 20, None if is_numeric else text)
                sheet.write_string(0, index, column.name, bold)
                for line, row in enumerate(rows, 1):
                    if (value := row.get(column.name)) is None:
                        continue
                    if is_numeric and value.startswith(RENEW):
                        sheet.write_string(line, index, value, marked)
                    elif is_numeric and is_number(value) and len(value) <= _SPREADSHEET_DIGITS:
                        sheet.write_number(line, index, Decimal(value))
                    else:
                        sheet.write_string(line, index, value, text)
    return file.getvalue()
