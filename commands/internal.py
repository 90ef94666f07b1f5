"""The facade as this package's own skins use it. What it adds is no part of the public API."""

from contextlib import AbstractContextManager
from copy import copy
from dataclasses import replace
from typing import Self

from commands.facade import Input, Ledger
from commands.operations.inquiry import AsOf
from ledger.store.database import Database
from projections.explanations.steps import Derivation


class InternalLedger(Ledger):
    @property
    def database(self) -> Database:
        return self._store.database

    def of(self, actor: str, only_for: str | None) -> Self:
        """The same ledger in another's name and, for a seller, with only its own data to read."""
        other = copy(self)
        other._store, other._only_for = replace(self._store, actor=actor), only_for
        return other

    def position(self, as_of: AsOf = None) -> int:
        with self._view(as_of) as view:
            return view.position

    def derivation(
        self, id: str, as_of: AsOf = None, rulebook: Input | None = None
    ) -> AbstractContextManager[Derivation]:
        """A derivation that is unfolded only as far as it is looked at."""
        return self._derivation(id, as_of, rulebook)
