"""A book: a folder of tables, one table's file, or a workbook with a sheet for each table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from commands.intake.files import Dialect, File, Remarks, TooManyProblems
from commands.intake.meter_columns import METER, all_columns
from commands.intake.sheets import Sheet, is_workbook, squashed, text_sheet
from commands.intake.submissions import Submission
from commands.intake.tables import read_table
from commands.intake.workbooks import sheets_of
from ledger.aggregates import Entry
from ledger.errors import Problem, Refused, listed, suggestion
from ledger.facts import BOOK_TABLES, Fact, Year
from projections.progress import track

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")


@dataclass
class Book:
    """What is offered for recording."""

    entries: dict[type[Fact], list[Entry]] = field(default_factory=lambda: defaultdict(list))
    submissions: list[Submission] = field(default_factory=list)
    spoilt: set[str] = field(default_factory=set)
    """Names that rows with errors would have defined. References to them are not errors too."""
    unread: bool = False
    """Some whole table could not be read, so nothing can be said of references."""


def files_at(path: str | Path) -> list[File]:
    path = Path(path)
    if not path.is_dir():
        return [File.read(path)]
    tables = {squashed(name) for name in all_columns()}
    files = [
        File.read(child)
        for child in sorted(path.iterdir())
        if not child.name.startswith((".", "~$"))
        and child.is_file()
        and (child.suffix.casefold() in _SUFFIXES or squashed(child.stem) in tables)
    ]
    if not files:
        message = "It holds no CSV file or workbook. `drledger init` writes a book to fill in."
        raise Refused(Problem(message, str(path)))
    return files


def read_book(
    files: Sequence[File], ledger_years: Sequence[str], dialect: Dialect, remarks: Remarks
) -> Book:
    book = Book()
    sheets: dict[str, list[Sheet]] = defaultdict(list)
    for file in files:
        with _noting(book, remarks):
            for name, sheet in _tables_in(file, dialect, remarks):
                sheets[name].append(sheet)
    if not sheets and not remarks.problems:
        raise Refused(
            *remarks.warnings,
            f"Nothing here is named after a table ({listed(all_columns(), 30)}). For a meter "
            "file in its maker's layout, use `drledger meter`.",
        )
    for name in track([name for name in all_columns() if name in sheets], "Reading tables"):
        if len(sheets[name]) > 1:
            others = listed(sheet.name for sheet in sheets[name][1:])
            remarks.problem(f"{others} is also the table {name}. Keep one.", sheets[name][0].name)
        with _noting(book, remarks):
            _read(book, name, sheets.pop(name)[0], ledger_years, dialect, remarks)
    return book


def _read(
    book: Book,
    name: str,
    sheet: Sheet,
    ledger_years: Sequence[str],
    dialect: Dialect,
    remarks: Remarks,
) -> None:
    if name == METER:
        from commands.intake.meter_table import read_meter_table

        if submission := read_meter_table(sheet, dialect, remarks):
            book.submissions.append(submission)
        return
    table = BOOK_TABLES[name]
    own = sorted({str(entry.fact.year) for entry in book.entries[Year]})
    if table is not Year and not own and remarks.problems:
        # The years table is at fault. Any year will do to find the other tables' own errors.
        own, book.unread = list(ledger_years[:1]) or ["2027/28"], True
    for item in read_table(table, sheet, own or ledger_years, dialect, remarks):
        if isinstance(item, Entry):
            book.entries[table].append(item)
        else:
            book.spoilt.add(item)


@contextmanager
def _noting(book: Book, remarks: Remarks) -> Iterator[None]:
    """Let one unreadable table not hide the errors of the others."""
    try:
        yield
    except TooManyProblems:
        raise
    except Refused as refusal:
        book.unread = True
        remarks.problems += refusal.problems


def _tables_in(file: File, dialect: Dialect, remarks: Remarks) -> Iterator[tuple[str, Sheet]]:
    tables = {squashed(name): name for name in all_columns()}
    stem = file.table or file.name.rpartition(".")[0] or file.name
    if is_workbook(file):
        sheets = [sheet for sheet in sheets_of(file) if sheet.head()]
        for sheet in sheets:
            only = tables.get(squashed(stem)) if len(sheets) == 1 else None
            if name := tables.get(squashed(sheet.title), only):
                yield name, sheet
            else:
                _not_a_table(sheet.title, sheet.name, remarks)
    elif name := tables.get(squashed(stem)):
        expected = {squashed(column.name) for column in all_columns()[name]}
        yield name, text_sheet(file, dialect, remarks, expected)
    elif file.name.casefold().endswith((".xlsx", ".xlsm")):
        raise Refused(
            Problem("It is not an .xlsx workbook, or is damaged. Save it again.", file.name)
        )
    else:
        _not_a_table(stem, file.name, remarks)


def _not_a_table(title: str, place: str, remarks: Remarks) -> None:
    if hint := suggestion(title, all_columns()):
        remarks.problem(f"{title} is not the name of a table.{hint} Rename or move it.", place)
    else:
        remarks.warn(f"{title} is not the name of a table, so it is ignored.", place)
