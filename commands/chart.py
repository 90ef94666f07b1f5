"""The geometry of a chart. Floats are for pixels here, and never for an amount."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from math import ceil, floor, log10
from typing import NamedTuple

from ledger.units import ZERO

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 10, 10, 24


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
    marks: list[tuple[float, float, str]] = field(default_factory=list)
    """Signs inside the plot, which say in black and white what a colour says."""

    def __post_init__(self) -> None:
        low, high = float(min(ZERO, ZERO, *self.values)), float(max(ZERO, ZERO, *self.values))
        rough = (high - low or 1) / 4
        unit = 10.0 ** floor(log10(rough))
        step = next(unit * size for size in (1, 2, 5, 10) if unit * size >= rough)
        first = floor(low / step)
        ticks = [n * step for n in range(first, max(ceil(high / step), first + 1) + 1)]
        self._low, self._high = ticks[0], ticks[-1]
        self.top = Decimal(self._high)
        self.ticks = [(self.y(tick), _compact(tick, self.prefix), tick == 0) for tick in ticks]

    def x(self, slot: float) -> float:
        return round(_LEFT + (self.width - _LEFT - _RIGHT) * slot / self.slots, 1)

    def y(self, value: Decimal | float) -> float:
        share = (self._high - float(value)) / (self._high - self._low)
        return round(_TOP + (self.height - _TOP - _BOTTOM) * share, 1)

    def bar(
        self, kind: str, slot: float, base: Decimal, value: Decimal, title: str, slots: float = 1
    ) -> None:
        top, bottom = sorted((self.y(base), self.y(base + value)))
        left, right = self.x(slot + 0.16 * slots), self.x(slot + 0.84 * slots)
        self.bars.append(
            Bar(kind, left, top, round(right - left, 1), round(max(bottom - top, 1), 1), title)
        )

    def steps(self, kind: str, values: Sequence[Decimal]) -> None:
        """A line that holds each value across its slot."""
        points = (f"{self.x(n + end)},{self.y(v)}" for n, v in enumerate(values) for end in (0, 1))
        self.lines.append((kind, " ".join(points)))

    def levels(self, kind: str, values: Mapping[float, Decimal]) -> None:
        """The same for some slots only, in order. The line breaks where they do not adjoin."""
        reached = None
        for slot, value in values.items():
            points = " ".join(f"{self.x(slot + end)},{self.y(value)}" for end in (0, 1))
            if self.x(slot) == reached:
                points = f"{self.lines.pop()[1]} {points}"
            self.lines.append((kind, points))
            reached = self.x(slot + 1)

    def label(self, name: Callable[[int], str], most: int) -> None:
        every = ceil(self.slots / most)
        self.labels = [(self.x(slot + 0.5), name(slot)) for slot in range(0, self.slots, every)]


def _compact(value: float, prefix: str) -> str:
    size, suffix = next(
        (s for s in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if abs(value) >= s[0]), (1, "")
    )
    return f"{'−' if value < 0 else ''}{prefix}{abs(value) / size:g}{suffix}"
