"""The rows that stand as a book, and next year's book made from them."""

from collections.abc import Iterator, Sequence

from commands.books.draft import PORTFOLIO, Draft, cells_of
from commands.intake.cells import RENEW
from ledger.calendar import DeliveryYear
from ledger.errors import listed
from ledger.facts import (
    BOOK_TABLES,
    Adoption,
    Commitment,
    Contract,
    EnergyOnly,
    Fact,
    Location,
    Registration,
    Seller,
    Year,
    Zone,
)
from ledger.facts.base import Dated
from ledger.facts.columns import columns
from ledger.grouping import grouped
from ledger.standing import by_year, holders, sellers_by_location
from projections.readmodels.loading import contracts_of
from projections.readmodels.rows import Row
from projections.readmodels.view import View

_RENEWED = frozenset(
    {"elcc", "dr_factor", "fpr", "bra_price", "net_cone", "zwwaf", "icap_mw", "ucap_mw"}
    | {"price", "lda_price", "plc_kw", "wpl_kw", "share"}
)


def standing_book(view: View, year: str | None) -> Draft:
    tables = {}
    for table in BOOK_TABLES.values():
        facts = view.find(table, year)
        if year is not None and table is not Seller:
            facts = by_year(view, facts).get(year, [])
        if table is Contract:
            facts = [*_in_force(view, year)]
        if facts or table in PORTFOLIO:
            tables[table] = [cells_of(fact) for fact in facts]
    notes = [
        f"The rows that stood at position {view.position}. Importing this records only your edits.",
        "It also puts back any of these rows that has been corrected since, so preview it first.",
        "Deleting a row voids nothing, and changing a key adds a row. Void the old row instead.",
        "Meter readings, adopted rulebooks, marks and statements are not in it.",
    ]
    return Draft(tables, notes)


def _in_force(view: View, year: str | None) -> Iterator[Contract]:
    """An import would refuse a contract with a seller that no longer has the location."""
    for one, own in by_year(view, view.find(Contract, year)).items():
        sellers = sellers_by_location(view, one, {row.location for row in own})
        yield from (row for row in own if row.seller in (None, *sellers[row.location]))


def next_book(view: View, year: str) -> Draft:
    """The portfolio of a year's last day, for the year after."""
    this = DeliveryYear.parse(year)
    following = str(this.plus(1))
    dated = {t: view.find(t, year) for t in BOOK_TABLES.values() if issubclass(t, Dated)}
    kept: dict[type[Fact], Sequence[Fact]] = {t: view.find(t, year) for t in (Year, Zone)}
    kept |= {t: [row for row in rows if row.in_force(this.span.last)] for t, rows in dated.items()}
    ended = {r.name for r in dated[Registration]} - {r.name for r in kept[Registration]}
    ended |= {r.name for r in view.find(EnergyOnly, year) if not r.in_force(this.span.last)}
    kept[Location] = [row for row in kept[Location] if row.parent not in ended]
    kept[Contract] = _running_on(view, year, kept[Location])
    resources = {r.name for r in kept[Commitment]} | {r.parent for r in kept[Registration]}
    tables = {
        table: [_carried(fact, following) for fact in facts]
        for table, facts in kept.items()
        if facts or table in PORTFOLIO
    }
    sold = grouped(view.find(Commitment, year), lambda row: row.resource)
    tables[Commitment] = [_resold(sold[name], following) for name in sold if name in resources]
    notes = [
        f"A book for {following}, from the portfolio of {this.span.last}. Replace each cell marked "
        f"{RENEW} with the new year's value: the book is refused while one remains.",
        "Targets, loss factors, contracts and the rest are carried over. Check them too.",
    ]
    for table in (Commitment, Registration, Location):
        staying = {row[str(table.NAME)] for row in tables[table]}
        if gone := sorted({str(row.name) for row in dated[table]} - staying):
            notes.append(f"Left out of {table.TABLE}, having ended: {listed(gone, 20)}.")
    for adopted in view.find(Adoption, year):
        notes.append(f"{year} adopted the rulebook {adopted.rulebook}. To keep it, adopt it again.")
    return Draft(tables, notes)


def _running_on(view: View, year: str, locations: Sequence[Fact]) -> list[Contract]:
    """The contracts that some locations have with their sellers."""
    staying = grouped(zip(holders(view, locations, year), locations, strict=True), lambda p: p[0])
    return [
        contract
        for seller, own in staying.items()
        for contract in contracts_of(view, year, str(seller), {str(row.name) for _, row in own})
    ]


def _carried(fact: Fact, year: str) -> Row:
    cells = cells_of(fact) | {"delivery_year": year, "from": None, "to": None}
    for column in columns(type(fact)):
        is_renewed = column.name in ({"price"} if isinstance(fact, Contract) else _RENEWED)
        if is_renewed and getattr(fact, column.field) != column.default:
            cells[column.name] = f"{RENEW} (was {cells[column.name]})"
    return cells


def _resold(rows: Sequence[Commitment], year: str) -> Row:
    """One row for a resource, since a year's later auctions and buy-backs end with it."""
    cells = _carried(rows[0], year) | {"auction": "BRA"}
    return cells | {name: RENEW for name in _RENEWED if rows[1:] and cells.get(name)}
