"""The chart of a location's load on the day of a dispatch or test."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from commands.chart import Chart
from ledger.calendar import HOUR, eastern, hull
from ledger.units import ZERO, number
from projections.readmodels.event_days import AssessedHour, Basis, EventDay

_LEGEND = {
    "met": "load, delivered in full",
    "short": "▼ load, fell short",
    "aside": "load in other hours",
    "unjudged": "load, not what was counted",
    "missing": "? no meter data",
    "target": "target",
    "comparison": "comparison load",
    "peak": "peak",
}
_SIGNS = {"short": "▼", "missing": "?"}


class LoadChart(NamedTuple):
    chart: Chart
    legend: list[tuple[str, str]]
    """Only what is drawn."""
    label: str


class Column(NamedTuple):
    """An assessed hour, or as much of a clock hour as lies outside those."""

    kind: str
    minutes: range
    load_kw: Decimal | None


def load_chart(day: EventDay, width: int = 680, height: int = 200) -> LoadChart | None:
    """None where there is no load to draw. A missing hour is an open frame of full height."""
    sitting, drawn = day.sitting, columns(day)
    loads_kw = [one.load_kw for one in drawn if one.load_kw is not None]
    if not loads_kw:
        return None
    span = hull(sitting.curtailment.timing.whole_days)
    hours = {(hour.start - span.start) / HOUR: hour for hour in sitting.hours}
    levels = {
        "comparison": {n: h.comparison_kw for n, h in hours.items() if h.comparison_kw is not None},
        "target": {n: h.target_kw for n, h in hours.items() if h.target_kw is not None},
    }
    values_kw = [
        sitting.peak_kw,
        *loads_kw,
        *(kw for own in levels.values() for kw in own.values()),
    ]
    headroom_kw = max(loads_kw) * Decimal("1.08")
    chart = Chart(width, height, len(span) // HOUR, [*values_kw, headroom_kw])
    for column in drawn:
        _draw(chart, column, (column.minutes.start - span.start) / HOUR)
    chart.levels("peak", dict.fromkeys(range(chart.slots), sitting.peak_kw))
    for kind, own in levels.items():
        chart.levels(kind, own)
    chart.labels = [
        (chart.x(slot), f"{eastern(start):%H:%M}")
        for slot, start in enumerate(span[::HOUR])
        if not eastern(start).hour % (3 * len(sitting.curtailment.timing.whole_days))
    ]
    kinds = {bar.kind for bar in chart.bars} | {kind for kind, _ in chart.lines}
    return LoadChart(
        chart,
        [(kind, text) for kind, text in _LEGEND.items() if kind in kinds],
        f"Hourly load of {sitting.row.location} in kW on the day of {sitting.curtailment.name}",
    )


def columns(day: EventDay) -> list[Column]:
    """In time order."""
    assessed = [
        Column(_kind(hour, day.sitting.basis), range(hour.start, hour.start + HOUR), hour.load_kw)
        for hour in day.sitting.hours
        if hour.start - hour.start % HOUR in day.loads_kw
    ]
    return sorted([*assessed, *_other_hours(day)], key=lambda one: one.minutes.start)


def _other_hours(day: EventDay) -> Iterator[Column]:
    """A test can start off the hour, and then takes up a part of two clock hours."""
    for hour, load_kw in day.loads_kw.items():
        start, stop = hour, hour + HOUR
        for assessed in day.sitting.curtailment.hours:
            if hour - HOUR < assessed <= hour:
                start = assessed + HOUR
            elif hour < assessed < hour + HOUR:
                stop = assessed
        if start < stop:
            yield Column("missing" if load_kw is None else "aside", range(start, stop), load_kw)


def _kind(hour: AssessedHour, basis: Basis) -> str:
    if hour.load_kw is None:
        return "missing"
    if basis is not Basis.METER:
        return "unjudged"
    return "short" if hour.is_short else "met"


def _draw(chart: Chart, column: Column, slot: float) -> None:
    kind, minutes, load_kw = column
    slots, when = len(minutes) / HOUR, f"{eastern(minutes.start):%H:%M %Z}"
    if load_kw is None:
        chart.bar(kind, slot, ZERO, chart.top, f"{when}: no meter data", slots)
    else:
        title = f"{when}: {number(load_kw, 1, grouped=True)} kW"
        chart.bar(kind, slot, ZERO, load_kw, title, slots)
    if kind in _SIGNS:
        level = chart.y(chart.top / 2 if load_kw is None else load_kw) - 3
        chart.marks.append((chart.x(slot + slots / 2), round(level, 1), _SIGNS[kind]))
