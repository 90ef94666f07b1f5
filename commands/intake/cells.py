"""One cell of a book, as the value that its column holds."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime

from commands.intake import limits, times
from commands.intake.files import Dialect, Remarks, problem_of, quoted
from commands.intake.numbers import NO_VALUE, Numbers
from commands.intake.sheets import squashed
from ledger.calendar import DeliveryYear, Month
from ledger.errors import Doubt, Problem, Refused, listed, suggestion
from ledger.facts.base import Cell
from ledger.facts.columns import Column

NUMERIC = (Cell.NUMBER, Cell.SHARE, Cell.COUNT)
DATED = (Cell.DATE, Cell.TIME)
RENEW = "RENEW"
"""Marks a number of last year's, so that it cannot be imported as this year's."""

_YES, _NO = ("yes", "y", "true", "t", "1", "x"), ("no", "n", "false", "f", "0")
_WORDY = (Cell.NAME, Cell.NAMES, Cell.TEXT)
_LEAD_MINUTES = {"quick30": 30, "short60": 60, "long120": 120}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass
class Cells:
    """Reads the cells of one file. A cell that cannot be read raises ValueError with a sentence."""

    numbers: Numbers = field(default_factory=lambda: Numbers((), ",", Dialect()))
    order: times.Order = "mdy"

    def read(self, column: Column, text: str) -> object:
        """The value, or None for a blank."""
        if not text or stands_for_a_blank(column, text):
            return None
        if column.cell in NUMERIC and text.startswith(RENEW):
            raise ValueError(f"{quoted(text)} is still marked. Put the new year's value there.")
        if column.field == "lead_minutes" and squashed(text) in _LEAD_MINUTES:
            return _LEAD_MINUTES[squashed(text)]
        try:
            return self._value(column, text)
        except Refused as refusal:
            raise ValueError(str(refusal)) from None

    def _value(self, column: Column, text: str) -> object:
        match column.cell:
            case Cell.NAME:
                return name(text)
            case Cell.NUMBER | Cell.SHARE:
                return self.numbers.parse(text, percent=column.cell is Cell.SHARE)
            case Cell.CHOICE:
                return choice(text, column.choices)
            case Cell.TIME:
                return self.instant(text)
            case Cell.NAMES | Cell.CHOICES:
                parts = [part.strip() for part in text.split("|") if part.strip()]
                values = {choice(p, column.choices) if column.choices else name(p) for p in parts}
                return tuple(sorted(values)) or None
            case Cell.COUNT:
                return self.count(text)
            case Cell.FLAG:
                return flag(text)
            case Cell.DATE:
                return times.the_day(times.parse(text, self.order), text)
            case Cell.YEAR:
                return str(DeliveryYear.parse(text))
            case Cell.MONTH if times.is_written_date(text):
                return str(Month.of(times.parse(text, self.order).clock))
            case Cell.MONTH:
                return str(Month.parse(text))
        return prose(text)

    def count(self, text: str) -> int:
        if not any(map(str.isdecimal, text)):
            raise ValueError(f"{quoted(text)} is not a whole number.")
        value = self.numbers.parse(text)
        if value != int(value):
            raise ValueError(f"{quoted(text)} is not a whole number.")
        return int(value)

    def instant(self, text: str) -> datetime:
        stamp = times.parse(text, self.order)
        if not stamp.has_time:
            raise ValueError(f"{quoted(text)} has no time of day. Add it, even if it is 00:00.")
        return times.the_instant(stamp)


def stands_for_a_blank(column: Column, text: str) -> bool:
    return column.cell not in _WORDY and bool(text) and text.casefold() in NO_VALUE


def cells_for(
    file: str,
    separator: str,
    numbers: Collection[str],
    dates: Collection[str],
    dialect: Dialect,
    remarks: Remarks,
) -> Cells:
    """A reader for a table of a book, settled by the numbers and dates that are in it."""
    reader = Numbers(numbers, separator, dialect)
    orders = times.possible_orders(dates)
    if dialect.dates or orders is None or orders == ["mdy"]:
        return Cells(reader, dialect.dates or "mdy")
    if orders == ["dmy"]:
        remarks.warn("Its dates are read day first, the only way in which all can be.", file)
        return Cells(reader, "dmy")
    example = next(text for text in sorted(dates) if times.possible_orders([text]))
    if not orders:
        raise Refused(
            Problem(
                "Its dates mix month first and day first. Write them all like 2027-07-14.",
                file,
            )
        )
    if separator == ";" or reader.has_decimal_comma:
        cause = f"{quoted(example)} may be month first or day first."
        doubt = Doubt(cause, "Give --dates mdy or --dates dmy.", {"dates": ()})
        raise Refused(problem_of(doubt, file))
    cause = f"{quoted(example)} is read month first."
    remarks.warn(Doubt(cause, "If it is day first, give --dates dmy.", {"dates": ()}), file)
    return Cells(reader)


def name(text: str) -> str:
    """An identifier: kept as text, less what a spreadsheet adds in order to keep it so."""
    if text.isascii() and text.isalnum() and len(text) <= limits.NAME_CHARACTERS:
        return text
    cleaned = unicodedata.normalize("NFC", text.translate(_INVISIBLE).replace("\xa0", " ")).strip()
    cleaned = re.sub(r"""^="(.*)"$|^'([-+=@0-9].*)$""", r"\1\2", cleaned)
    if len(cleaned) > limits.NAME_CHARACTERS:
        raise ValueError(
            f"{quoted(text)} is over the limit of {limits.NAME_CHARACTERS} characters."
        )
    if (
        not cleaned
        or "|" in cleaned
        or any(unicodedata.category(c) in ("Cc", "Cs") for c in cleaned)
    ):
        raise ValueError(f"{quoted(text)} cannot be a name: take out any |, tab or line break.")
    return cleaned


def prose(text: str) -> str:
    if len(text) > limits.TEXT_CHARACTERS:
        raise ValueError(
            f"{quoted(text)} is over the limit of {limits.TEXT_CHARACTERS:,} characters."
        )
    if any(unicodedata.category(c) in ("Cc", "Cs") and c not in "\n\r\t" for c in text):
        raise ValueError(f"{quoted(text)} has a control character in it. Take that out.")
    return text


def choice(text: str, choices: Collection[str]) -> str:
    if text in choices:
        return text
    for option in choices:
        if squashed(option) == squashed(text):
            return option
    raise ValueError(
        f"{quoted(text)} is not one of {listed(choices, 9)}.{suggestion(text, choices)}"
    )


def flag(text: str) -> bool:
    if text.casefold() not in _YES + _NO:
        raise ValueError(f"{quoted(text)} is neither yes nor no.")
    return text.casefold() in _YES
