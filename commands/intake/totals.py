"""Rows that only add up others, as people put under a table."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from commands.intake.files import Remarks, quoted
from commands.intake.headers import Header
from commands.intake.numbers import Numbers
from commands.intake.sheets import NumberedRow
from ledger.facts.base import Cell
from ledger.units import ZERO, exact

_LABEL = re.compile(
    r"(?i)\W*(?:(?:grand|sub|daily|day|monthly|month|period|overall)[ -]?)?(?:totals?|sum)\W*"
)
_PHRASE = re.compile(r"(?i)^(?:sub-?)?totals?\b|\b(?:sub-?)?totals?\W*$")


def is_total(text: str) -> bool:
    return _LABEL.fullmatch(text) is not None


def mentions_total(text: str) -> bool:
    """`PECO total` may be one, and `Total Energy` may be a company."""
    return is_total(text) or _PHRASE.search(text) is not None


@exact()
def without_totals(
    header: Header, rows: Sequence[NumberedRow], numbers: Numbers, remarks: Remarks
) -> list[NumberedRow]:
    """A book's rows. A name like Total is a name, unless its row adds up or has nothing else."""
    figures = [i for c, i in header.places.items() if c.cell in (Cell.NUMBER, Cell.SHARE)]
    needed = [i for c, i in header.places.items() if c.required and c.name != "delivery_year"]
    labels = [i for c, i in header.places.items() if c.in_key or c.required or i == 0]
    suspects = {
        text for text in {row[i] for i in labels for _, row in rows} if mentions_total(text)
    }
    if not suspects:
        return list(rows)
    kept: list[NumberedRow] = []
    sums, since = (dict.fromkeys(figures, ZERO) for _ in range(2))
    whole = dict.fromkeys(figures, ZERO)
    for _, row in rows:
        if not any(row[i] in suspects for i in labels):
            for index, value in _values(row, figures, numbers):
                whole[index] += value
    for number, row in rows:
        label = next((row[i] for i in labels if row[i] in suspects), None)
        values = dict(_values(row, figures, numbers))
        if label is not None:
            adds_up = (is_total(label) or len(kept) > 1) and any(
                any(values.values()) and all(_is_near(v, of[i]) for i, v in values.items())
                for of in (sums, since, whole)
            )
            if adds_up or (is_total(label) and not all(row[i] for i in needed)):
                message = f"The row {quoted(label)} only adds up others, and is passed over."
                remarks.warn(message, header.sheet.name, number)
                since = dict.fromkeys(figures, ZERO)
                continue
            if is_total(label):
                message = f"{quoted(label)} is not the sum of the rows, so it is taken as a name."
                remarks.warn(f"{message} If it is a total, remove it.", header.sheet.name, number)
        kept.append((number, row))
        for index, value in values.items():
            sums[index] += value
            since[index] += value
    return kept


def _values(row: list[str], figures: list[int], numbers: Numbers) -> Iterator[tuple[int, Decimal]]:
    for index in figures:
        try:
            yield index, numbers.parse(row[index], percent=True)
        except ValueError:
            continue


def _is_near(total: Decimal, of: Decimal) -> bool:
    """A spreadsheet adds the values that it holds, and saves them rounded."""
    return abs(total - of) * 200 <= abs(of)
