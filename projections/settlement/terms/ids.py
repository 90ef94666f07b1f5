"""Identifiers of results: made of names alone, so stable across replays and corrections.

An id is `what:year:account:...`, with anything that a shell or a URL would trip on escaped.
"""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from ledger.calendar import DeliveryYear, utc_text
from ledger.errors import NotFound, Refused

_UNSAFE = re.compile(r"[^\w.+@-]")


def make(what: str, year: DeliveryYear, account: str | None, *rest: str) -> str:
    return ":".join((_stem(what, year, account), *map(_escaped, rest)))


@lru_cache(maxsize=1 << 10)
def _stem(what: str, year: DeliveryYear, account: str | None) -> str:
    return ":".join(map(_escaped, (what, str(year).replace("/", "-"), account or "")))


def of_line(charge: str, month: object, line: str) -> str:
    return f"line:{month}:{line}:{charge}"


def of_day(charge: str, day: object) -> str:
    return f"daily:{day}:{charge}"


def of_hour(minute: int) -> str:
    """An hour as a part of an id."""
    return utc_text(minute).replace(":", "")


def of_attribution(charge: str, location: str | None) -> str:
    return f"attribution:{_escaped(location or '')}:{charge}"


@lru_cache(maxsize=1 << 16)
def _escaped(part: str) -> str:
    return _UNSAFE.sub(lambda m: "".join(f"%{byte:02X}" for byte in m[0].encode()), part)


class Id(NamedTuple):
    what: str
    year: DeliveryYear
    account: str
    rest: tuple[str, ...]
    base: str
    """The id itself or, for a part of a charge, that of the charge."""
    prefix: tuple[str, ...]
    """`("line", month, type)`, `("daily", day)`, `("attribution", location)`, or nothing."""


def parse(text: str) -> Id:
    parts = text.strip().split(":")
    skipped = {"line": 3, "daily": 2, "attribution": 2}.get(parts[0], 0)
    try:
        what, year, account, *rest = parts[skipped:]
        return Id(
            what,
            DeliveryYear.parse(year),
            unquote(account),
            tuple(map(unquote, rest)),
            ":".join(_escaped(unquote(part)) for part in parts[skipped:]),
            tuple(map(unquote, parts[:skipped])),
        )
    except (ValueError, Refused):
        raise NotFound(
            f"{text!r} is not an id. Take one from the id column of a report, such as "
            "`drledger report charges`."
        ) from None
