"""The form in which a location's measurements are kept, and their keeping."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic_core import from_json
from sqlalchemy import Connection, delete, select

from projections.readmodels.schema import MEASUREMENTS, insert
from projections.settlement.measuring.comparison.request import CLAUSE
from projections.settlement.measuring.load import Hourly
from projections.settlement.measuring.measurement import NO_GAPS, Gaps, Measurement
from projections.settlement.terms.curtailments import Timing
from projections.tracing import Reason

Encoded = Sequence[Any]
"""One measurement as JSON takes it. The digest of its conditions comes first."""
_KEYS_PER_STATEMENT = 5_000


class Stored(NamedTuple):
    """The measurements of one row of a location."""

    row: str
    conditions: str
    """Digests of the row, and of all the conditions under which it was measured."""
    content: bytes
    """A JSON object with each encoded measurement under the key of its timing."""


class Kept(NamedTuple):
    """A seller's measurements by the keys of its locations' rows, on the readings of a position."""

    position: int
    locations: Mapping[str, Stored]


def encoded(conditions: str, measurement: Measurement) -> Encoded:
    loads_kw, comparisons_kw, reductions_kw, gaps, no_comparison = measurement
    texts = [conditions, _text(loads_kw), _text(reductions_kw)]
    if comparisons_kw is None and gaps is NO_GAPS:
        return texts
    why = no_comparison and no_comparison.message
    return [*texts, comparisons_kw and _text(comparisons_kw), why, *gaps]


def _decoded(_: str, loads: str, reductions: str, *rest: Any) -> Measurement:
    if not rest:
        return Measurement(
            _Hourly(loads), None, [*map(Decimal, reductions.split(","))], NO_GAPS, None
        )
    comparisons, why, without_load, without_reduction, days, *doubts = rest
    gaps = Gaps(tuple(without_load), tuple(without_reduction), tuple(map(tuple, days)), *doubts)
    return Measurement(
        _Hourly(loads),
        None if comparisons is None else _Hourly(comparisons),
        _values(reductions),
        NO_GAPS if gaps == NO_GAPS else gaps,
        why and Reason(why, CLAUSE),
    )


def _text(values_kw: Hourly) -> str:
    return ",".join(map(str, values_kw)).replace("None", "")


def _values(text: str) -> list[Decimal | None]:
    return [Decimal(kw) if kw else None for kw in text.split(",")]


class _Hourly(Sequence[Decimal | None]):
    """Values that stay text unless a report asks for them. No charge does."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __len__(self) -> int:
        return self._text.count(",") + 1

    def __getitem__(self, index: Any) -> Any:
        return _values(self._text)[index]


class Decoder:
    """Hands stored measurements to the settlement, decoding each location's when first asked."""

    def __init__(self, stored: dict[str, Stored]) -> None:
        self.stored = stored
        self._decoded: dict[str, Mapping[str, Measurement]] = {}
        self._alike: dict[bytes, Mapping[str, Measurement]] = {}
        """Locations that have no data yet all have the same measurements."""

    def add(self, key: str, stored: Stored, decoded: Mapping[str, Measurement]) -> None:
        """Whoever has just made a location's measurements can spare their decoding."""
        self.stored[key], self._decoded[key] = stored, decoded

    def __call__(self, key: str, timing: Timing) -> Measurement:
        if not (own := self._decoded.get(key)):
            content = self.stored[key].content
            if (own := self._alike.get(content)) is None:
                own = {when: _decoded(*one) for when, one in from_json(content).items()}
            self._decoded[key] = self._alike[content] = own
        return own[timing.key]


class MeasurementTable:
    def __init__(self, connection: Connection, year: str, position: int) -> None:
        """`position` is the one that the stored measurements reflect."""
        self._connection, self._year, self._position = connection, year, position

    def of(self, seller: str) -> Kept:
        columns = (MEASUREMENTS.c[name] for name in ("key", *Stored._fields))
        query = select(*columns).filter_by(year=self._year, seller=seller)
        rows = self._connection.execute(query).all()
        return Kept(self._position, {row[0]: Stored(*row[1:]) for row in rows})

    def replace(self, seller: str, old: Mapping[str, Stored], new: Mapping[str, Stored]) -> None:
        """Write only the rows that differ."""
        gone = [key for key, stored in old.items() if new.get(key) != stored]
        own = delete(MEASUREMENTS).filter_by(year=self._year, seller=seller)
        for start in range(0, len(gone), _KEYS_PER_STATEMENT):
            some = gone[start : start + _KEYS_PER_STATEMENT]
            self._connection.execute(own.where(MEASUREMENTS.c.key.in_(some)))
        added = [(self._year, seller, key, *one) for key, one in new.items() if old.get(key) != one]
        insert(self._connection, MEASUREMENTS, added)
