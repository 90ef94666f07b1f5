"""A view for going through most of a year's sellers, which reads each index once for them all."""

from collections.abc import Collection
from typing import cast

from ledger.facts import Fact
from ledger.grouping import grouped
from ledger.standing import F
from projections.readmodels.view import View

_WORTHWHILE_SHARE = 4


def suited_to(view: View, year: str, sellers: Collection[str]) -> View:
    """A bulk view for many sellers. A few keep the plain one, so as not to pay for the others."""
    many = len(sellers) > 1 and len(sellers) * _WORTHWHILE_SHARE > len(view.sellers(year))
    return _BulkView(view) if many else view


class _Table:
    def __init__(self, rows: list[Fact]) -> None:
        self._rows = rows
        self._places = grouped(range(len(rows)), lambda place: rows[place].parent)

    def under(self, parents: Collection[str]) -> list[Fact]:
        places = [
            place for parent in self._places.keys() & parents for place in self._places[parent]
        ]
        return [self._rows[place] for place in sorted(places)]


class _BulkView(View):
    def __init__(self, view: View) -> None:
        super().__init__(view.events, view.position, view.head)
        self._whole_tables: dict[tuple[type[Fact], str | None], _Table] = {}

    def find(
        self,
        table: type[F],
        year: str | None = None,
        *,
        keys: Collection[str] | None = None,
        names: Collection[str] | None = None,
        parents: Collection[str] | None = None,
    ) -> list[F]:
        if not parents:
            return super().find(table, year, keys=keys, names=names, parents=parents)
        if (table, year) not in self._whole_tables:
            self._whole_tables[table, year] = _Table([*super().find(table, year)])
        return cast(list[F], self._whole_tables[table, year].under(parents))
