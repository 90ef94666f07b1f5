"""Chooses where each column goes, so that a table fits a terminal with nothing cut."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from commands.output.wrapping import width_of

GAP = "  "
_COPIED = ("id", "entry", "charge", "command", "sha256", "digest")
_PROSE = ("message", "about", "note", "reason", "summary")
_SHORT_TEXT = 32
_ROWS_TO_A_SECTION = 3
_MOST_NAMES_BENEATH = 2


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[str]
    has_figures: bool
    per: str
    """What a rate is for each of, like `/MWh`."""

    @cached_property
    def widest_cell(self) -> int:
        return max(map(width_of, set(self.cells)))

    @cached_property
    def heading(self) -> list[str]:
        """The pieces between which it may be broken."""
        return [*re.findall("[^_]+_?", self.name), *([self.per] if self.per else [])]

    @property
    def least_width(self) -> int:
        return max(self.widest_cell, *map(len, self.heading))

    @property
    def full_width(self) -> int:
        return max(self.widest_cell, len(self.name + self.per))

    @cached_property
    def is_copied(self) -> bool:
        """Whether people paste it into a command, so that it must stay in one piece."""
        return self.name in _COPIED and not self.has_figures

    @property
    def is_prose(self) -> bool:
        is_long = self.name in _PROSE or self.widest_cell > _SHORT_TEXT
        return is_long and not (self.is_copied or self.has_figures)

    @cached_property
    def changes(self) -> set[int]:
        """The rows in which it differs from the row before."""
        cells = self.cells
        return {row for row in range(1, len(cells)) if cells[row] != cells[row - 1]}


@dataclass(frozen=True)
class Layout:
    above: Sequence[Column]
    """Said once, over each run of rows that share them."""
    panels: Sequence[Sequence[Column]]
    """Side by side. What one table cannot hold goes on in another."""
    beneath: Sequence[Column] = ()
    """On lines of their own, under each row of the last table."""


def layout_of(columns: Sequence[Column], width: int) -> Layout | None:
    """The plainest layout that fits. None where each row is better written as a record."""
    if _fits(columns, width):
        return Layout((), [columns])
    if len(columns[0].cells) == 1:
        return None
    for above, beneath in _removals(columns):
        if _fits(rest := _without(columns, [*above, *beneath]), width):
            return Layout(above, [rest], _without(beneath, above))
    constant = [one for one in columns if not (one.changes or one.is_copied)]
    long = [one for one in _without(columns[1:], constant) if one.is_prose or one.is_copied]
    panels = _panels(_without(columns, [*constant, *long]), width)
    return Layout(constant, panels, long) if panels else None


def _removals(columns: Sequence[Column]) -> Iterator[tuple[list[Column], list[Column]]]:
    """Columns to put above and beneath, the least disturbing first. Figures stay side by side."""
    copied = [one for one in columns[1:] if one.is_copied]
    lifts = list(_liftable(_without(columns, copied)))
    yield from ((above, copied) for above in lifts)
    long = [one for one in columns[1:] if one.is_prose or one.is_copied]
    # Prose that seldom changes is better said once than under each row.
    yield from ((above, long) for above in lifts if {*long} & {*lifts[-1]} <= {*above})
    texts = [one for one in _without(columns[1:], [*long, *lifts[-1]]) if not one.has_figures]
    texts.sort(key=lambda one: -one.least_width)
    for count in range(1, min(len(texts), _MOST_NAMES_BENEATH) + 1):
        yield lifts[-1], [one for one in columns if one in (*texts[:count], *long)]


def widths_of(columns: Sequence[Column], width: int) -> list[int]:
    """Prose at the end gets the room that is left. Headings are broken only as far as need be."""
    widths = [one.least_width for one in columns]
    spare = width - _across(widths)
    if spare < 0 and columns[-1].is_prose:
        widths[-1] += spare
    for index, column in sorted(enumerate(columns), key=lambda pair: _to_unbreak(pair[1])):
        if _to_unbreak(column) <= spare:
            widths[index], spare = column.full_width, spare - _to_unbreak(column)
    return widths


def _to_unbreak(column: Column) -> int:
    return column.full_width - column.least_width


def _across(widths: Sequence[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _fits(columns: Sequence[Column], width: int) -> bool:
    widths = [one.least_width for one in columns]
    if columns and columns[-1].is_prose:
        widths[-1] = min(widths[-1], width // 2)
    return bool(columns) and _across(widths) <= width


def _without(columns: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    return [one for one in columns if one not in others]


def _liftable(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """More and more of the columns that seldom change, while sections stay long."""
    lifted: list[Column] = []
    starts: set[int] = set()
    yield []
    steady = (one for one in columns if not (one.has_figures and one.changes))
    for column in sorted(steady, key=lambda one: (len(one.changes), one.has_figures)):
        if len(starts | column.changes) < max(len(column.cells) // _ROWS_TO_A_SECTION, 1):
            lifted.append(column)
            starts |= column.changes
            yield [one for one in columns if one in lifted]


def _panels(columns: Sequence[Column], width: int) -> list[list[Column]]:
    """Tables that each begin with the columns that tell rows apart. None if those are too wide."""
    key = _key(columns, width)
    panels = [[*key]]
    for column in columns[len(key) :]:
        if not _fits([*panels[-1], column], width):
            panels.append([*key])
        panels[-1].append(column)
    is_narrow = _fits(key, width * 2 // 3)
    return panels if is_narrow and all(_fits(panel, width) for panel in panels) else []


def _key(columns: Sequence[Column], width: int) -> Sequence[Column]:
    """The first columns that tell rows apart, and the names next to them while there is room."""
    for count in range(1, len(columns)):
        keys = set(zip(*(one.cells for one in columns[:count]), strict=True))
        names_go_on = not columns[count].has_figures and _fits(columns[: count + 1], width // 2)
        if len(keys) == len(columns[0].cells) and not names_go_on:
            return columns[:count]
    return columns
