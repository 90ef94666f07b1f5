"""Under which year and seller some meter data is filed."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise

from ledger.aggregates import Label
from ledger.calendar import DAY, DeliveryYear, at, day_of
from ledger.facts import Location
from ledger.grouping import grouped
from ledger.meter import Series, span_of, starting_in
from ledger.standing import Standing, owners


class MeteredRows:
    """The locations that some meter data names, as they will stand."""

    def __init__(self, standing: Standing, names: Collection[str]) -> None:
        self._standing, self._names = standing, names
        self._by_year: dict[str | None, dict[str, list[Location]]] = {}
        self._labels: dict[tuple[str, str | None], Label] = {}

    def row(self, location: str, minute: int) -> Location | None:
        """The one in force at a time or, if there is none then, the nearest."""
        rows = self._rows(location, _year_of(minute)) or self._rows(location, None)
        if len(rows) < 2:
            return rows[0] if rows else None
        day = day_of(minute)
        return min(rows, key=lambda row: max(row.span.first - day, day - row.span.last))

    def label(self, location: str, minute: int) -> Label:
        if (row := self.row(location, minute)) is None:
            return Label()
        return self._labels.get((row.year, row.registration)) or Label(row.year)

    def filed(self, series: Iterable[Series]) -> dict[Label, list[Series]]:
        parts = grouped((part for one in series for part in self._parts(one)), lambda part: part[0])
        return {label: [one for _, one in batch] for label, batch in parts.items()}

    def _parts(self, series: Series) -> Iterator[tuple[Label, Series]]:
        """A series in parts, cut wherever the location enters another year or changes hands."""
        name, span = series.location, span_of(series.runs)
        years = {_year_of(minute) for minute in (*span[:: 365 * DAY], span[-1])}
        rows = [row for year in years for row in self._rows(name, year)]
        if len(rows) < 2 and len(years) < 2:
            yield self.label(name, span.start), series
            return
        starts = sorted({span.start, *(m for row in rows if (m := at(row.span.first)) in span)})
        cuts = [next(own) for _, own in groupby(starts, lambda start: self.label(name, start))]
        for start, stop in pairwise([*cuts, span.stop]):
            if runs := (*starting_in(series.runs, range(start, stop)),):
                yield self.label(name, start), series._replace(runs=runs)

    def _rows(self, location: str, year: str | None) -> Sequence[Location]:
        """A year is opened only if some data falls in it."""
        if year not in self._by_year:
            rows = self._standing.find(Location, year, names=self._names)
            self._by_year[year] = grouped(rows, lambda row: row.location)
            self._labels |= {
                (its_year, registration): Label(its_year, seller)
                for its_year, own in grouped(rows, lambda row: row.year).items()
                for registration, seller in owners(self._standing, Location, own, its_year).items()
            }
        return self._by_year[year].get(location, ())


@lru_cache(maxsize=1 << 10)
def _year_of(minute: int) -> str:
    return str(DeliveryYear.of(day_of(minute)))
