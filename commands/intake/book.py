"""A book: a folder of tables, one table's file, or a workbook with a sheet for each table."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from commands.intake.files import Dialect, File, Remarks, TooManyProblems
from commands.intake.meter_columns import METER, all_columns
from commands.intake.sheets import Sheet, is_workbook, squashed, text_sheet
from commands.intake.submissions import Submission
from commands.intake.tables import read_table, years_in
from commands.intake.workbooks import sheets_of
from ledger.aggregates import Entry
from ledger.errors import Problem, Refused, listed, suggestion
from ledger.facts import BOOK_TABLES, Fact, Year
from projections.progress import track

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
NOTES = "README"
"""The sheet in which a workbook says what it is."""


@dataclass
class Book:
    """What is offered for recording."""

    entries: dict[type[Fact], list[Entry]] = field(default_factory=lambda: defaultdict(list))
    submissions: list[Submission] = field(default_factory=list)
    former_keys: dict[str, str] = field(default_factory=dict)
    """For a row that takes the place of one with another key, that key by its own."""
    spoilt: set[str] = field(default_factory=set)
    """Names that rows with errors would have defined. References to them are not errors too."""
    doubtful_years: list[str] = field(default_factory=list)
    """Years whose own rows have errors. The other tables can still be checked against them."""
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
    files: Sequence[File],
    ledger_years: Callable[[], Sequence[str]],
    dialect: Dialect,
    remarks: Remarks,
) -> Book:
    """The meter table is read in native code, so the ledger and the others are read meanwhile."""
    book = Book()
    sheets: dict[str, list[Sheet]] = defaultdict(list)
    for file in files:
        with _noting(book, remarks):
            for name, sheet in _tables_in(file, dialect, remarks):
                sheets[name].append(sheet)
    with ThreadPoolExecutor(1) as pool:
        meter = _start_meter(pool, sheets[METER][0], dialect) if METER in sheets else None
        years = ledger_years()
        _check_sheets(sheets, remarks)
        if len(years) > 1 and Year.TABLE not in sheets:
            years = _years_named(sheets) or years
        for name in track([name for name in BOOK_TABLES if name in sheets], "Reading tables"):
            with _noting(book, remarks):
                _read(book, BOOK_TABLES[name], sheets[name][0], years, dialect, remarks)
        with _noting(book, remarks):
            submission, said = meter.result() if meter else (None, Remarks())
            book.submissions += [submission] if submission else []
            remarks.problems += said.problems
            remarks.warnings += said.warnings
    return book


def _check_sheets(sheets: Mapping[str, Sequence[Sheet]], remarks: Remarks) -> None:
    if not sheets and not remarks.problems:
        raise Refused(
            *remarks.warnings,
            f"Nothing here is named after a table ({listed(all_columns(), 30)}). For a meter "
            "file in its maker's layout, use `drledger meter`.",
        )
    for name, (first, *others) in sheets.items():
        if others:
            also = listed(sheet.name for sheet in others)
            remarks.problem(f"{also} is also the table {name}. Keep one.", first.name)


def _years_named(sheets: Mapping[str, Sequence[Sheet]]) -> list[str]:
    """The years that a book's rows give. Whatever is wrong with the rows is told later."""
    years: set[str] = set()
    for name, table in BOOK_TABLES.items():
        if name in sheets:
            with suppress(Refused):
                years |= years_in(table, sheets[name][0])
    return sorted(years)


def _start_meter(
    pool: Executor, sheet: Sheet, dialect: Dialect
) -> Future[tuple[Submission | None, Remarks]]:
    # Not in the other thread, where each file that Python opens would wait for its turn.
    from commands.intake.meter_table import read_meter_table

    remarks = Remarks()
    return pool.submit(lambda: (read_meter_table(sheet, dialect, remarks), remarks))


def _read(
    book: Book,
    table: type[Fact],
    sheet: Sheet,
    ledger_years: Sequence[str],
    dialect: Dialect,
    remarks: Remarks,
) -> None:
    own = sorted({str(entry.fact.year) for entry in book.entries[Year]}) or book.doubtful_years
    for item in read_table(table, sheet, own or ledger_years, dialect, remarks):
        if isinstance(item, Entry):
            book.entries[table].append(item)
        else:
            book.spoilt.add(item)
    if table is Year and not book.entries[Year]:
        book.doubtful_years = sorted(book.spoilt - {str(None)})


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
        sheets = [sheet for sheet in sheets_of(file) if sheet.head() and sheet.title != NOTES]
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
