"""Keeps each contract with its seller while locations change hands, or says that it cannot.

A contract that names no seller is with its location's only one.
"""

from collections import defaultdict
from collections.abc import Iterator

from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.operations.rows import Voids
from ledger.aggregates import Entry
from ledger.errors import listed
from ledger.events import Source
from ledger.facts import Commitment, Contract, EnergyOnly, Fact, Location, Registration
from ledger.grouping import grouped
from ledger.standing import Proposed, Standing, sellers_by_location

_ABOVE_LOCATIONS = (Commitment, Registration, EnergyOnly)
_SOURCE = Source(name="naming its seller")


def keep_with_sellers(before: Standing, book: Book, voids: Voids, remarks: Remarks) -> Voids:
    """Name the seller in a contract that now needs one, and give the voids of the rows replaced."""
    changes: dict[type[Fact], dict[str, Fact | None]] = defaultdict(dict)
    for table in (*_ABOVE_LOCATIONS, Location, Contract):
        changes[table] |= {key: None for voided, key in voids if voided is table}
        changes[table] |= {entry.fact.key: entry.fact for entry in book.entries.get(table, ())}
    touched = [
        row for row in _touched(before, changes) if changes[Contract].get(row.key, row) == row
    ]
    replaced: list[tuple[type[Fact], str]] = []
    told: dict[str, list[str]] = defaultdict(list)
    for old, had, has in _with_sellers(before, Proposed(before, changes), touched):
        named = old.model_copy(update={"seller": had})
        if old.seller is None and (named.key in changes[Contract] or (had in has and len(has) > 1)):
            if named.key not in changes[Contract]:
                book.entries[Contract].append(Entry(named, _SOURCE))
                told[f"stays with {had}, and now names that seller"].append(old.location)
            book.former_keys[named.key] = old.key
            replaced.append((Contract, old.key))
        elif has and had not in has:
            moved = f"names no seller, so it passes from {had} to {listed(sorted(has))}"
            told[f"is with {had}, and no longer counts" if old.seller else moved].append(
                old.location
            )
    for what, locations in told.items():
        remarks.warn(f"The contract of {listed(locations)} {what}.")
    return [*voids, *replaced]


def _touched(before: Standing, changes: dict[type[Fact], dict[str, Fact | None]]) -> list[Contract]:
    if any(changes[table] for table in _ABOVE_LOCATIONS):
        return before.find(Contract)
    withdrawn = before.find(
        Location, keys=[key for key, row in changes[Location].items() if not row]
    )
    rows = [*withdrawn, *changes[Location].values(), *changes[Contract].values()]
    names = {row.location for row in rows if isinstance(row, Location | Contract)}
    return before.find(Contract, parents=names)


def _with_sellers(
    before: Standing, after: Standing, contracts: list[Contract]
) -> Iterator[tuple[Contract, str, set[str]]]:
    """Each one that counts, with its seller, and the sellers that its location is to have."""
    for year, own in grouped(contracts, lambda row: row.delivery_year).items():
        names = {row.location for row in own}
        had, has = (sellers_by_location(one, year, names) for one in (before, after))
        for row in own:
            seller = row.seller or min(had[row.location], default=None)
            if seller is not None and seller in had[row.location]:
                yield row, seller, has[row.location]
