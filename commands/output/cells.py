"""One way to write a cell or a heading for people, in a terminal and on a page."""

import re
from collections.abc import Collection
from datetime import datetime
from decimal import ROUND_HALF_UP, Context, Decimal

from commands.output.columns import DOLLARS, ORDINAL, Rows, Unit, holds_times, is_figure, unit_of
from ledger.calendar import EPT
from ledger.errors import CONTROL
from ledger.units import ONE, number

_ROUNDING = Context(prec=60, rounding=ROUND_HALF_UP)
_INSTANT = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9:.]{5,15}(Z|[+-][0-9]{2}:[0-9]{2})")
_MENTIONING_TIMES = ("key", "summary")
_WORDS = {"mw": "MW", "mwh": "MWh", "kw": "kW", "kwh": "kWh", "ucap": "UCAP", "icap": "ICAP"}
_WORDS |= {"pai": "PAI", "lses": "LSEs", "plc": "PLC", "wpl": "WPL", "elcc": "ELCC"}


def heading(name: str, beside: Collection[str] = ()) -> str:
    """`shortfall_ucap_mw` as `Shortfall UCAP MW`, and a rate with what it is for each of."""
    text = " ".join(_WORDS.get(word, word) for word in name.replace("-", "_").split("_"))
    text = (text if text.startswith("kW") else text[:1].upper() + text[1:]).replace(
        "Non PAI", "Non-PAI"
    )
    # What a bare price is for depends on its table.
    unit = unit_of(name, beside) if beside or name != "price" else None
    return f"{text} per {unit.per}" if unit and unit.per else text


def places(rows: Rows, column: str) -> int | None:
    """The decimal places in which a column's figures line up. None for a column of text."""
    if not rows or (unit := unit_of(column, rows[0])) is None:
        return None
    needed = unit.least_places
    for value in {row.get(column) for row in rows}:
        if needed == unit.most_places:
            break
        if value and is_figure(column, value):
            needed = max(needed, _places_of(value, unit))
    return needed


def _places_of(figure: str, unit: Unit) -> int:
    decimals = number(Decimal(figure) * unit.scale, unit.most_places).partition(".")[2]
    return max(len(decimals), unit.least_places)


def readable(column: str, value: str | None, places: int | None = None) -> str:
    """A figure in its unit, a time in Eastern, or text with no controls.

    Without `places` a figure takes as many as it needs, but a `value` is a parameter's, and text.
    """
    if not value:
        return ""
    if (unit := unit_of(column)) and unit is not ORDINAL and is_figure(column, value):
        if places is not None:
            return _figure(Decimal(value) * unit.scale, unit, places)
        if column != "value":
            return readable(column, value, _places_of(value, unit))
    return as_recorded(column, value)


def as_recorded(column: str, value: str) -> str:
    """A cell as it would be typed again: only a time is rewritten."""
    if holds_times(column) or column in _MENTIONING_TIMES:
        value = _INSTANT.sub(_eastern, value)
    return CONTROL.sub(" ", value)


def _eastern(instant: re.Match[str]) -> str:
    try:
        moment = datetime.fromisoformat(instant[0]).astimezone(EPT)
    except ValueError:
        return instant[0]
    return f"{moment:%Y-%m-%d %H:%M{':%S' if moment.second else ''} %Z}"


def _figure(value: Decimal, unit: Unit, places: int) -> str:
    """Rounding never makes something look like nothing, or a part look like the whole."""
    size = value.copy_abs()
    shown = _rounded(size, unit.most_places if unit is DOLLARS else places)
    if size and not shown and unit is not DOLLARS:
        shown = _rounded(size, -size.adjusted())
    elif unit.suffix == "%" and size < shown == 100:
        shown = _rounded(size, -(100 - size).adjusted())
    return f"{'-' if shown and value < 0 else ''}{unit.prefix}{shown:,f}{unit.suffix}"


def _rounded(size: Decimal, places: int) -> Decimal:
    return size.quantize(ONE.scaleb(-places), context=_ROUNDING)
