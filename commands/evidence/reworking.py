"""A ledger in memory of the few events that a bundle carries, each at its own position."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from typing import ClassVar

from sqlalchemy import update

from commands.evidence.check import Json, as_stored
from commands.evidence.inputs import Trusted
from ledger.events import Event, MonthClosed, decode
from ledger.store import chain
from ledger.store.address import MEMORY
from ledger.store.database import Database
from ledger.store.schema import CHAIN
from projections.readmodels import upkeep
from projections.readmodels.indexing import Indexer
from projections.readmodels.schema import FACTS, LOG, insert
from projections.readmodels.view import Events, LogEntry, View
from projections.readmodels.year import YearResults
from projections.settlement.terms.contribution import Contribution


class _Carried(Events):
    """They have been checked against the chain, and there are no others to fetch."""

    def hold(self, position: int, event: Event) -> None:
        self._held[position] = event


@contextmanager
def partial_ledger(
    digests: Sequence[str], events: Mapping[int, Json], trusted: Trusted
) -> Iterator[View]:
    with closing(Database(MEMORY)) as database, database.writing(keep=False) as connection:
        upkeep.reset(connection)
        last = chain.GENESIS
        insert(connection, CHAIN, [tuple(last := last.then(digest)) for digest in digests])
        carried, indexer = _Carried(connection), Indexer(connection, from_empty=True)
        for position, content in sorted(events.items()):
            carried.hold(position, decode(content["topic"], as_stored(content), position))
            indexer.add(position, carried[position])
        indexer.write(into_new_tables=True)
        for position, year, month in trusted.closings:
            entry = LogEntry(
                position, position, "", MonthClosed.TOPIC, month, "", year, None, "", "", "", None
            )
            insert(connection, LOG, [entry])
        for position, place, until in trusted.superseded:
            row = update(FACTS).filter_by(position=position, place=place)
            connection.execute(row.values(until=until))
        yield View(carried, last.position)


class Reworked(YearResults):
    """One seller's year, settled from its events. The others' part in it is taken on trust."""

    has_history: ClassVar = False

    def __init__(self, view: View, year: str, seller: str, others: Sequence[Contribution]) -> None:
        super().__init__(view, year)
        self._seller, self._others = seller, [one for one in others if one.seller != seller]

    @property
    def is_stored(self) -> bool:
        return False

    @cached_property
    def contributions(self) -> list[Contribution]:
        own = (outcome.contribution for outcome in self._outcomes().values())
        return sorted([*own, *self._others], key=lambda one: one.seller)

    @cached_property
    def _unstored(self) -> dict[str, bool]:
        return {self._seller: True} if self._seller in self.sellers else {}

    def _another(self, view: View, year: str) -> "Reworked":
        return Reworked(view, year, self._seller, self._others if year == self.name else ())
