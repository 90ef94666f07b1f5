"""The template book, and the guide to its columns."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from commands import output
from commands.books.draft import Draft
from commands.intake.meter_columns import METER, all_columns
from ledger.errors import Refused
from ledger.facts import BOOK_TABLES
from ledger.facts.base import Cell
from ledger.facts.columns import Column

EXAMPLE = Path(__file__).with_name("demo") / "book"

_INTRODUCTION = """\
# A book

Each CSV file here is one table. Fill in those that you need, and leave or delete the rest: years,
zones, commitments, registrations and locations come first. Times are Eastern unless they carry an
offset, like `2027-07-14 14:00`. Lists are joined by `|`. Key columns are in bold: a row with the
key of an earlier one corrects it.

"""
_KINDS = {
    Cell.NAME: "name",
    Cell.NAMES: "list of names",
    Cell.SHARE: "number or %",
    Cell.COUNT: "whole number",
    Cell.FLAG: "yes or no",
}


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refused(f"{folder} already has something in it. Name a new or an empty folder.")


def make_empty_folder(folder: Path) -> None:
    require_empty(folder)
    folder.mkdir(parents=True, exist_ok=True)


def write_template(folder: Path, *, example: bool = False) -> None:
    make_empty_folder(folder)
    for table, columns in all_columns().items():
        header = ",".join(column.name for column in columns)
        (folder / f"{table}.csv").write_text(f"{header}\n", "utf-8")
    for filled in EXAMPLE.glob("*.csv") if example else ():
        shutil.copyfile(filled, folder / filled.name)
    (folder / "README.md").write_text(_INTRODUCTION + guide(), "utf-8")


def write_draft(folder: Path, draft: Draft) -> None:
    make_empty_folder(folder)
    names = [table.TABLE for table in draft.tables]
    for name, rows in zip(names, draft.tables.values(), strict=True):
        header = [column.name for column in all_columns()[name]]
        (folder / f"{name}.csv").write_text(output.as_csv(rows, header), "utf-8")
    lines = [f"{note}\n" for note in draft.notes] + [line for n in names for line in _section(n)]
    (folder / "README.md").write_text(_INTRODUCTION + "\n".join(lines), "utf-8")


def guide() -> str:
    """Every table and column, in Markdown."""
    return "\n".join(line for table in all_columns() for line in _section(table))


def about(table: str) -> str:
    return "One meter reading." if table == METER else str(BOOK_TABLES[table].__doc__)


def _section(table: str) -> Iterator[str]:
    yield f"## {table}\n\n{about(table)}\n"
    yield "| column | holds | if blank | meaning |\n|---|---|---|---|"
    for column in all_columns()[table]:
        name = f"**{column.name}**" if column.in_key else column.name
        yield f"| {name} | {holds(column)} | {_if_blank(column)} | {column.description} |"
    yield ""


def holds(column: Column) -> str:
    if column.choices:
        return ("list of " if column.cell is Cell.CHOICES else "") + ", ".join(column.choices)
    return _KINDS.get(column.cell, str(column.cell))


def _if_blank(column: Column) -> str:
    if column.required:
        return "" if column.name in ("delivery_year", "kw") else "needed"
    return "no" if column.default is False else str(column.default or "")
