"""Names that a spreadsheet has made of known ones, by dropping zeros or digits."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ledger.errors import Doubt, listed
from ledger.grouping import grouped

_SHORTENED = re.compile(r"[0-9](?:[.,][0-9]{1,20})?[eE]\+[0-9]{2}").fullmatch


def may_be_spoilt(name: str) -> bool:
    return name.removesuffix(".0").isdigit() or _SHORTENED(name) is not None


class Lookalikes:
    def __init__(self, known: Iterable[str]) -> None:
        figures = sorted({name for name in known if name.isascii() and name.isdigit()})
        self._by_value = grouped(figures, lambda name: name.lstrip("0"))

    def of(self, name: str) -> list[str]:
        if _SHORTENED(name):
            value = Decimal(name.replace(",", "."))
            half = Decimal(5).scaleb(int(value.as_tuple().exponent) - 1)
            near = (own for n, own in self._by_value.items() if abs(int(n or 0) - value) <= half)
            return [known for own in near for known in own]
        same = self._by_value.get(name.removesuffix(".0").lstrip("0"), [])
        return [] if name in same else same

    def fault(self, name: str) -> Doubt | None:
        known, remedy = self.of(name), "Format it as text, or give --force if it is meant."
        if _SHORTENED(name):
            perhaps = f", perhaps {listed(known, 3)}" if known else ""
            cause = f"{name} is a long number that a spreadsheet has cut short{perhaps}."
        elif known:
            cause = f"{name} is the known {listed(known, 3)} but for its zeros."
        else:
            return None
        return Doubt(cause, remedy, {"location": (), "force": ()})
