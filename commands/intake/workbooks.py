"""Workbooks, as sheets of text. Their size is checked before they are unpacked."""

import fnmatch
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from commands.intake import limits
from commands.intake.files import File, check_size
from commands.intake.markup import tables_in
from commands.intake.sheets import OLD_WORKBOOK, NumberedRow, Sheet, is_markup
from ledger.errors import Problem, Refused, harmless
from ledger.events import Source

_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_PLACEHOLDER = re.compile(rb'<c r="(\w+)"[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)<v>0</v>')
"""A script that writes a formula gives it the value 0, and asks for it to be calculated."""
_CALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)<v>(?!0?</v>)")


def sheets_of(file: File) -> list[Sheet]:
    check_size(file.name, len(file.content), limits.WORKBOOK_BYTES)
    try:
        sheets = _sheets(file)
    except Refused:
        raise
    except Exception as error:  # A damaged workbook can fail in the library in any way at all.
        message = "It is not a workbook, is damaged or has a password. Save it as .xlsx or CSV."
        raise Refused(Problem(message, file.name)) from error
    return [
        Sheet(
            f"{file.name}[{title}]",
            title,
            Source(name=f"{file.name}[{title}]", sha256=file.source.sha256),
            partial(iter, rows),
        )
        for title, rows in sheets
    ]


def _sheets(file: File) -> list[tuple[str, list[NumberedRow]]]:
    if is_markup(file):
        return tables_in(file)
    if not file.content.startswith(OLD_WORKBOOK):
        _inspect(file)
        if "mimetype" not in zipfile.ZipFile(io.BytesIO(file.content)).namelist():
            sheets = _read(file)
            _check_formulas(file)
            return sheets
    from commands.intake.other_workbooks import values_in

    texts = ((title, ([*map(_text, row)] for row in rows)) for title, rows in values_in(file))
    return [
        (harmless(title), [(number, row) for number, row in enumerate(rows, 1) if any(row)])
        for title, rows in texts
    ]


def _inspect(file: File) -> None:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
        check_size(file.name, expanded, limits.WORKBOOK_EXPANDED_BYTES, "expands to")
    if expanded > max(limits.WORKBOOK_SMALL_BYTES, limits.WORKBOOK_EXPANSION * len(file.content)):
        message = (
            f"It expands to {expanded // len(file.content):,} times its size, and the limit is "
            f"{limits.WORKBOOK_EXPANSION}. Save it again in a spreadsheet program, or as CSV."
        )
        raise Refused(Problem(message, file.name))


def _check_formulas(file: File) -> None:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        parts = fnmatch.filter(archive.namelist(), "xl/workbook.xml")
        awaits = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(p)) for p in parts)
        for sheet in fnmatch.filter(archive.namelist(), "xl/worksheets/*.xml"):
            content = archive.read(sheet)
            formula = _UNCALCULATED.search(content)
            if awaits and not formula and not _CALCULATED.search(content):
                formula = _PLACEHOLDER.search(content)
            if formula:
                message = (
                    f"The formula in {formula[1].decode()} has never been calculated. Open the "
                    "workbook in a spreadsheet program, recalculate it, and save it."
                )
                raise Refused(Problem(message, file.name))


def _read(file: File) -> list[tuple[str, list[NumberedRow]]]:
    from commands.intake.workbook_parts import open_workbook

    sheets = []
    cells = padded = 0
    with warnings.catch_warnings(action="ignore"):
        for worksheet in open_workbook(file).worksheets:
            rows: list[NumberedRow] = []
            sheets.append((harmless(worksheet.title), rows))
            for number, row in _numbered(worksheet):
                cells += len(row)
                if cells > limits.WORKBOOK_CELLS or number > limits.WORKBOOK_ROWS:
                    message = f"It has over {limits.WORKBOOK_CELLS:,} cells, the limit. Use CSV."
                    raise Refused(Problem(message, file.name))
                if any(texts := [_text(cell.value, cell) for cell in row]):
                    rows.append((number, texts))
            width = max((len(texts) for _, texts in rows), default=0)
            if padded + width * len(rows) <= limits.WORKBOOK_CELLS:
                padded += width * len(rows)
                for _, texts in rows:
                    texts += [""] * (width - len(texts))
    return sheets


def _numbered(worksheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    worksheet.reset_dimensions()  # Many programs write a wrong size, which would cut rows off.
    return enumerate(worksheet.iter_rows(), 1)


def _text(value: Any, cell: Any = None) -> str:
    """A cell as its owner sees it, in a form that cannot be misread."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int() if cell and re.fullmatch("00+", cell.number_format or ""):
            return str(value).zfill(len(cell.number_format))
        case float():
            # Fifteen digits are all that a spreadsheet keeps; the rest is binary noise.
            return format(Decimal(f"{value:.15g}"), "f")
        case datetime():
            rounded = (value + timedelta(milliseconds=500)).replace(microsecond=0)
            return "24:00" if rounded.year == 1900 else rounded.isoformat(" ")
        case time():
            return _clock(timedelta(hours=value.hour, minutes=value.minute, seconds=value.second))
        case timedelta():
            return _clock(value)
        case date():
            return value.isoformat()
    return str(value).strip()


def _clock(since_midnight: timedelta) -> str:
    minutes = round(since_midnight / timedelta(minutes=1))
    return f"{minutes // 60:02}:{minutes % 60:02}"
