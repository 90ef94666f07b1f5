"""Rows as a table for a terminal."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from commands.output.cells import as_recorded, places, readable
from commands.output.columns import Rows, is_figure, unit_of
from commands.output.layout import GAP, Column, Layout, layout_of, widths_of
from commands.output.wrapping import filled, width_of, wrapped

USUAL_WIDTH = 80
_INDENT = "  "
_LONGEST_RULE = 40


def as_table(
    rows: Rows, columns: Sequence[str], width: int | None = USUAL_WIDTH, *, exact: bool = False
) -> str:
    """Rows within a width, or each on one line with none. Empty columns are left out.

    Only an id, a command or a single word that is itself too wide runs over, since none is ever
    cut. With `exact`, figures are as they were recorded.
    """
    shown = [_column(rows, name, exact) for name in columns if any(row.get(name) for row in rows)]
    if not shown:
        return "Nothing to show."
    width = width or sys.maxsize
    layout = layout_of(shown, width)
    return "\n".join(_records(shown, width) if layout is None else _tables(layout, width))


def _column(rows: Rows, name: str, exact: bool) -> Column:
    values = [row.get(name) or "" for row in rows]
    unit, digits = unit_of(name, rows[0]), places(rows, name)
    distinct = set(values)
    has_figures = unit is not None and any(is_figure(name, value) for value in distinct)
    if has_figures and not exact:
        written = {value: readable(name, value, digits) for value in distinct}
    else:
        written = {value: as_recorded(name, value) for value in distinct}
    per = f"/{unit.per}" if has_figures and unit and unit.per else ""
    return Column(name, [written[value] for value in values], has_figures, per)


def _tables(layout: Layout, width: int) -> Iterator[str]:
    constant = [one for one in layout.above if not one.changes]
    sections = [one for one in layout.above if one.changes]
    if constant:
        yield from filled(["In every row, ", *_labelled(constant, 0, width)], width)
    for number, panel in enumerate(layout.panels, 1):
        if constant or number > 1:
            yield ""
        beneath = layout.beneath if number == len(layout.panels) else ()
        yield from _table(panel, sections, beneath, width)


def _table(
    columns: Sequence[Column], sections: Sequence[Column], beneath: Sequence[Column], width: int
) -> Iterator[str]:
    widths = widths_of(columns, width)
    headings = (filled(one.heading, room)[::-1] for one, room in zip(columns, widths, strict=True))
    for cells in reversed(list(zip_longest(*headings, fillvalue=""))):
        yield _line(cells, columns, widths)
    yield GAP.join("─" * min(room, _LONGEST_RULE) for room in widths)
    starts = {0}.union(*(one.changes for one in sections)) if sections else set()
    wraps = widths[-1] < columns[-1].widest_cell
    for row, cells in enumerate(zip(*(one.cells for one in columns), strict=True)):
        if row in starts:
            yield from ([""] if row else []) + filled(_labelled(sections, row, width), width)
        first, *more = wrapped(cells[-1], widths[-1]) if wraps else cells[-1:]
        yield _line((*cells[:-1], first), columns, widths)
        yield from (" " * (width - widths[-1]) + line for line in more)
        if beneath:
            yield from _under(beneath, row, width)


def _under(columns: Sequence[Column], row: int, width: int) -> Iterator[str]:
    if texts := [one for one in columns if not one.is_copied and one.cells[row]]:
        room = width - len(_INDENT)
        yield from (_INDENT + line for line in filled(_labelled(texts, row, room), room))
    for column in (one for one in columns if one.is_copied):
        yield from _field(column, row, f"{_INDENT}{column.name}: ", width)


def _line(cells: Iterable[str], columns: Sequence[Column], widths: Sequence[int]) -> str:
    padded = []
    for cell, column, room in zip(cells, columns, widths, strict=True):
        space = " " * (room - width_of(cell))
        padded.append(space + cell if column.has_figures else cell + space)
    return GAP.join(padded).rstrip()


def _labelled(columns: Sequence[Column], row: int, width: int) -> list[str]:
    """Pieces like `zone: PECO`, with which to fill lines."""
    pairs = (f"{one.name}: {one.cells[row]}{one.per}" for one in columns if one.cells[row])
    return [f"{line}   " for pair in pairs for line in wrapped(pair, width)]


def _records(columns: Sequence[Column], width: int) -> Iterator[str]:
    margin = max(len(one.name) for one in columns) + len(GAP)
    for row in range(len(columns[0].cells)):
        if row:
            yield ""
        for column in columns:
            yield from _field(column, row, column.name.ljust(margin), width)


def _field(column: Column, row: int, label: str, width: int) -> list[str]:
    """A cell after its label. What may not be broken takes the label's room if it needs it."""
    if not (cell := column.cells[row]):
        return []
    room = width - len(label)
    lines = [cell] if column.is_copied else wrapped(cell + column.per, room)
    if max(map(width_of, lines)) <= room:
        return [label + lines[0], *(" " * len(label) + line for line in lines[1:])]
    if column.is_copied:
        return [_INDENT + cell if width_of(_INDENT + cell) <= width else cell]
    return [label.rstrip(), *wrapped(cell + column.per, width)]
