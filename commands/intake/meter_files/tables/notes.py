"""What the words beside a reading say of it: that it is estimated, no reading, or not a load."""

import re
from collections.abc import Sequence
from functools import lru_cache

from commands.intake.meter_files.tables.grid import Field, Grid
from commands.intake.meter_files.tables.vocabulary import vocabulary, words
from commands.intake.numbers import NO_READING, is_zero
from commands.intake.sheets import squashed
from ledger.meter import Measure

KINDS = {"cbl": Measure.COMPARISON, "baseline": Measure.COMPARISON} | {str(k): k for k in Measure}
KINDS |= dict.fromkeys(
    ("solar", "pv", "production", "solargeneration", "solarproduction"), Measure.GENERATION
)
REACTIVE = {f"{prefix}{unit}" for prefix in ("", "k", "m") for unit in ("va", "vah", "var", "varh")}

_STATUS = vocabulary("quality status flag flags state")
_SOUND = vocabulary("valid online ok good")
_FAULTY = vocabulary(
    "missing invalid bad offline down fault faulty error err fail failed failure stale disabled "
    "unreliable questionable suspect timeout rejected void unavailable disconnected"
)
_GOOD = _SOUND | vocabulary("a actual normal verified validated measured metered final raw")
_NOTHING_READ = re.compile(
    r"\b(no (data|read|reading|signal|comms?|communication)|no(data|read|reading)|off line"
    r"|not (valid|available|read|ok|good)|comm\w* (loss|lost)|out of service)\b"
)
_MISSING = vocabulary("missing Missing MISSING")
_YES, _NO = vocabulary("yes y true t 1"), vocabulary("no n false f 0")


def is_a_mark(column: Field) -> bool:
    """Whether a column of figures, such as 0 and 1, speaks of the readings."""
    return bool(column.words & (_STATUS | _SOUND | _FAULTY | {"estimated", "note", "notes"}))


def says_estimated(text: str) -> bool:
    said = text.casefold()
    return "estimat" in said and not re.search("(not|non)[ -]?estimat", said)


@lru_cache(maxsize=1024)
def says_missing(text: str) -> bool:
    """Meters write a 0 beside such a note, which would earn a full reduction."""
    said = " ".join(words(text))
    affirmed = re.sub(r"\b(no|not|non|without) \w+", "", said)
    return bool(_NOTHING_READ.search(said) or _FAULTY & set(affirmed.split()))


def names_other_kinds(column: Field) -> bool:
    """Whether a column marks some rows as a comparison load or as generation."""
    return any(KINDS.get(squashed(text), Measure.LOAD) is not Measure.LOAD for text in column.texts)


class Marks:
    """The marks that a table's rows bear."""

    def __init__(self, grid: Grid, remarks: Sequence[Field], valued: Sequence[Field]) -> None:
        self._estimated = {f.index: {t for t in f.texts if _estimates(f, t)} for f in remarks}
        self._missing = {
            f: {t for t in f.texts | _MISSING if _disowns(f, t)}
            | _only_beside_zeros(grid, f, valued)
            for f in remarks
        }
        self.vary = any(f.words & _STATUS and f.texts for f in remarks) and not all(
            squashed(text) in _GOOD for f in remarks if f.words & _STATUS for text in f.texts
        )
        """Whether a mark may mean something else beside other values."""

    def estimated(self, row: list[str]) -> bool:
        return any(row[index] in texts for index, texts in self._estimated.items())

    def missing(self, row: list[str]) -> str | None:
        for column, texts in self._missing.items():
            if (text := row[column.index]) in texts:
                return text if says_missing(text) else f"{column.label} {text}"
        return None


def _estimates(column: Field, text: str) -> bool:
    said = text.casefold()
    if "estimated" in column.words and said in _YES | {"e"}:
        return True
    is_status = bool(column.words & (_STATUS | {"type", "read"}))
    guessed = ("e", "est", "edited", "interpolated", "substituted")
    return (is_status and said in guessed) or says_estimated(text)


def _disowns(column: Field, text: str) -> bool:
    said = text.casefold()
    if column.words & _SOUND and said in _NO:
        return True
    if column.words & _FAULTY and (said in _YES or (said.isdigit() and not is_zero(said))):
        return True
    is_a_name = column.words & vocabulary("name address street city customer site building")
    is_a_note = is_a_mark(column) or column.words & vocabulary("comment comments remark remarks")
    return says_missing(text) and bool(is_a_note or (len(words(text)) < 3 and not is_a_name))


def _only_beside_zeros(grid: Grid, column: Field, valued: Sequence[Field]) -> set[str]:
    """A maker's own code for a failed reading shows itself by never having a value."""
    if not column.words & _STATUS:
        return set()
    beside_values = {
        "".join(cells[column.index : column.index + 1])
        for _, cells in grid.rows
        if any(
            text.casefold() not in NO_READING and not is_zero(text)
            for f in valued
            for text in cells[f.index : f.index + 1]
        )
    }
    strange = {text for text in column.texts - beside_values if not _GOOD & set(words(text))}
    return strange if beside_values else set()
