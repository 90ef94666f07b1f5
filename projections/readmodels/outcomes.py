"""A seller-year's results in the form in which they are kept, and their keeping."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, delete, select

from ledger.units import exact
from projections.readmodels.rows import STORED, Row
from projections.readmodels.schema import CHARGES, OUTCOMES, insert
from projections.settlement.contribution import Contribution
from projections.settlement.seller import Settled

CONTRIBUTION = "contribution"
CHARGE_COLUMNS = ("id", "account", "kind", "zone", "product", "resource", "dispatch", "amount")


@dataclass(frozen=True)
class Outcome:
    contribution: Contribution
    rows: Mapping[str, list[Row]]

    @classmethod
    def of(cls, settled: Settled) -> "Outcome":
        with exact():
            rows = {part: list(make(settled)) for part, make in STORED.items()}
        return cls(settled.contribution, rows)

    def parts(self) -> dict[str, bytes]:
        encoded = {part: to_json(rows) for part, rows in self.rows.items() if rows}
        return encoded | {CONTRIBUTION: _contribution().dump_json(self.contribution)}


@cache
def _contribution() -> TypeAdapter[Contribution]:
    return TypeAdapter(Contribution)


class Shelf:
    """The stored results of one year."""

    def __init__(self, connection: Connection, year: str) -> None:
        self._connection, self._year = connection, year

    def part(self, part: str, seller: str | None = None) -> dict[str, bytes]:
        query = select(OUTCOMES.c.seller, OUTCOMES.c.content).filter_by(year=self._year, part=part)
        rows = self._connection.execute(query if seller is None else query.filter_by(seller=seller))
        return {seller: content for seller, content in rows}  # noqa: C416 - a result is no mapping

    def rows(self, part: str, seller: str | None = None) -> dict[str, list[Row]]:
        return {name: from_json(content) for name, content in self.part(part, seller).items()}

    def contributions(self) -> dict[str, Contribution]:
        parts = self.part(CONTRIBUTION)
        return {seller: _contribution().validate_json(content) for seller, content in parts.items()}

    def charges(self, **equal: object) -> list[Row]:
        query = select(*(CHARGES.c[name] for name in CHARGE_COLUMNS))
        rows = self._connection.execute(query.filter_by(year=self._year, **equal)).all()
        return [dict(zip(CHARGE_COLUMNS, row, strict=True)) for row in rows]

    def put(self, seller: str, outcome: Outcome | None) -> None:
        parts = OUTCOMES.c.part.in_([CONTRIBUTION, *STORED])
        self._connection.execute(
            delete(OUTCOMES).filter_by(year=self._year, seller=seller).where(parts)
        )
        stored = outcome.parts() if outcome else {}
        insert(self._connection, OUTCOMES, [(self._year, p, seller, c) for p, c in stored.items()])

    def put_charges(self, seller: str | None, rows: Collection[Row]) -> None:
        """Replace a seller's own charges or, with no seller, the market-wide ones."""
        old = delete(CHARGES).filter_by(year=self._year, market_wide=seller is None)
        self._connection.execute(old if seller is None else old.filter_by(account=seller))
        insert(self._connection, CHARGES, [(self._year, seller is None, *r.values()) for r in rows])
