"""Rows as a page's table: sorted, paged, totalled and linked. `listing` in parts.html draws it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Protocol

from commands import output
from commands.service.pages.paging import Slice
from ledger.units import exact
from projections.readmodels.rows import Row, summed

_PAGE_OF = {"location": "location", "customer": "customer"}
_PAGE_OF |= dict.fromkeys(("event", "dispatch", "test", "retest"), "event")
_EXPLAINED = ("amount", "after", "position_mw", "remaining", "revenue", "comparison_kw")
_EXPLAINED_IN_WORDS = ("code", "effective")
_PROSE = ("message", "about", "note", "for", "what")
_NAMES = ("customer", "location", "registration", "resource")
"""These can be long, and wrap before a figure is pushed out of view."""
_MOST_COLUMNS_ON_A_PHONE = 3


class Address(Protocol):
    """What a table needs of the request for its page."""

    def get(self, name: str) -> str | None: ...
    def link(self, path: str, **parameters: object) -> str: ...
    def about(self, what: str, name: str, **parameters: object) -> str: ...
    def here(self, **changes: object) -> str: ...
    def slice(self, rows: Sequence[Row], size: int) -> Slice: ...


@dataclass(frozen=True)
class Column:
    """A column, where its name alone does not say how to show it."""

    name: str
    heading: str | None = None
    text: Callable[[Row], str] | None = None
    """Writes a cell that is not blank, and the total. The order still follows the row's value."""
    link: Callable[[Row], str | None] | None = None
    tag: Callable[[Row], str] | None = None
    """Draws a cell as a tag of this class: "good", "urgent", "assumed" or ""."""
    is_figure: bool | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    style: str
    link: str | None
    order: str | None
    """The `aria-sort` of the column by which the rows are sorted."""


@dataclass(frozen=True)
class Cell:
    text: str
    style: str
    link: str | None = None
    is_derivation: bool = False
    tag: str | None = None


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    lines: list[list[Cell]]
    totals: list[Cell]
    page: Slice

    @property
    def is_wide(self) -> bool:
        """On a narrow screen each row is then a card, so that no figure is half hidden."""
        return len(self.headings) > _MOST_COLUMNS_ON_A_PHONE


def tabulate(
    screen: Address,
    rows: Sequence[Row],
    columns: Sequence[str | Column],
    *,
    totals: Collection[str] = (),
    result: str | None = None,
    sort: str | None = "sort",
    size: int | None = 100,
    what_if: str | None = None,
    linked: bool = True,
) -> Table:
    """The table of some rows, which keep their order until a heading is chosen.

    `totals` are summed over all pages. The `result` column comes last, and stays in view. `sort`
    is the address's parameter, or None for plain headings. With no `size` there is one page.
    Columns that are blank throughout are left out.
    """
    shown = _shown(rows, columns, result)
    order = screen.get(sort) if sort else None
    rows = in_order(rows, shown, order)
    page = screen.slice(rows, size) if size else Slice(rows, 1, 1, len(rows))
    explained = _explained(shown, result)
    writers = [
        _Writer(screen, column, page.rows, column.name == result, linked, what_if, explained)
        for column in shown
    ]
    return Table(
        [writer.heading(sort, order) for writer in writers],
        [[writer.cell(row) for writer in writers] for row in page.rows],
        _totals(writers, rows, totals),
        page,
    )


def in_order(rows: Sequence[Row], columns: Sequence[str | Column], order: str | None) -> list[Row]:
    """Rows by "column" or "-column": figures by size, names whatever their case, blanks last."""
    name = (order or "").removeprefix("-")
    chosen = [column for column in _shown(rows, columns, None) if column.name == name]
    if not order or not chosen:
        return list(rows)
    filled = [row for row in rows if row.get(name)]
    if chosen[0].is_figure:
        filled.sort(key=lambda row: Decimal(str(row[name])), reverse=order != name)
    else:
        filled.sort(key=lambda row: str(row[name]).casefold(), reverse=order != name)
    return filled + [row for row in rows if not row.get(name)]


def _shown(
    rows: Sequence[Row], columns: Sequence[str | Column], result: str | None
) -> list[Column]:
    shown = []
    for column in (Column(one) if isinstance(one, str) else one for one in columns):
        values = {row.get(column.name) for row in rows} - {None, ""}
        if values and column.name != "id":
            are_figures = all(output.is_figure(column.name, value, rows[0]) for value in values)
            is_figure = are_figures if column.is_figure is None else column.is_figure
            shown.append(replace(column, is_figure=is_figure))
    return sorted(shown, key=lambda column: column.name == result)


def _explained(shown: Sequence[Column], result: str | None) -> str | None:
    """The column whose value a row's id explains."""
    names = [column.name for column in shown]
    return next(
        (name for name in (*_EXPLAINED, *_EXPLAINED_IN_WORDS, result) if name in names), None
    )


class _Writer:
    """Writes the cells of one column."""

    def __init__(
        self,
        screen: Address,
        column: Column,
        rows: Sequence[Row],
        is_result: bool,
        linked: bool,
        what_if: str | None,
        explained: str | None,
    ) -> None:
        self._screen, self._column, self.name = screen, column, column.name
        self._linked, self._what_if, self._is_explained = linked, what_if, explained == column.name
        self._places = output.places(rows, self.name)
        self._heading = column.heading or output.heading(self.name, rows[0] if rows else ())
        styles = {"n": column.is_figure, "prose": self.name in _PROSE, "result": is_result}
        styles["wraps"] = self.name in _NAMES
        self.style = " ".join(style for style, applies in styles.items() if applies)

    def heading(self, sort: str | None, order: str | None) -> Heading:
        """A first click brings the largest figures, or the first names, to the top."""
        text = self._heading
        if sort is None:
            return Heading(text, self.style, None, None)
        up, down = self.name, f"-{self.name}"
        first, second = (down, up) if self._column.is_figure else (up, down)
        link = self._screen.here(**{sort: second if order == first else first, "page": None})
        return Heading(
            text, self.style, link, {up: "ascending", down: "descending"}.get(order or "")
        )

    def cell(self, row: Row) -> Cell:
        if not row.get(self.name):
            return Cell("", self.style)
        tag = self._column.tag(row) if self._column.tag else None
        cell = Cell(self.text(row), self.style, tag=tag)
        return self._with_link(cell, row) if self._linked else cell

    def text(self, row: Row) -> str:
        if self._column.text:
            return self._column.text(row)
        return output.readable(self.name, row[self.name], self._places)

    def _with_link(self, cell: Cell, row: Row) -> Cell:
        if self._column.link:
            return replace(cell, link=self._column.link(row))
        if self.name in _PAGE_OF:
            return replace(cell, link=self._screen.about(_PAGE_OF[self.name], str(row[self.name])))
        if self._is_explained and row.get("id"):
            link = self._screen.link("/explain", id=row["id"], what_if=self._what_if)
            return replace(cell, link=link, is_derivation=True)
        return cell


@exact()
def _totals(writers: Sequence[_Writer], rows: Sequence[Row], totals: Collection[str]) -> list[Cell]:
    names = [writer.name for writer in writers if writer.name in totals]
    if len(rows) < 2 or not names:
        return []
    sums: Row = {name: format(summed(rows, name), "f") for name in names}
    cells = [Cell(one.text(sums) if one.name in sums else "", one.style) for one in writers]
    return cells if cells[0].text else [Cell(f"Total of {len(rows):,}", ""), *cells[1:]]
