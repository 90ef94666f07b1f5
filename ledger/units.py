"""Exact numbers: the arithmetic context, unit factors, and how numbers are written."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from functools import cache

ZERO = Decimal(0)
ONE = Decimal(1)
CENT = Decimal("0.01")
KW_PER_MW = Decimal(1000)

# Only a quotient that never ends loses anything at 50 digits, and far below any rounding.
_CONTEXT = Context(prec=50, rounding=ROUND_HALF_UP)


@contextmanager
def exact() -> Iterator[None]:
    """Do decimal arithmetic in the ledger's context, whatever the host program has set."""
    with localcontext(_CONTEXT):
        yield


def number(value: Decimal, places: int = 12, *, grouped: bool = False) -> str:
    """A quantity without exponent or trailing zeros, rounded only where it runs past `places`."""
    text = format(value.quantize(_last_place(places), context=_CONTEXT), ",f" if grouped else "f")
    text = text.rstrip("0").rstrip(".") if places else text
    return "0" if text == "-0" else text


@cache
def _last_place(places: int) -> Decimal:
    return ONE.scaleb(-places, _CONTEXT)


def money(amount: Decimal) -> str:
    """An amount for a report: `-1234.50`."""
    return format(amount.quantize(CENT, context=_CONTEXT), "zf")


def dollars(amount: Decimal) -> str:
    """An amount for a sentence: `-$1,234.50`."""
    cents = amount.quantize(CENT, context=_CONTEXT)
    return f"{'-' if cents < 0 else ''}${cents.copy_abs():,f}"


def price(value: Decimal) -> str:
    """A rate in dollars. It is never rounded to the cent, so it shows any fraction of one."""
    return dollars(value) if value == round(value, 2) else f"${number(value, 6, grouped=True)}"
