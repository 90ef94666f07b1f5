"""Rows as a table, JSON, CSV or a workbook. Users' text stays text in all of them."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from typing import IO, Any

from pydantic_core import to_json

from ledger.errors import CONTROL, Refused
from ledger.units import ONE

Rows = Sequence[dict[str, str | None]]

_MONEY = re.compile(
    r"amount|before|after|change|limit|charged|waived|remaining|revenue|exposure|retest_saving"
    r"|dollars|net_change|penalty|credits|to_.*|ours|billed|difference|debit|credit|per_day|accrued"
    r"|(non_)?pai_(rate|incentive)|hours_[0-9]+"
)
_OTHER_NUMBERS = re.compile(
    r"(.*_)?(kw|kwh|mw|mwh|rate|price|factor|share|percent|missing|minutes|left|events|position|row)"
    r"|percent_.*|net_cone|sellers|hours_estimated|temperature_f|act|superseded_by"
)
_ORDINALS = ("position", "row", "act", "superseded_by")
_FIGURE = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_ROWS = 1_048_575


def is_figure(column: str, value: str | None) -> bool:
    """Whether a cell is one of our numbers, and not a name that looks like one."""
    return bool(value and _holds_figures(column) and _FIGURE.fullmatch(value))


@cache
def _holds_figures(column: str) -> bool:
    return bool(_MONEY.fullmatch(column) or _OTHER_NUMBERS.fullmatch(column))


def places(rows: Rows, column: str) -> int:
    """The decimal places that a column's figures need in order to line up, at most six."""
    figures = (row[column] or "" for row in rows if is_figure(column, row.get(column)))
    return min(max((len(figure.partition(".")[2]) for figure in figures), default=0), 6)


def readable(column: str, value: str | None, places: int | None = None) -> str:
    """A cell for people: a figure grouped and given so many places, or text with no controls."""
    if value is None or places is None or not is_figure(column, value):
        return CONTROL.sub(" ", value or "")
    if column in _ORDINALS:
        return value
    return format(Decimal(value).quantize(ONE.scaleb(-places), ROUND_HALF_UP), "z,f")


def as_table(rows: Rows, columns: Sequence[str]) -> str:
    """Aligned columns that are never cut or wrapped. Empty ones are left out."""
    columns = [column for column in columns if any(row.get(column) is not None for row in rows)]
    if not rows:
        return "Nothing to show."
    digits = {column: places(rows, column) for column in columns}
    cells = [columns, *([readable(c, row.get(c), digits[c]) for c in columns] for row in rows)]
    widths = [max(len(line[index]) for line in cells) for index in range(len(columns))]
    cells.insert(1, ["─" * min(width, 40) for width in widths])
    right = [any(is_figure(column, row.get(column)) for row in rows) for column in columns]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if flush else cell.ljust(width)
            for cell, width, flush in zip(line, widths, right, strict=True)
        ).rstrip()
        for line in cells
    )


def as_json(content: object) -> str:
    return to_json(content, indent=1).decode()


def as_csv(rows: Rows, columns: Sequence[str]) -> str:
    """A cell that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(column: str, value: str | None) -> str | None:
        is_formula = value and value.startswith(_FORMULA) and not is_figure(column, value)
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
        for line, row in enumerate(rows, 1):
            if is_figure(column, value := row.get(column)):
                style = money_format if _MONEY.fullmatch(column) else None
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
