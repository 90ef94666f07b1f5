"""Rows for programs: JSON, CSV and workbooks, with every value as it is."""

import csv
import io
from collections.abc import Sequence
from decimal import Decimal
from typing import IO, Any

from pydantic_core import to_json

from commands.output.columns import DOLLARS, DOLLARS_PER_MWH, Rows, is_figure, unit_of
from ledger.errors import Refused

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_ROWS = 1_048_575


def as_json(content: object) -> str:
    return to_json(content, indent=1).decode()


def as_csv(rows: Rows, columns: Sequence[str]) -> str:
    """A cell that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(column: str, value: str | None) -> str | None:
        is_formula = value and value.startswith(_FORMULA) and not is_figure(column, value, columns)
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([inert(column, row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def new_workbook(file: IO[bytes]) -> Any:
    from xlsxwriter import Workbook

    return Workbook(
        file, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    )


def as_xlsx(rows: Rows, columns: Sequence[str], title: str) -> bytes:
    """One sheet of all the rows. Statements also get a sheet for each month, with its totals."""
    if len(rows) > _SHEET_ROWS:
        raise Refused(f"{len(rows):,} rows do not fit a sheet. Use --format csv, or --where.")
    file = io.BytesIO()
    with new_workbook(file) as book:
        _add_sheet(book, title, rows, columns)
        for month in dict.fromkeys(str(row["month"]) for row in rows if title == "statement"):
            own = [row for row in rows if row["month"] == month]
            _add_sheet(
                book, month, own, ("account", "kind", "line", "amount", "id"), total="amount"
            )
    return file.getvalue()


def _add_sheet(book: Any, name: str, rows: Rows, columns: Sequence[str], total: str = "") -> None:
    sheet, cents = book.add_worksheet(name[:31]), {"num_format": "#,##0.00;-#,##0.00"}
    money_format, bold = book.add_format(cents), book.add_format({"bold": True, "bottom": 1})
    for index, column in enumerate(columns):
        sheet.write_string(0, index, column, bold)
        style = money_format if unit_of(column) in (DOLLARS, DOLLARS_PER_MWH) else None
        for line, row in enumerate(rows, 1):
            if is_figure(column, value := row.get(column), columns):
                sheet.write_number(line, index, Decimal(str(value)), style)
            elif value is not None:
                sheet.write_string(line, index, value)
        longest = max(map(len, [column, *(row.get(column) or "" for row in rows[:500])]))
        sheet.set_column(index, index, min(longest + 5, 70))
        if column == total:
            letter, amount = chr(ord("A") + index), sum(Decimal(str(row[column])) for row in rows)
            style = book.add_format(cents | {"bold": True, "top": 1})
            formula = f"=ROUND(SUBTOTAL(9,{letter}2:{letter}{len(rows) + 1}),2)"
            sheet.write_string(len(rows) + 1, 0, "Total", style)
            sheet.write_formula(len(rows) + 1, index, formula, style, amount)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
