"""What the rows above and below a table say of it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from commands.intake.meter_files.request import Convention, Number, Unit
from commands.intake.meter_files.tables.vocabulary import convention_in, unit_in
from commands.intake.meter_files.tables.zones import STATES_A_ZONE

_NOT_OF_THE_VALUES = re.compile(
    r"(?i)\b(rates?|tariff|schedule|class|plan|contract\w*|peak|max\w*|totals?|price|plc|size)\b"
    r"|^(name|address|customer name|service)\b(?!.*\bin [km]?wh?\b)|[0-9] ?-?[km]wh?\b"
)
_MULTIPLIER = re.compile(
    r"(?i)(?:multiplier|\bmult\b|meter constant|\b[cp]t ratio|scal(?:e|ing) factor)"
    r"[^0-9]{0,20}([0-9][0-9.,:/]*)"
)
_LABEL = (
    r"(?:(?:utility|edc|service|customer|electric)[ _]?)?"
    r"(?P<what>account|acct|meter|esi[ _]?id|premise|service[ _]?point|usage[ _]?point|location)"
    r"\.?[ _]?(?:number|num|no|nbr|id|#)?\.?"
)
_NUMBERED = re.compile(rf"(?i)(?<![a-z]){_LABEL}[\s:#=]+'?(?P<n>(?=[\w-]*[0-9])[\w.+-]*\w)")
_NUMBER_HEADING = re.compile(f"(?i){_LABEL}:?")


class Stated(NamedTuple):
    unit: Unit | None
    convention: Convention | None
    minutes: frozenset[int]
    zones: tuple[str, ...]
    multipliers: tuple[str, ...]


def stated_in(titles: Sequence[Sequence[str]], footers: Sequence[Sequence[str]] = ()) -> Stated:
    above, below = ([" ".join(filter(None, row)) for row in rows] for rows in (titles, footers))
    text = "\n".join(above)
    phrases = re.findall(r"(?i)\b(?:hour|interval|period)[ _-]?(ending|beginning)\b", text)
    lines = [*above, *_labelled(titles), *below]
    factors = (found[1].rstrip(".,") for line in lines if (found := _MULTIPLIER.search(line)))
    return Stated(
        unit_in("\n".join(line for line in above if not _NOT_OF_THE_VALUES.search(line))),
        convention_in({phrase.casefold() for phrase in phrases}),
        minutes_in(text),
        tuple(found[0] for line in lines if (found := STATES_A_ZONE.search(line))),
        tuple(
            f"The multiplier {factor}"
            for factor in dict.fromkeys(factors)
            if not re.fullmatch(r"1([.,]0*|:1)?", factor)
        ),
    )


def minutes_in(text: str) -> frozenset[int]:
    return frozenset(map(int, re.findall(r"(?i)(?<![0-9:])([0-9]{1,2})[ _-]?min", text)))


def numbers_in(titles: Sequence[Sequence[str]]) -> list[Number]:
    """The accounts and meters that title rows name."""
    found = []
    for row in titles:
        cells = [cell for cell in row if cell]
        if len(cells) == 2 and (whole := number_under(*cells)):
            found.append(whole)
        else:
            found += _numbers([" ".join(cells)])
    return list(dict.fromkeys([*found, *_numbers(_labelled(titles))]))


def _numbers(lines: Iterable[str]) -> list[Number]:
    return [_number(m["what"], m["n"]) for line in lines for m in _NUMBERED.finditer(line)]


def number_under(heading: str, text: str) -> Number | None:
    what = _numbered_by(heading)
    return _number(what, text) if what and not _numbered_by(text) else None


@lru_cache(maxsize=1024)
def _numbered_by(heading: str) -> str | None:
    return found["what"] if (found := _NUMBER_HEADING.fullmatch(heading)) else None


def _number(what: str, text: str) -> Number:
    return Number(what.casefold() in ("account", "acct"), text)


def _labelled(titles: Sequence[Sequence[str]]) -> Iterator[str]:
    """Where a row of labels stands over a row of values, each label with its value."""
    for labels, values in pairwise(titles):
        is_labels = not any(re.search("[0-9/]", label) for label in labels)
        if is_labels and len(labels) == len(values) and sum(map(bool, labels)) > 2:
            yield from (f"{label} {value}" for label, value in zip(labels, values, strict=True))
