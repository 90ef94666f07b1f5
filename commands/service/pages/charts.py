"""The geometry of the pages' charts. Floats are for pixels here, and never for an amount."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from math import ceil, floor, log10
from typing import NamedTuple

from ledger.calendar import EPT, Month
from ledger.events import LineType
from ledger.units import ZERO, dollars, number
from projections.readmodels.rows import Row, figure

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 10, 10, 24
LINE_NAMES = {"current": "current", "catch_up": "lump sum", "adjustment": "adjustment"}


class Bar(NamedTuple):
    kind: str
    x: float
    y: float
    width: float
    height: float
    title: str


@dataclass
class Chart:
    """Evenly spaced slots across, and a scale up that has round ticks and includes zero."""

    width: int
    height: int
    slots: int
    values: Sequence[Decimal]
    prefix: str = ""
    bars: list[Bar] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)
    labels: list[tuple[float, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        low, high = float(min(ZERO, ZERO, *self.values)), float(max(ZERO, ZERO, *self.values))
        rough = (high - low or 1) / 4
        unit = 10.0 ** floor(log10(rough))
        step = next(unit * size for size in (1, 2, 5, 10) if unit * size >= rough)
        first = floor(low / step)
        ticks = [n * step for n in range(first, max(ceil(high / step), first + 1) + 1)]
        self._low, self._high = ticks[0], ticks[-1]
        self.ticks = [(self.y(tick), _compact(tick, self.prefix), tick == 0) for tick in ticks]

    def x(self, slot: float) -> float:
        return round(_LEFT + (self.width - _LEFT - _RIGHT) * slot / self.slots, 1)

    def y(self, value: Decimal | float) -> float:
        share = (self._high - float(value)) / (self._high - self._low)
        return round(_TOP + (self.height - _TOP - _BOTTOM) * share, 1)

    def bar(self, kind: str, slot: int, base: Decimal, value: Decimal, title: str) -> None:
        top, bottom = sorted((self.y(base), self.y(base + value)))
        left, right = self.x(slot + 0.16), self.x(slot + 0.84)
        self.bars.append(
            Bar(kind, left, top, round(right - left, 1), round(max(bottom - top, 1), 1), title)
        )

    def steps(self, kind: str, values: Sequence[Decimal]) -> None:
        """A line that holds each value across its slot."""
        points = (f"{self.x(n + end)},{self.y(v)}" for n, v in enumerate(values) for end in (0, 1))
        self.lines.append((kind, " ".join(points)))

    def label(self, name: Callable[[int], str], most: int) -> None:
        every = ceil(self.slots / most)
        self.labels = [(self.x(slot + 0.5), name(slot)) for slot in range(0, self.slots, every)]


def _compact(value: float, prefix: str) -> str:
    size, suffix = next(
        (s for s in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if abs(value) >= s[0]), (1, "")
    )
    return f"{'−' if value < 0 else ''}{prefix}{abs(value) / size:g}{suffix}"


def accrual(days: Sequence[Row], lines: Sequence[Row]) -> Chart:
    """What has accrued by each day, against what the closed statements have billed for it."""
    accrued = [figure(day, "accrued") for day in days]
    by_month_end: dict[str, Decimal] = {}
    for line in lines:
        end = Month.parse(str(line["month"])).last_day.isoformat()
        by_month_end[end] = by_month_end.get(end, ZERO) + figure(line, "amount")
    billed = list(accumulate(by_month_end.get(str(day["date"]), ZERO) for day in days))
    chart = Chart(560, 230, len(days), [*accrued, *billed], "$")
    chart.steps("accrued", accrued)
    chart.steps("billed", billed)
    dates = enumerate(date.fromisoformat(str(day["date"])) for day in days)
    chart.labels = [(chart.x(slot), f"{day:%b}") for slot, day in dates if day.day == 15]
    return chart


def billing(lines: Sequence[Row], june: Month) -> Chart:
    """Each closed month's lines, stacked: current, lump sums and adjustments."""
    sums: dict[tuple[int, str], Decimal] = {}
    for line in lines:
        key = Month.parse(str(line["month"])).since(june), str(line["line"])
        sums[key] = sums.get(key, ZERO) + figure(line, "amount")
    slots = max([12, *(slot + 1 for slot, _ in sums)])
    stacks = []
    for slot in range(slots):
        ends = {True: ZERO, False: ZERO}
        for kind in LineType:
            if amount := sums.get((slot, kind), ZERO):
                stacks.append((kind, slot, ends[amount > 0], amount))
                ends[amount > 0] += amount
    chart = Chart(560, 230, slots, [base + amount for _, _, base, amount in stacks], "$")
    for kind, slot, base, amount in stacks:
        chart.bar(
            kind, slot, base, amount, f"{june.plus(slot)} {LINE_NAMES[kind]}: {dollars(amount)}"
        )
    chart.label(lambda slot: f"{june.plus(slot).first_day:%b}", 15)
    return chart


def load(hours: Sequence[Row]) -> Chart:
    """Metered load against the peak, and the level under it that the commitment requires."""
    peaks = [figure(hour, "peak_kw") for hour in hours]
    required = [
        peak - figure(hour, "commitment_kw") for peak, hour in zip(peaks, hours, strict=True)
    ]
    chart = Chart(440, 190, len(hours), [*peaks, *required, *(figure(h, "load_kw") for h in hours)])
    for slot, hour in enumerate(hours):
        if hour["load_kw"] is not None:
            kw = figure(hour, "load_kw")
            chart.bar(
                "over" if kw > required[slot] else "load",
                slot,
                ZERO,
                kw,
                f"{number(kw, 3, grouped=True)} kW",
            )
    chart.steps("peak", peaks)
    chart.steps("required", required)
    starts = [datetime.fromisoformat(str(hour["start"])).astimezone(EPT) for hour in hours]
    chart.label(lambda slot: f"{starts[slot]:%H:%M}", 8)
    return chart
