"""Rewrites the odd ways of giving a time as the usual ones, before any column is judged."""

import re
from collections.abc import Iterator

from commands.intake import times
from commands.intake.meter_files.tables.vocabulary import BEGIN, END, words
from commands.intake.sheets import NumberedRow, Sheet
from ledger.calendar import DAY, HOUR

_QUOTED = re.compile(r"""'(.*)'|="(.*)"|'([0-9].*)""")
_TIME = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?: ?[ap]m)?"
_RANGE = re.compile(
    rf"(?i)(.*?{_TIME}\S*?)(\s+(?:to|-|–|—)\s+|[-–—]|/(?=[0-9]{{4}}-))((?:\S+[ t])?{_TIME}\S*)"
)
_PACKED = re.compile(r"([0-9]|[0-2]?[0-9]?[0-5][0-9])(?:[.,]0+)?")


def unquoted(sheet: Sheet) -> Iterator[NumberedRow]:
    for number, cells in sheet.rows():
        yield number, [_bare(cell) if cell[:1] in "'=" else cell for cell in cells]


def _bare(cell: str) -> str:
    return found[found.lastindex or 0].strip() if (found := _QUOTED.fullmatch(cell)) else cell


def tidy_times(header: list[str], body: list[NumberedRow]) -> None:
    if {"100", "2300"} <= {heading.lstrip("0") for heading in header}:
        header[:] = [_unpacked(text) for text in header]
    for index in reversed(range(len(header) or len(body[0][1]))):
        rows = [cells for _, cells in body if any(cells[index : index + 1])]
        said = set(words(header[index])) if header else set()
        if said & {"time", "hhmm", "hour", "hr", "he", "hb", *BEGIN, *END} and _is_packed(
            rows, index, said
        ):
            for cells in rows:
                cells[index] = _unpacked(cells[index])
        elif rows and _are_ranges([cells[index] for cells in rows[:50]]):
            for _, cells in body:
                found = _RANGE.fullmatch("".join(cells[index : index + 1]))
                ends = [found[1], found[3]] if found else [*cells[index : index + 1], ""]
                cells[index : index + 1] = ends
            if header:
                label = " ".join(
                    w for w in header[index].split() if w.casefold() not in BEGIN | END
                )
                header[index : index + 1] = f"{label} start", f"{label} end"


def range_start(heading: str) -> str | None:
    """Of a heading like 00:00-00:15."""
    return found[1] if (found := _RANGE.fullmatch(heading)) else None


def _is_packed(rows: list[list[str]], index: int, said: set[str]) -> bool:
    """Whether a column has 15, 30 ... 2400 for 0:15, 0:30 ... 24:00."""
    is_a_quantity = said & {"kw", "kwh", "mw", "mwh", "wh", "usage", "load", "demand", "read"}
    is_a_slot = any(word.isdigit() and len(word) < 3 for word in said) and "min" not in said
    if is_a_quantity or is_a_slot:
        return False
    found = [match[1] for cells in rows if (match := _PACKED.fullmatch(cells[index]))]
    return 10 * len(found) > 9 * len(rows) and any(len(text) > 2 for text in found)


def _unpacked(text: str) -> str:
    found = _PACKED.fullmatch(text)
    return "{}:{:02}".format(*divmod(int(found[1]), 100)) if found else text


def _are_ranges(texts: list[str]) -> bool:
    """14:00-15:00 is a range, but the end of 2027-07-14 04:00-05:00 may be an offset."""
    found = [match for text in texts if (match := _RANGE.fullmatch(text))]
    if 2 * len(found) <= len(texts):
        return False
    if found[0][2] != "-" or not times.is_written_date(found[0][1]):
        return True
    return len({m[3] for m in found}) > 1 and 2 * sum(map(_is_short, found)) > len(found)


def _is_short(found: re.Match[str]) -> bool:
    start, end = (re.findall("([0-9]{1,2}):([0-9]{2})", found[n])[0] for n in (1, 3))
    minutes = (int(end[0]) - int(start[0])) * HOUR + int(end[1]) - int(start[1])
    return 0 < minutes % (DAY // 2) <= HOUR
