"""The pages' charts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from commands.chart import Chart
from commands.service.pages.wording import heading
from ledger.calendar import EPT, Month
from ledger.errors import listed
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import ZERO, dollars, number
from projections.readmodels.rows import Row, figure, summed
from projections.reports.hourly import DATA_MISSING

LINE_NAMES = {"current": "current", "catch_up": "lump sum", "adjustment": "adjustment"}
_SHORT, _PARTIAL = "▼", "?"


class Drawing(NamedTuple):
    chart: Chart
    label: str
    legend: list[tuple[str, str]]


def charges(schedule: Sequence[Row], lines: Sequence[Row], june: Month) -> Drawing:
    """What is due by each month's statement, stacked by kind, against what has been billed.

    The last month's stack is the year's charges, with the credits below zero.
    """
    months = max([12, *(_slot(row, june) + 1 for row in (*schedule, *lines))])
    by_kind = grouped(schedule, lambda row: row["kind"])
    due = {kind: _running(by_kind[kind], june, months) for kind in Kind if kind in by_kind}
    stacks, billed = [*_stacked(due)], _running(lines, june, months)
    chart = Chart(560, 230, months, [*billed, *(base + own for _, _, base, own in stacks)], "$")
    for kind, slot, base, amount in stacks:
        title = f"{heading(kind)}, by {june.plus(slot)}: {dollars(amount)}"
        chart.bar(kind, slot, base, amount, title)
    legend = [(str(kind), heading(kind)) for kind in due]
    if lines:
        chart.steps("billed", billed[: max(_slot(line, june) for line in lines) + 1])
        legend.append(("billed", "Issued"))
    chart.label(lambda slot: f"{june.plus(slot).first_day:%b}", 15)
    whole = dollars(summed(schedule))
    return Drawing(chart, f"Charges due by each month's close, {whole} in all", legend)


def _slot(row: Row, june: Month) -> int:
    return Month.parse(str(row["month"])).since(june)


def _running(rows: Sequence[Row], june: Month, months: int) -> list[Decimal]:
    by_slot = grouped(rows, lambda row: _slot(row, june))
    return [*accumulate(summed(by_slot[slot]) for slot in range(months))]


def _stacked(series: dict[Kind, list[Decimal]]) -> Iterator[tuple[Kind, int, Decimal, Decimal]]:
    """Each amount with its slot and its base: charges pile up from zero, and credits down."""
    ends: dict[tuple[int, bool], Decimal] = defaultdict(Decimal)
    for kind, amounts in series.items():
        for slot, amount in enumerate(amounts):
            if amount:
                yield kind, slot, ends[slot, amount > 0], amount
                ends[slot, amount > 0] += amount


def reduction(hours: Sequence[Row]) -> Drawing:
    """A registration's reduction against what it owed, from its rows of the report `hours`."""
    partial = [hour["note"] == DATA_MISSING for hour in hours]
    lines = {"target": ("commitment_kw", "owed")}
    return _hourly(hours, "reduction_kw", partial, lines, "Reduction against what was owed, kW")


def load(hours: Sequence[Row]) -> Drawing | None:
    """The load that is known, against the levels from which a reduction is measured."""
    if all(hour["known_load_kw"] is None for hour in hours):
        return None
    partial = [hour["load_kw"] is None for hour in hours]
    lines = {"peak": ("peak_kw", "peak"), "comparison": ("comparison_kw", "comparison load")}
    return _hourly(hours, "known_load_kw", partial, lines, "Load with losses, kW")


def is_short(hour: Row) -> bool:
    return figure(hour, "shortfall_kw") > 0


def _hourly(
    hours: Sequence[Row],
    column: str,
    partial: Sequence[bool],
    lines: dict[str, tuple[str, str]],
    label: str,
) -> Drawing:
    """Whatever a bar measures, its colour and its mark say whether the hour's reduction was met."""
    columns = [column, *(name for name, _ in lines.values())]
    chart = Chart(440, 200, len(hours), [figure(h, name) for h in hours for name in columns])
    for slot, hour in enumerate(hours):
        _draw_hour(chart, slot, hour, column, partial[slot])
    legend = [("met", "met"), ("short", f"{_SHORT} fell short")]
    if any(partial):
        legend.append(("missing", f"{_PARTIAL} partial: data is missing"))
    for kind, (name, text) in lines.items():
        if any(hour[name] for hour in hours):
            chart.levels(
                kind, {n: figure(hour, name) for n, hour in enumerate(hours) if hour[name]}
            )
            legend.append((kind, text))
    if any(hour["pai_minutes"] for hour in hours):
        chart.levels("pai", {n: ZERO for n, hour in enumerate(hours) if hour["pai_minutes"]})
        legend.append(("pai", "in a PAI, wholly or partly"))
    starts = [datetime.fromisoformat(str(hour["start"])).astimezone(EPT) for hour in hours]
    chart.label(lambda slot: f"{starts[slot]:%H:%M}", 8)
    return Drawing(chart, label, legend)


def _draw_hour(chart: Chart, slot: int, hour: Row, column: str, is_partial: bool) -> None:
    kw, short = figure(hour, column), f"{_kw(figure(hour, 'shortfall_kw'))} short"
    kind, verdict, signs = ("short", short, _SHORT) if is_short(hour) else ("met", "met", "")
    title = f"{_kw(kw)}; {verdict}"
    if is_partial:
        kind, signs = f"{kind} partial", signs + _PARTIAL
        title += f"; no data for {listed(str(hour['without_data']).split('|'))}"
    if hour[column] is not None:
        chart.bar(kind, slot, ZERO, kw, title)
    if signs:
        clear_kw = figure(hour, "commitment_kw") if column == "reduction_kw" else ZERO
        chart.marks.append((chart.x(slot + 0.5), chart.y(max(kw, clear_kw)) - 3, signs))


def _kw(kw: Decimal) -> str:
    return f"{number(kw, 3, grouped=True)} kW"
