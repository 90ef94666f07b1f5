"""Reports of meter data as it was submitted. They need no delivery year."""

from collections.abc import Iterator
from functools import reduce

from ledger.calendar import HOUR, Days, DeliveryYear, Month, overlap, parse_day, utc_text
from ledger.grouping import grouped
from ledger.meter import Channel, Measure, is_whole
from ledger.units import number
from projections.progress import track
from projections.readmodels.ownership import Ownership, minutes_of
from projections.readmodels.rows import Row, flag
from projections.reports.query import Query, report
from projections.settlement.measuring.load import mean_kw

_LOCATIONS_AT_A_TIME = 500


@report("load", "location start kw estimated", settings="day month")
def load(query: Query) -> Iterator[Row]:
    """The standing complete hours of each location's load, as metered."""
    for location, kind, channel, hours in _channels(query):
        for hour, readings in channel.by_occupied_hour(hours) if kind is Measure.LOAD else ():
            if is_whole(readings):
                yield {
                    "location": location,
                    "start": utc_text(hour),
                    "kw": number(mean_kw(location, kind, readings), 24),
                    "estimated": flag(any(reading.estimated for reading in readings)),
                }


@report(
    "readings",
    "location kind start minutes kw estimated position source row superseded_by",
    settings="day month",
)
def readings(query: Query) -> Iterator[Row]:
    """Every reading ever submitted, with its file and row, and the event that replaced it."""
    sources: dict[int, str] = {}
    for location, kind, channel, hours in _channels(query):
        for reading, replaced_by in channel.history(hours.start, hours.stop):
            if reading.position not in sources:
                sources[reading.position] = query.view.entry(reading.position).source
            yield {
                "location": location,
                "kind": str(kind),
                "start": utc_text(reading.start),
                "minutes": str(reading.minutes),
                "kw": reading.kw or None,
                "estimated": flag(reading.estimated),
                "position": str(reading.position),
                "source": sources[reading.position],
                "row": str(reading.row) if reading.row else None,
                "superseded_by": None if replaced_by is None else str(replaced_by),
            }


def _channels(query: Query) -> Iterator[tuple[str, Measure, Channel, range]]:
    periods = [*map(minutes_of, _periods(query))]
    for locations, span in _scopes(query):
        limits = periods if span is None else [span, *periods]
        starts = range(0, len(locations), _LOCATIONS_AT_A_TIME)
        for start in track(starts, "Reading meters"):
            channels = query.view.channels_with_history(
                locations[start : start + _LOCATIONS_AT_A_TIME]
            )
            for (location, kind), channel in sorted(channels.items()):
                if hours := reduce(overlap, limits, channel.extent):
                    yield location, kind, channel, range(hours.start, hours.stop, HOUR)


def _periods(query: Query) -> Iterator[Days]:
    """The Eastern day or month that was asked for, outside which no reading is decoded."""
    if "day" in query.settings:
        day = parse_day(query.settings["day"])
        yield Days(day, day)
    if "month" in query.settings:
        month = Month.parse(query.settings["month"])
        yield Days(month.first_day, month.last_day)


def _scopes(query: Query) -> Iterator[tuple[list[str], range | None]]:
    """Locations, and when to look at them. A seller sees each on the days that it has it."""
    wanted = [query.where["location"]] if "location" in query.where else None
    if query.only_for is None:
        span = (
            None
            if query.named_year is None
            else minutes_of(DeliveryYear.parse(query.named_year).span)
        )
        yield query.view.metered_locations(wanted), span
        return
    own = Ownership(query.view, query.only_for).locations(query.named_year)
    for days, rows in grouped(own, lambda row: row.span).items():
        names = [row.location for row in rows if wanted is None or row.location in wanted]
        yield names, minutes_of(days)
