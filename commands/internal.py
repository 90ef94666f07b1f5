"""The facade as this package's own skins use it. What it adds is no part of the public API."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Self, TypeVar

from commands.facade import Input, Ledger
from commands.intake.faults import Fault
from commands.operations import amending, entering, stays
from commands.operations.contents import Contents, contents, positions_naming
from commands.operations.inquiry import AsOf
from commands.operations.nearest import nearest
from commands.operations.receipt import Receipt
from commands.operations.store import Store
from commands.output import Rows
from ledger.calendar import Month
from ledger.facts import Fact
from ledger.store.database import Database
from projections.explanations.steps import Derivation
from projections.readmodels.rows import Row
from projections.readmodels.size import Size, size_of_year
from projections.reports.query import Query

T = TypeVar("T")

if TYPE_CHECKING:
    from commands.statements.statement import CustomerStatement


class InternalLedger(Ledger):
    @property
    def database(self) -> Database:
        return self._store.database

    @property
    def store(self) -> Store:
        """For an operation that is done in steps."""
        return self._whole()

    def of(self, actor: str, only_for: str | None) -> Self:
        """The same ledger in another's name and, for a seller, with only its own data to read."""
        other = copy(self)
        other._store, other._only_for = replace(self._store, actor=actor), only_for
        return other

    def position(self, as_of: AsOf = None) -> int:
        with self._view(as_of) as view:
            return view.position

    def nearest(
        self, where: Mapping[str, str], *, as_of: AsOf = None, among: Rows = ()
    ) -> dict[str, str]:
        """What each unknown value of a filter may mean: a name in sight, or a cell of `among`."""
        return nearest(where, partial(self.facts, as_of=as_of), among)

    def search(
        self,
        report: str,
        where: Mapping[str, str],
        *,
        year: str | None = None,
        as_of: AsOf = None,
        rulebook: Input | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> tuple[list[Row], dict[str, str]]:
        """A report's rows and, if there are none, the `nearest` values. The report runs once."""
        others: list[Row] = []
        rows = self._report(report, year, as_of, rulebook, where, dict(settings or {}), others)
        return rows, {} if rows else self.nearest(where, as_of=as_of, among=others)

    def inquire(
        self, answer: Callable[[Query], T], year: str | None, as_of: AsOf, **where: str
    ) -> T:
        """Something that is no report, but is worked out like one. `answer` minds `only_for`."""
        with self._view(as_of) as view:
            return answer(self._query(view, year, None, where))

    def closed_months(self, year: str, as_of: AsOf = None) -> list[Month]:
        with self._view(as_of) as view:
            return [*view.closings(year)]

    def size(self, year: str, as_of: AsOf = None, seller: str | None = None) -> Size:
        with self._view(as_of) as view:
            return size_of_year(view, year, seller)

    def contents(self, position: int, as_of: AsOf = None) -> Contents:
        """The values that one event recorded."""
        with self._view(as_of) as view:
            return contents(view, position, self._only_for)

    def positions_naming(self, name: str) -> set[int]:
        """They may be any seller's, so use them only to choose among the events of `log`."""
        with self._view(None) as view:
            return positions_naming(view, name)

    def statements(
        self,
        month: str,
        *,
        year: str | None = None,
        seller: str | None = None,
        customer: str | None = None,
        as_of: AsOf = None,
    ) -> "list[CustomerStatement]":
        """What `customer_statements` makes its files of."""
        from commands.statements.gathering import gather

        with self._view(as_of) as view:
            return gather(self._query(view, year, None), Month.parse(month), seller, customer)

    def derivation(
        self, id: str, as_of: AsOf = None, rulebook: Input | None = None
    ) -> AbstractContextManager[Derivation]:
        """A derivation that is unfolded only as far as it is looked at."""
        return self._derivation(id, as_of, rulebook)

    def known_names(self, table: type[Fact], field: str, year: str | None) -> list[str]:
        with self._whole().reading() as view:
            return entering.known_names(view, table, field, year)

    def row_faults(self, table: str, values: Mapping[str, str]) -> list[Fault]:
        with self._whole().reading() as view:
            return entering.row_faults(view, table, values)

    def standing(self, table: str, key: Mapping[str, str]) -> Row:
        with self._whole().reading() as view:
            return amending.standing(view, table, key)

    def rewrite(
        self,
        table: str,
        key: Mapping[str, str],
        values: Mapping[str, str],
        *,
        reason: str,
        dry_run: bool = False,
        force: bool = False,
    ) -> Receipt:
        with self._acting(reason, dry_run) as transaction:
            return amending.rewrite(transaction, table, key, values, force=force)

    def move(
        self,
        location: str,
        registration: str,
        first_day: date,
        changes: Mapping[str, str],
        *,
        reason: str,
        dry_run: bool = False,
    ) -> Receipt:
        with self._acting(reason, dry_run) as transaction:
            return stays.move(transaction, location, registration, first_day, changes)

    def leave(
        self, location: str, last_day: date, *, reason: str, dry_run: bool = False
    ) -> Receipt:
        with self._acting(reason, dry_run) as transaction:
            return stays.leave(transaction, location, last_day)
