"""Help for someone who types a row: the names that a column may hold, and every fault at once."""

from collections.abc import Iterator, Mapping

from commands.intake import cells
from commands.intake.faults import Fault, faults_of
from commands.intake.meter_columns import METER, METER_COLUMNS
from commands.operations.misspelt import names_in_use
from commands.operations.recording import table_named, years_of
from commands.operations.spellings import respelt
from ledger.calendar import DeliveryYear
from ledger.errors import Refused, suggestion
from ledger.facts import BOOK_TABLES, Fact, Location, Year, named_by, references
from ledger.facts.columns import Column, columns
from projections import rulebooks
from projections.readmodels.view import View


def known_names(view: View, table: type[Fact], field: str, year: str | None) -> list[str]:
    """The names that the ledger already has for a field."""
    if field == "delivery_year":
        return years_of(view)
    if field == "rulebook":
        return list(rulebooks.built_in())
    names = names_in_use(view, table, field, year)
    if year is not None and field in ("seller", "account"):
        names |= view.sellers(year)
    return sorted(names, key=str.casefold)


def row_faults(view: View, name: str, texts: Mapping[str, str]) -> list[Fault]:
    """What is wrong with a row besides the cells that cannot be read."""
    if name == METER:
        return list(_unknown(view, Location, METER_COLUMNS[0], texts.get("location", ""), None))
    table = table_named(name, BOOK_TABLES)
    year = _recorded_year(view, texts.get("delivery_year", ""))
    faults = list(faults_of(table, texts))
    for column in columns(table):
        if column.field in references(table):
            faults += _unknown(view, table, column, texts.get(column.name, ""), year)
    return faults


def _recorded_year(view: View, text: str) -> str | None:
    try:
        year = str(DeliveryYear.parse(text))
    except Refused:
        return None
    return year if view.find(Year, year) else None


def _unknown(
    view: View, table: type[Fact], column: Column, text: str, year: str | None
) -> Iterator[Fault]:
    known = names_in_use(view, table, column.field, year)
    target = next(iter(named_by(table, column.field)), table)
    for part in filter(None, map(str.strip, text.split("|"))):
        name = respelt(view, {column.name: _as_read(part)})[column.name]
        if name and name not in known:
            remedy = suggestion(name, known) or f" Add it to {target.TABLE}, or correct the name."
            yield Fault(f"The {target.NAME} {name} is unknown.{remedy}", (column.name,))


def _as_read(text: str) -> str:
    try:
        return cells.name(text)
    except ValueError:
        return ""
