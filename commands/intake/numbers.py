"""Numbers as people write them. Whether a comma is a decimal mark is settled once for a file."""

import re
from collections.abc import Iterable
from decimal import Decimal

from commands.intake import limits
from commands.intake.files import Dialect, quoted
from ledger.errors import Doubt
from ledger.units import exact

PLAIN = rf"^-?[0-9]{{1,{limits.WHOLE_DIGITS}}}(\.[0-9]{{1,{limits.DECIMAL_PLACES}}})?$"
"""A number that needs no cleaning, where the decimal mark is a point."""
EITHER_WAY = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""A number whose one mark may be a decimal mark or a thousands separator."""
NO_VALUE = frozenset({"", "nan", "null", "none", "na", "n/a"})
NO_READING = NO_VALUE | {"#n/a", "-", "--", "missing"}

_PLAIN, _EITHER_WAY = re.compile(PLAIN), re.compile(EITHER_WAY)
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,2})?"
_WRITTEN = {
    mark: re.compile(
        rf"-?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, group in ((".", ","), (",", "."))
}
_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "$": None}
)


def _bare(text: str) -> str:
    """Without currency, percent sign or accountants' brackets."""
    text = text.translate(_TIDY).strip().removesuffix("%").strip().removeprefix("+")
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    if text.endswith("-"):
        return f"-{text[:-1].strip()}"
    return re.sub("^- +", "-", text)


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)) for pattern in _WRITTEN.values())


def is_zero(text: str) -> bool:
    return re.fullmatch("-?0*[.,]?0+|0[.,]", text) is not None


class Numbers:
    def __init__(self, samples: Iterable[str], separator: str, dialect: Dialect) -> None:
        self._told = dialect.decimal is not None
        self._separator = separator
        if dialect.decimal is not None:
            self._marks = {"." if dialect.decimal == "point" else ","}
        else:
            fitting = (self._fitting(_bare(text)) for text in samples if "," in text or "." in text)
            self._marks = {marks[0] for marks in fitting if len(marks) == 1}

    @property
    def has_decimal_comma(self) -> bool:
        return "," in self._marks

    @property
    def takes_plain(self) -> bool:
        """Whether every plain number means what it seems to."""
        return self._marks == {"."} or (not self._marks and self._separator != ";")

    def parse(self, text: str, *, percent: bool = False) -> Decimal:
        if self.takes_plain and _PLAIN.match(text):
            return Decimal(text)
        bare, is_percent = _bare(text), text.endswith("%")
        if is_percent and not percent:
            raise ValueError(f"{quoted(text)} is a percentage, where a plain number belongs.")
        mark = self._mark(text, bare)
        digits = re.sub("[ ']", "", bare).replace("," if mark == "." else ".", "")
        value = Decimal(digits.replace(",", "."))
        places = -int(value.as_tuple().exponent)
        if value.adjusted() >= limits.WHOLE_DIGITS or places > limits.DECIMAL_PLACES:
            raise ValueError(
                f"{quoted(text)} is beyond the limit of {limits.WHOLE_DIGITS} whole digits and "
                f"{limits.DECIMAL_PLACES} decimal places."
            )
        with exact():
            return Decimal(format(value.scaleb(-2) if is_percent else value, "f"))

    def _mark(self, text: str, bare: str) -> str:
        marks = self._fitting(bare)
        if self._told:
            marks = [mark for mark in marks if mark in self._marks]
        if not marks:
            raise ValueError(f"{quoted(text)} is not a number. Write it like 1234.5.")
        if len(marks) == 1 or not _EITHER_WAY.match(bare):
            return marks[0]
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if not self._marks and (self._separator == "," or ("." in bare and self.takes_plain)):
            return "."
        cause = (
            f"{quoted(text)} may have a decimal mark or a thousands separator, and the file does "
            "not show which."
        )
        raise ValueError(Doubt(cause, "Give --decimal point or --decimal comma.", {"decimal": ()}))

    @staticmethod
    def _fitting(bare: str) -> list[str]:
        return [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(bare)]
