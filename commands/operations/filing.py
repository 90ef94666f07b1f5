"""Under which year and seller some meter data is filed."""

from collections.abc import Collection, Iterator
from itertools import groupby, pairwise

from ledger.aggregates import Label
from ledger.calendar import at, day_of
from ledger.facts import Location
from ledger.grouping import grouped
from ledger.meter import Series, span_of, starting_in
from ledger.standing import Standing, owners


class MeteredRows:
    """The locations that some meter data names, as they will stand."""

    def __init__(self, standing: Standing, names: Collection[str]) -> None:
        rows = standing.find(Location, names=names)
        self._rows = grouped(rows, lambda row: row.location)
        self._labels = {
            (year, registration): Label(year, seller)
            for year, own in grouped(rows, lambda row: row.year).items()
            for registration, seller in owners(standing, Location, own, year).items()
        }

    def row(self, location: str, minute: int) -> Location | None:
        """The one in force at a time or, if there is none then, the nearest."""
        if len(rows := self._rows.get(location, ())) < 2:
            return rows[0] if rows else None
        day = day_of(minute)
        return min(rows, key=lambda row: max(row.span.first - day, day - row.span.last))

    def label(self, location: str, minute: int) -> Label:
        if (row := self.row(location, minute)) is None:
            return Label()
        return self._labels.get((row.year, row.registration)) or Label(row.year)

    def filed(self, series: Series) -> Iterator[tuple[Label, Series]]:
        """A series in parts, cut wherever the location enters another year or changes hands."""
        name, rows = series.location, self._rows.get(series.location, ())
        if len(rows) < 2:
            yield self.label(name, series.runs[0].start), series
            return
        span = span_of(series.runs)
        starts = sorted({span.start, *(m for row in rows if (m := at(row.span.first)) in span)})
        cuts = [next(own) for _, own in groupby(starts, lambda start: self.label(name, start))]
        for start, stop in pairwise([*cuts, span.stop]):
            if runs := (*starting_in(series.runs, range(start, stop)),):
                yield self.label(name, start), series._replace(runs=runs)
