"""Questions about the facts that stand: finding them, and whose and which year's they are."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol, TypeVar, cast

from ledger.facts import Contract, Fact, Location, named_by

F = TypeVar("F", bound=Fact)


class Standing(Protocol):
    """The facts that stand at some position."""

    def find(
        self,
        table: type[F],
        year: str | None = None,
        *,
        keys: Collection[str] | None = None,
        names: Collection[str] | None = None,
        parents: Collection[str] | None = None,
    ) -> list[F]:
        """Rows by key, name or parent, or else all. One with no year of its own is in any year."""


class Proposed:
    """What would stand if some rows were recorded and others voided."""

    def __init__(
        self, standing: Standing, changes: Mapping[type[Fact], Mapping[str, Fact | None]]
    ) -> None:
        self._standing, self._changes = standing, changes
        self._recorded = {
            table: [(key, f.name, f.parent, f.year, f) for key, f in rows.items() if f is not None]
            for table, rows in changes.items()
        }

    def find(
        self,
        table: type[F],
        year: str | None = None,
        *,
        keys: Collection[str] | None = None,
        names: Collection[str] | None = None,
        parents: Collection[str] | None = None,
    ) -> list[F]:
        stored = self._standing.find(table, year, keys=keys, names=names, parents=parents)
        changes = self._changes.get(table)
        if not changes:
            return stored
        keys, names, parents = (None if c is None else set(c) for c in (keys, names, parents))
        recorded = [
            fact
            for key, name, parent, its_year, fact in self._recorded[table]
            if (keys is None or key in keys)
            and (names is None or name in names)
            and (parents is None or parent in parents)
            and (year is None or its_year is None or its_year == year)
        ]
        return [fact for fact in stored if fact.key not in changes] + cast(list[F], recorded)


def by_year(standing: Standing, facts: Sequence[F]) -> dict[str, list[F]]:
    """Rows of one table, under each delivery year on which they may bear."""
    found: dict[str, list[F]] = defaultdict(list)
    table = type(facts[0]) if facts else Fact
    if table.OCCASION is None:
        for fact in facts:
            for year in fact.years():
                found[year].append(fact)
        return found
    names = {getattr(fact, table.OCCASION) for fact in facts}
    years: dict[str | None, set[str]] = defaultdict(set)
    for target in named_by(table, table.OCCASION):
        for year, occasions in by_year(standing, standing.find(target, names=names)).items():
            for occasion in occasions:
                years[occasion.name].add(year)
    for fact in facts:
        for year in sorted(years[getattr(fact, table.OCCASION)]):
            found[year].append(fact)
    return found


def sellers_of(standing: Standing, table: type[Fact], facts: Sequence[Fact], year: str) -> set[str]:
    """Every seller behind some rows. A location may have several in a year."""
    if table.PARENT == "location":
        names = {str(fact.parent) for fact in facts}
        table, facts = Location, standing.find(Location, year, names=names)
    return set(owners(standing, table, facts, year).values())


def owners(
    standing: Standing, table: type[Fact], facts: Sequence[Fact], year: str
) -> dict[str | None, str]:
    """The seller behind each parent that some rows name. Market-wide tables have none."""
    if table.PARENT in (None, "zone") or not facts:
        return {}
    parents = {str(fact.parent) for fact in facts}
    if table.PARENT == "seller":
        return {seller: seller for seller in parents}
    found: dict[str | None, str] = {}
    for target in named_by(table, str(table.PARENT)):
        rows = standing.find(target, year, names=parents)
        sellers = owners(standing, target, rows, year)
        found |= {row.name: seller for row in rows if (seller := sellers.get(row.parent))}
    return found


def sellers_by_location(
    standing: Standing, year: str, names: Collection[str]
) -> dict[str, set[str]]:
    rows = standing.find(Location, year, names=names)
    sellers, found = owners(standing, Location, rows, year), defaultdict(set)
    for row in rows:
        if seller := sellers.get(row.parent):
            found[row.location].add(seller)
    return found


def holders(standing: Standing, facts: Sequence[Fact], year: str) -> list[str | None]:
    """The seller of each of some rows of one table.

    A contract is with the seller whom it names, or else with its location's only one.
    """
    if contracts := [fact for fact in facts if isinstance(fact, Contract)]:
        having = sellers_by_location(standing, year, {one.location for one in contracts})
        only = {name: min(sellers) for name, sellers in having.items() if len(sellers) == 1}
        return [one.seller or only.get(one.location) for one in contracts]
    sellers = owners(standing, type(facts[0]), facts, year) if facts else {}
    return [sellers.get(fact.parent) for fact in facts]
