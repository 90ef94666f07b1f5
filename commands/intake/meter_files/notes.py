"""What the words beside a reading say of it: that it is estimated, no reading, or not a load."""

import re

from commands.intake.meter_files.grid import Field
from commands.intake.sheets import squashed
from ledger.meter import Measure

KINDS = {"cbl": Measure.COMPARISON, "baseline": Measure.COMPARISON} | {str(k): k for k in Measure}
REACTIVE = {f"{prefix}{unit}" for prefix in ("", "k", "m") for unit in ("va", "vah", "var", "varh")}

_QUALITY = {"quality", "status", "flag", "type", "read"}
_NO_READING = re.compile("missing|missing(data|read|reading)|no(data|read|reading)|invalid|bad")


def says_estimated(column: Field, text: str) -> bool:
    said = text.casefold()
    if "estimated" in column.words:
        return said in ("yes", "y", "true", "t", "1", "e")
    if column.words & _QUALITY and said in ("e", "est"):
        return True
    return "estimat" in said and not re.search("(not|non)[ -]?estimat", said)


def says_missing(text: str) -> bool:
    """Meters write a 0 beside such a note, which would earn a full reduction."""
    return bool(text) and _NO_READING.fullmatch(squashed(text)) is not None


def names_other_kinds(column: Field) -> bool:
    """Whether a column marks some rows as a comparison load or as generation."""
    return any(KINDS.get(squashed(text), Measure.LOAD) is not Measure.LOAD for text in column.texts)
