"""Finds the header row of a book's table, and which column is which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from commands.intake.files import Remarks, quoted
from commands.intake.sheets import NumberedRow, Sheet, squashed
from ledger.errors import Problem, Refused, listed, suggestion
from ledger.facts.columns import Column


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    cells: list[str]
    places: dict[Column, int]

    def body(self, remarks: Remarks) -> Iterator[NumberedRow]:
        """The rows under it, each as wide as it is."""
        width = len(self.cells)
        named = max(index for index, cell in enumerate(self.cells) if cell) + 1
        needed = max((at + 1 for column, at in self.places.items() if column.required), default=0)
        for number, cells in self.sheet.rows():
            if number <= self.row or cells == self.cells:
                continue
            if len(cells) < needed or any(cells[named:]):
                remedy = (
                    "Quote any value that has a comma."
                    if len(cells) > named
                    else "Is it cut short?"
                )
                message = f"It has {len(cells)} fields, and the header has {named}. {remedy}"
                remarks.problem(message, self.sheet.name, number)
            else:
                yield number, cells if len(cells) == width else (cells + [""] * width)[:width]


def find_header(sheet: Sheet, columns: Sequence[Column], remarks: Remarks) -> Header | None:
    """The row that names the most columns; any title rows above it are passed over."""
    known = {squashed(column.name): column for column in columns}
    if not (head := sheet.head()):
        remarks.warn("It is empty.", sheet.name)
        return None
    row, cells = max(head, key=lambda row: len(set(map(squashed, row[1])) & set(known)))
    places: dict[Column, int] = {}
    problems = []
    for index, heading in enumerate(cells):
        if (column := known.get(squashed(heading))) in places:
            problems.append(f"The column {heading} is there twice. Remove one.")
        elif column is not None:
            places[column] = index
    needed = [c.name for c in columns if c.required and c.name != "delivery_year"]
    if not places:
        message = f"It has no header row. Its first row must name the columns: {listed(needed, 9)}."
        raise Refused(Problem(message, sheet.name))
    absent = [column.name for column in columns if column not in places]
    for heading in (cell for cell in cells if cell and squashed(cell) not in known):
        if hint := suggestion(heading.replace(" ", "_"), absent):
            problems.append(f"The column {quoted(heading)} is unknown.{hint}")
        else:
            remarks.warn(
                f"The column {quoted(heading)} is unknown, and is ignored.", sheet.name, row
            )
    problems += [f"The column {name} is missing. Add it." for name in needed if name in absent]
    if problems:
        raise Refused(*(Problem(message, sheet.name, row) for message in problems))
    return Header(sheet, row, cells, places)
