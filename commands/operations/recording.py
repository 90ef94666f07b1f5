"""The operations that add facts and readings: all or nothing, with every problem told at once."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

from commands.intake import limits
from commands.intake.book import Book, read_book
from commands.intake.cells import Cells
from commands.intake.files import Dialect, File, Remarks, check_size
from commands.intake.meter_cells import read_one_reading
from commands.intake.meter_columns import METER, METER_COLUMNS, all_columns
from commands.intake.sheets import Sheet, as_utf8
from commands.intake.tables import fact_from, key_from
from commands.operations.contracts import keep_with_sellers
from commands.operations.misspelt import check_names
from commands.operations.readings import ReadingChanges, void_readings
from commands.operations.receipt import Receipt
from commands.operations.rows import FactChanges, Voids
from commands.operations.spellings import respell, respelt
from commands.operations.store import Store, Transaction
from ledger.aggregates import Aggregate, Entry
from ledger.calendar import DeliveryYear, Month, minute_of
from ledger.errors import NotFound, Refused, listed, suggestion
from ledger.events import Source
from ledger.facts import BOOK_TABLES, TABLES, Dispatch, Fact, Kind, Mark, Pai, Stance, Year
from ledger.meter import Measure
from projections import reports, rulebooks
from projections.readmodels.loading import year_row
from projections.readmodels.view import View
from projections.reports.query import Query, the_year
from projections.rulebooks import Rulebook


def import_book(
    store: Store,
    files: Callable[[], Sequence[File]],
    dialect: Dialect,
    reason: str,
    *,
    dry_run: bool,
    force: bool,
) -> Receipt:
    """The files are opened here, so that their bytes are let go before the year is settled."""

    def recorded_years() -> list[str]:
        if not dry_run:
            store.database.create()
        if not store.database.exists():
            return []
        with store.reading() as view:
            return years_of(view)

    remarks = Remarks()
    book = read_book(_opened(files), recorded_years, dialect, remarks)
    with store.acting(reason, dry_run=dry_run) as transaction:
        return record_book(transaction, book, remarks, force=force)


def _opened(files: Callable[[], Sequence[File]]) -> list[File]:
    """Reading and hashing need no Python, so the libraries that come next are loaded meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(lambda: [file.hashed() for file in files()])
        from ledger.store import application  # noqa: F401

        if not opening.done():  # Only a meter table takes so long.
            from commands.intake import meter_table  # noqa: F401
        return opening.result()


def record(
    transaction: Transaction,
    name: str,
    values: Mapping[str, str],
    replacing: Mapping[str, str] | None = None,
    *,
    force: bool = False,
) -> Receipt:
    """One row. If it takes the place of a row with another key, that one is voided with it."""
    source, remarks, book = Source(name=f"record {name}"), Remarks(), Book()
    if name == METER:
        if replacing:
            raise Refused("A reading replaces those that it overlaps. Void any other by itself.")
        return record_book(transaction, _one_reading(values, source, remarks), remarks, force=force)
    table, years = table_named(name, BOOK_TABLES), years_of(transaction.view)
    rows = [respelt(transaction.view, row) for row in _for_each_zone(table, values)]
    facts = [fact_from(table, row, years) for row in rows]
    book.entries[table] += [Entry(fact, source, None, frozenset(values)) for fact in facts]
    former = [respelt(transaction.view, key) for key in _for_each_zone(table, replacing or {})]
    keys = [key_from(table, key, years) for key in former if replacing]
    if len(keys) == len(facts):
        book.former_keys = {fact.key: key for fact, key in zip(facts, keys, strict=True)}
    return record_book(
        transaction, book, remarks, [(table, key) for key in dict.fromkeys(keys)], force=force
    )


def _for_each_zone(table: type[Fact], values: Mapping[str, str]) -> list[Mapping[str, str]]:
    """A dispatch or a PAI that lists several zones is a row for each."""
    if table not in (Dispatch, Pai) or "|" not in values.get("zone", ""):
        return [values]
    return [{**values, "zone": zone} for zone in values["zone"].split("|")]


def void(transaction: Transaction, name: str, key: Mapping[str, str]) -> Receipt:
    if name == METER:
        void_readings(transaction, *readings_named(key))
        return transaction.receipt
    table = table_named(name, TABLES)
    voids = [(table, key_from(table, respelt(transaction.view, key), years_of(transaction.view)))]
    return record_book(transaction, Book(), Remarks(), voids)


def rulebook_from(given: str | File, year: str) -> Rulebook:
    """A built-in rulebook by name, or a user's own from its file."""
    if isinstance(given, str):
        return rulebooks.named(given, DeliveryYear.parse(year))
    check_size(given.name, len(given.content), limits.RULEBOOK_BYTES)
    text = as_utf8(given, Dialect(), Remarks()).decode()
    return rulebooks.parse(text, given.name, DeliveryYear.parse(year))


def adopt(transaction: Transaction, given: str | File, year: str | None) -> Receipt:
    year = year_row(transaction.view, the_year(transaction.view, year)).delivery_year
    source = given.source if isinstance(given, File) else Source(name="adopt")
    return _record_one(transaction, rulebook_from(given, year).as_adoption(), source)


def mark(
    transaction: Transaction, stance: str, year: str | None, month: str, account: str, kind: str
) -> Receipt:
    """Mark a difference from PJM's bill as disputed or accepted, at its present size."""
    if stance not in list(Stance):
        raise Refused(f"A difference is marked as disputed or accepted, not {stance}.")
    where = {"month": str(Month.parse(month)), "account": account, "kind": kind}
    query = Query(transaction.view, year, where=where)
    rows = reports.run(reports.named("reconciliation"), query)
    if not rows or rows[0]["status"] == "matches":
        raise NotFound(
            f"There is no difference for {account}'s {kind} in {month}. `drledger reconcile` "
            "lists those that there are."
        )
    fact = Mark(
        delivery_year=query.results.name,
        month=where["month"],
        account=account,
        kind=Kind(kind),
        stance=Stance(stance),
        difference=Decimal(str(rows[0]["difference"])),
    )
    return _record_one(transaction, fact, Source(name="mark"))


def table_named(name: str, among: Mapping[str, type[Fact]]) -> type[Fact]:
    if name == METER:
        raise NotFound("Readings are not listed with the tables. Use the report readings.")
    if (spelt := name.replace("-", "_")) not in among:
        hint = suggestion(spelt, among) or f" There are {listed(all_columns(), 30)}."
        raise NotFound(f"There is no table {name}.{hint}")
    return among[spelt]


def years_of(view: View) -> list[str]:
    return [row.delivery_year for row in view.find(Year)]


def _record_one(transaction: Transaction, fact: Fact, source: Source) -> Receipt:
    book = Book()
    book.entries[type(fact)].append(Entry(fact, source))
    return record_book(transaction, book, Remarks())


def record_book(
    transaction: Transaction,
    book: Book,
    remarks: Remarks,
    voids: Voids = (),
    *,
    force: bool = False,
) -> Receipt:
    respell(transaction.view, book, remarks)
    if not force:
        check_names(transaction.view, book, remarks)
    voids = keep_with_sellers(transaction.view, book, voids, remarks)
    facts = FactChanges(transaction, book, voids, remarks)
    readings = ReadingChanges(transaction, book, facts.after, remarks)
    facts.check()
    readings.check(force=force)
    remarks.refuse_if_any()
    aggregates: list[Aggregate] = [*facts.registers(Source(name="void"))]
    if any(submission.series for submission in book.submissions):
        aggregates.append(readings.meters())
    transaction.save(*aggregates)
    transaction.receipt.warnings += map(str, dict.fromkeys(remarks.warnings))
    return transaction.receipt


def _one_reading(values: Mapping[str, str], source: Source, remarks: Remarks) -> Book:
    """A reading given as values is a meter table of one row."""
    names = [column.name for column in METER_COLUMNS]
    if unknown := [name for name in values if name not in names]:
        raise Refused(f"{listed(unknown)} is not a column of meter. Use {listed(names, 9)}.")
    rows = [(-1, list(values)), (0, [text.strip() for text in values.values()])]
    submission = read_one_reading(Sheet(source.name, METER, source, lambda: iter(rows)), remarks)
    if remarks.problems or submission is None:
        raise Refused(*(problem.message for problem in remarks.problems or remarks.warnings))
    return Book(submissions=[submission])


def readings_named(key: Mapping[str, str]) -> tuple[str, Measure, range]:
    """The readings of a location at `start`, or from `start` up to `end`."""
    if not {"location", "start"} <= set(key) <= {"location", "start", "end", "kind"}:
        raise Refused("To void readings give location and start, and if need be end and kind.")
    cells = Cells()
    try:
        kind = cells.read(METER_COLUMNS[2], key.get("kind", "")) or Measure.LOAD
        start = minute_of(cells.instant(key["start"]))
        end = minute_of(cells.instant(key["end"])) if key.get("end") else start + 1
        location = cells.read(METER_COLUMNS[0], key["location"])
    except ValueError as error:
        raise Refused(str(error)) from None
    return str(location), Measure(str(kind)), range(start, end)
