"""The one rule for what a seller may see: what is its own as the ledger stands now.

A location is a seller's on the days of its rows, and so are its readings. Looking at an earlier
position, or at superseded rows, shows earlier versions of those things, and of nothing else.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

from sqlalchemy import select

from ledger.calendar import ONE_DAY, Days, at, overlap
from ledger.errors import Forbidden
from ledger.events import FactVoided
from ledger.facts import (
    TABLES,
    Adoption,
    ComparableDay,
    Contract,
    Dispatch,
    Fact,
    Location,
    Pai,
    Temperature,
    Year,
    Zone,
)
from ledger.grouping import grouped
from ledger.standing import by_year, holders
from projections.readmodels.loading import portfolio
from projections.readmodels.schema import SERIES
from projections.readmodels.view import LogEntry, Version, View

_PUBLIC = {table.TABLE for table in (Year, Zone, Dispatch, Pai, Temperature, Adoption)}


def minutes_of(days: Days) -> range:
    return range(at(days.first), at(days.last + ONE_DAY))


class Ownership:
    def __init__(self, view: View, seller: str) -> None:
        self._now, self._seller = view.at(view.head), seller

    def locations(self, year: str | None = None) -> list[Location]:
        years = (row.delivery_year for row in self._now.find(Year, year))
        return [row for one in years for row in portfolio(self._now, one, self._seller)[-1]]

    @cached_property
    def anothers(self) -> dict[str, list[range]]:
        """When another seller has each location that is, or was ever recorded as, this one's."""
        recorded = (one.fact for one in self._recorded_as_own(Location))
        own = self.locations()
        rows = self._now.find(Location, names={str(row.name) for row in (*own, *recorded)})
        return _spans(_without(rows, own))

    def is_anothers(self, location: str, minute: int) -> bool:
        return any(minute in span for span in self.anothers.get(location, ()))

    def versions(self, table: type[Fact], versions: Sequence[Version]) -> list[Version]:
        """Those of a table's rows that the seller may see."""
        if table.TABLE in _PUBLIC:
            return [*versions]
        now = self._sellers(self._now, [one.fact for one in versions])
        # A row whose parents are gone stays with the seller for whom it was recorded.
        own = [
            one
            for one in versions
            if (
                self._seller in now[id(one.fact)]
                if id(one.fact) in now
                else one.position in self._recorded
            )
        ]
        if table is Contract:
            # Terms that no longer stand were never those of a location's next seller.
            standing = {id(fact) for fact in self._now.find(Contract)}
            own = [one for one in own if one.position in self._recorded or id(one.fact) in standing]
        lost = self._lost(table, [one.fact for one in own])
        return [one for one in own if id(one.fact) not in lost]

    def entries(self, entries: Iterable[LogEntry]) -> list[LogEntry]:
        """The events about the whole market, and those in which all is the seller's own."""
        hidden = self._metering(self.anothers, self._now)
        for name in {entry.subject for entry in self._recorded.values()} & TABLES.keys():
            recorded = self._recorded_as_own(TABLES[name])
            kept = {(one.position, one.place) for one in self.versions(TABLES[name], recorded)}
            for one in (one for one in recorded if (one.position, one.place) not in kept):
                hidden.add(one.position)
                if (end := self._recorded.get(one.until or 0)) and end.event == FactVoided.TOPIC:
                    hidden.add(end.position)
        shown = self._recorded.keys() - hidden
        return [entry for entry in entries if entry.position in shown or entry.subject in _PUBLIC]

    def require_undisputed(self, view: View) -> None:
        """Refuse a position at which the seller's results rested on what is now another's."""
        if view.position == view.head:
            return
        years = [row.delivery_year for row in view.find(Year)]
        held = [rows for year in years for rows in portfolio(view, year, self._seller) if rows]
        rows = [row for some in held for row in some if isinstance(row, Location)]
        standing = self._now.find(Location, names={row.location for row in rows})
        theirs = _spans(_without(standing, self.locations()))
        disputed = {
            name: [both for a in spans for b in theirs.get(name, ()) if (both := overlap(a, b))]
            for name, spans in _spans(rows).items()
        }
        if self._metering(disputed, view) or any(self._lost(type(some[0]), some) for some in held):
            raise Forbidden(
                f"At position {view.position} your results rested on data that has since been "
                "corrected to another seller's. Ask an operator, or look at a later position."
            )

    @cached_property
    def _recorded(self) -> dict[int, LogEntry]:
        return {entry.position: entry for entry in self._now.log(seller=self._seller)}

    def _recorded_as_own(self, table: type[Fact]) -> list[Version]:
        return self._now.versions(table, recorded_for=self._seller)

    def _lost(self, table: type[Fact], facts: Sequence[Fact]) -> set[int]:
        """The rows, by identity, of things that now belong to other sellers alone."""
        if table.NAME is None:
            return set()
        standing = self._now.find(table, names={str(fact.name) for fact in facts})
        sellers, by_name = self._sellers(self._now, standing), grouped(standing, lambda f: f.name)
        lost = set()
        for fact in facts:
            rivals = [one for one in by_name.get(fact.name, ()) if _coincide(fact, one)]
            if rivals and not any(self._seller in sellers.get(id(one), ()) for one in rivals):
                lost.add(id(fact))
        return lost

    @staticmethod
    def _sellers(view: View, facts: Sequence[Fact]) -> dict[int, list[str]]:
        """The sellers of some rows of one table, by the identity of each row that has any."""
        found: dict[int, list[str]] = {}
        for year, rows in by_year(view, facts).items():
            through: dict[int, Fact] = {id(row): row for row in rows}
            if days := [row for row in rows if isinstance(row, ComparableDay)]:
                places = view.find(Location, year, names={day.location for day in days})
                by_name = grouped(places, lambda place: place.location)
                through = {
                    id(day): place
                    for day in days
                    for place in by_name.get(day.location, ())
                    if place.span.includes(day.event_day)
                }
            sellers = holders(view, [*through.values()], year)
            for identity, seller in zip(through, sellers, strict=True):
                if seller:
                    found.setdefault(identity, []).append(seller)
        return found

    @staticmethod
    def _metering(spans: dict[str, list[range]], view: View) -> set[int]:
        """The events so far that hold readings of some locations in some minutes."""
        query = select(SERIES.c.position).where(SERIES.c.position <= view.position)
        return {
            position
            for name, own in spans.items()
            for span in own
            for position in view.connection.scalars(
                query.where(
                    SERIES.c.location == name, SERIES.c.start < span.stop, SERIES.c.end > span.start
                )
            )
        }


def _without(rows: Iterable[Location], own: Iterable[Location]) -> list[Location]:
    keys = {row.key for row in own}
    return [row for row in rows if row.key not in keys]


def _spans(rows: Iterable[Location]) -> dict[str, list[range]]:
    by_name = grouped(rows, lambda row: row.location)
    return {name: [minutes_of(row.span) for row in own] for name, own in by_name.items()}


def _coincide(one: Fact, other: Fact) -> bool:
    if isinstance(one, Location) and isinstance(other, Location):
        return one.span.within(other.span).length > 0
    return one.key == other.key or one.year == other.year
