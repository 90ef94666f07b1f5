"""Corrects some columns of a row or a reading, and keeps the others as they stand."""

from collections.abc import Mapping

from commands.books.draft import cells_of
from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.intake.meter_columns import METER, METER_COLUMNS
from commands.intake.tables import fact_from, key_values
from commands.operations import recording
from commands.operations.receipt import Receipt
from commands.operations.spellings import respelt
from commands.operations.store import Transaction
from ledger.aggregates import Entry
from ledger.calendar import clock
from ledger.errors import NotFound, Refused, listed
from ledger.events import Source
from ledger.facts import BOOK_TABLES, Fact
from ledger.facts.base import key_text
from ledger.facts.columns import columns
from ledger.meter import Channel
from projections.readmodels.rows import Row, flag
from projections.readmodels.view import View
from projections.settlement.terms.curtailments import clock_hours


def amend(
    transaction: Transaction, name: str, values: Mapping[str, str], *, force: bool = False
) -> Receipt:
    view = transaction.view
    if name == METER:
        return recording.record(transaction, METER, _whole_reading(view, values), force=force)
    table, values = recording.table_named(name, BOOK_TABLES), respelt(view, values)
    in_key = [column.name for column in columns(table) if column.in_key]
    key = {column: text for column, text in values.items() if column in in_key}
    if len(key) == len(values):
        raise Refused(
            f"Give a column to change, besides the key ({listed(in_key, 8)}). To change the key "
            "itself, use `drledger record row --replacing`."
        )
    remarks, book = Remarks(), Book()
    old = _row(view, table, key, remarks)
    fact = fact_from(table, values, recording.years_of(view), keeping=old)
    book.entries[table].append(Entry(fact, Source(name=f"amend {table.TABLE}")))
    return recording.record_book(transaction, book, remarks, force=force)


def standing(view: View, name: str, key: Mapping[str, str]) -> Row:
    """The row or the reading that a key names, as a book would have it."""
    if name == METER:
        return {**key, **_reading(view, key)}
    table = recording.table_named(name, BOOK_TABLES)
    return cells_of(_row(view, table, respelt(view, key), Remarks()))


def rewrite(
    transaction: Transaction,
    name: str,
    key: Mapping[str, str],
    values: Mapping[str, str],
    *,
    force: bool = False,
) -> Receipt:
    """Put a whole row in the place of the one that a key names. Its key may change too."""
    view, remarks, book = transaction.view, Remarks(), Book()
    if name == METER:
        return amend(transaction, METER, values, force=force)
    table = recording.table_named(name, BOOK_TABLES)
    old = _row(view, table, respelt(view, key), remarks)
    fact = fact_from(table, respelt(view, values), recording.years_of(view))
    voids = [] if fact.key == old.key else [(table, old.key)]
    if voids and view.find(table, keys=[fact.key]):
        raise Refused(f"[{fact}] is another row that stands. Correct that one, or void it first.")
    book.entries[table].append(Entry(fact, Source(name=f"amend {table.TABLE}")))
    book.former_keys = {fact.key: old.key}
    return recording.record_book(transaction, book, remarks, voids, force=force)


def _row(view: View, table: type[Fact], texts: Mapping[str, str], remarks: Remarks) -> Fact:
    """The row with a key. Its optional columns may be left out where only one row fits the rest."""
    values = key_values(table, texts, recording.years_of(view))
    key = table.key_of(list(values.values()))
    fields = [c.field for c in columns(table) if c.in_key and (c.required or c.name in texts)]
    rows = view.find(table, names=[str(values[table.NAME])] if table.NAME else None)
    fitting = [row for row in rows if all(getattr(row, f) == values[f] for f in fields)]
    if not fitting:
        raise NotFound(
            f"No row of {table.TABLE} stands with the key {key_text(key)}. `drledger facts "
            f"{table.TABLE}` lists those that do. To change a key, use `drledger record row "
            "--replacing`."
        )
    if len(fitting) == 1:
        return fitting[0]
    others = listed(f"[{row}]" for row in fitting if row.key != key)
    if (exact := next((row for row in fitting if row.key == key), None)) is None:
        absent = (c.name for c in columns(table) if c.in_key and c.field not in fields)
        raise Refused(f"It could be any of {others}. Give the rest of the key: {listed(absent)}.")
    remarks.warn(f"Only [{exact}] is amended, and not {others}.")
    return exact


def _whole_reading(view: View, values: Mapping[str, str]) -> dict[str, str]:
    in_key = [column.name for column in METER_COLUMNS if column.in_key]
    if not {"location", "start"} <= set(values) or set(values) <= set(in_key):
        raise Refused("To amend a reading give location, start, and a column to change.")
    return _reading(view, {name: values[name] for name in in_key if name in values}) | dict(values)


def _reading(view: View, key: Mapping[str, str]) -> dict[str, str]:
    """The columns of a reading that are not in its key."""
    if not {"location", "start"} <= set(key):
        raise Refused("A reading is named by its location and its start. Give both.")
    location, kind, span = recording.readings_named(key)
    channel = view.channels({location: clock_hours(span)}).get((location, kind), Channel())
    for old in channel.during(span):
        if old.start == span.start:
            return {"kw": old.kw, "minutes": str(old.minutes), "estimated": flag(old.estimated)}
    raise NotFound(
        f"{location} has no {kind} reading that starts at {clock(span.start)}. "
        "`drledger report readings` lists those that it has."
    )
