"""Rows as a table for a terminal."""

from collections.abc import Sequence

from commands.output.cells import places, readable
from commands.output.columns import Rows, is_figure


def as_table(rows: Rows, columns: Sequence[str]) -> str:
    """Aligned columns that are never cut or wrapped. Empty ones are left out."""
    columns = [column for column in columns if any(row.get(column) is not None for row in rows)]
    if not rows:
        return "Nothing to show."
    digits = {column: places(rows, column) for column in columns}
    cells = [columns, *([readable(c, row.get(c), digits[c]) for c in columns] for row in rows)]
    widths = [max(len(line[index]) for line in cells) for index in range(len(columns))]
    cells.insert(1, ["─" * min(width, 40) for width in widths])
    right = [any(is_figure(column, row.get(column)) for row in rows) for column in columns]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if flush else cell.ljust(width)
            for cell, width, flush in zip(line, widths, right, strict=True)
        ).rstrip()
        for line in cells
    )
