"""A year's performance assessment intervals, found by zone and time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ledger.calendar import overlap
from ledger.facts import Pai
from ledger.facts.activity import INTERVAL


class PaiIndex:
    """Users may give a row for every five minutes, so no question goes through all the rows."""

    def __init__(self, rows: Iterable[Pai]) -> None:
        self._rows: dict[str, dict[int, list[Pai]]] = defaultdict(dict)
        self._during: dict[tuple[str, range], Sequence[Pai]] = {}
        for row in rows:
            for interval in row.minutes[::INTERVAL]:
                self._rows[row.zone].setdefault(interval, []).append(row)

    def at(self, zone: str, minute: int) -> Sequence[Pai]:
        """The rows that cover the interval in which a minute lies, earliest first."""
        return self._rows[zone].get(minute - minute % INTERVAL, ())

    def during(self, zone: str, minutes: range) -> Sequence[Pai]:
        """The rows that cover any of some minutes."""
        if (zone, minutes) not in self._during:
            intervals = range(minutes.start - minutes.start % INTERVAL, minutes.stop, INTERVAL)
            found = {id(row): row for interval in intervals for row in self.at(zone, interval)}
            self._during[zone, minutes] = list(found.values()) if minutes else []
        return self._during[zone, minutes]

    def minutes_in(self, zone: str, minutes: range) -> int:
        """How many of some minutes are in a PAI. Rows that overlap count once."""
        rows = self.during(zone, minutes)
        return len({minute for row in rows for minute in overlap(row.minutes, minutes)})

    def overlapping(self) -> Iterator[tuple[Pai, Pai]]:
        """Each row that begins inside another, after the earliest such."""
        for by_interval in self._rows.values():
            for interval, (first, *others) in by_interval.items():
                yield from ((first, row) for row in others if row.minutes.start == interval)
