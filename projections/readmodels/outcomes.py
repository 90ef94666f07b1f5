"""A seller-year's results in the form in which they are kept, and their keeping."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, delete, select

from ledger.units import exact
from projections import parallel
from projections.progress import track
from projections.readmodels import bulk
from projections.readmodels.loading import seller_facts
from projections.readmodels.measurements import Decoder, Kept, Stored
from projections.readmodels.measuring import Batch, Measuring, measuring
from projections.readmodels.parts import STORED
from projections.readmodels.rows import Row
from projections.readmodels.schema import CHARGES, OUTCOMES, insert
from projections.readmodels.view import View
from projections.settlement.customers.payouts import Payout
from projections.settlement.seller import settle
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.inputs import MarketFacts, SellerFacts
from projections.settlement.to_measure import requests_of

CONTRIBUTION, PAYOUTS = "contribution", "payouts"
_CONTRIBUTIONS_HELD = 256
CHARGE_COLUMNS = ("id", "account", "kind", "zone", "product", "resource", "dispatch", "amount")


@dataclass(frozen=True)
class Outcome:
    """A seller's contribution and report rows, each as JSON, decoded only when it is wanted."""

    seller: str
    parts: Mapping[str, bytes]

    @property
    def contribution(self) -> Contribution:
        return _decoded(self.parts[CONTRIBUTION])

    @property
    def payouts(self) -> list[Payout]:
        """None are kept for a seller without contracts."""
        return _payouts().validate_json(self.parts.get(PAYOUTS, b"[]"))

    def rows(self, part: str) -> list[Row]:
        rows: list[Row] = from_json(self.parts.get(part, b"[]"))
        return rows


class _Job(NamedTuple):
    facts: SellerFacts
    ready: Mapping[str, Stored]
    rest: Batch
    unless: Mapping[str, Stored] | None
    """Measurements on which the seller's stored results still hold."""


def outcomes_of(
    view: View,
    market: MarketFacts,
    sellers: Mapping[str, bool],
    kept: Callable[[str], Kept],
    keep: Callable[[Measuring], object] = lambda _: None,
) -> Iterator[Outcome]:
    """Measure and settle some sellers, each given with whether more than its readings changed.

    One whose facts and measurements are all as they were is left out.
    """
    view = bulk.suited_to(view, market.year.delivery_year, sellers)

    under_way: dict[str, Measuring] = {}

    def jobs() -> Iterator[_Job]:
        for name in track(sorted(sellers), f"Settling {market.year.name}"):
            facts = seller_facts(view, market, name)
            one = under_way[name] = measuring(view, facts, requests_of(facts), kept(name))
            yield _Job(
                facts, one.locations, one.rest, None if sellers[name] else one.kept.locations
            )

    for job, (rest, outcome) in parallel.mapped(
        _done, jobs(), lambda one: len(one.facts.locations)
    ):
        seller = under_way.pop(job.facts.seller)
        seller.locations |= rest
        keep(seller)
        if outcome is not None:
            yield outcome


def _done(job: _Job) -> tuple[dict[str, Stored], Outcome | None]:
    measurements = job.rest.measured(job.ready)
    rest = {key: one for key, one in measurements.stored.items() if key not in job.ready}
    return rest, None if measurements.stored == job.unless else _outcome(job.facts, measurements)


@exact()
def _outcome(facts: SellerFacts, measurements: Decoder) -> Outcome:
    settled = settle(facts, measurements)
    parts = {part: to_json(rows) for part, make in STORED.items() if (rows := list(make(settled)))}
    if facts.contracts:
        parts[PAYOUTS] = _payouts().dump_json([*settled.payouts], exclude_defaults=True)
    contribution = _contribution().dump_json(settled.contribution)
    return Outcome(facts.seller, parts | {CONTRIBUTION: contribution})


@cache
def _contribution() -> TypeAdapter[Contribution]:
    return TypeAdapter(Contribution)


@cache
def _payouts() -> TypeAdapter[list[Payout]]:
    return TypeAdapter(list[Payout])


@lru_cache(maxsize=_CONTRIBUTIONS_HELD)
def _decoded(content: bytes) -> Contribution:
    """Every write needs all sellers' contributions, and changes few of them."""
    return _contribution().validate_json(content)


class OutcomeTable:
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
        return {seller: _decoded(content) for seller, content in parts.items()}

    def payouts(self, seller: str | None = None) -> dict[str, list[Payout]]:
        parts = self.part(PAYOUTS, seller)
        return {name: _payouts().validate_json(content) for name, content in parts.items()}

    def charges(self, **equal: object) -> list[Row]:
        query = select(*(CHARGES.c[name] for name in CHARGE_COLUMNS))
        rows = self._connection.execute(query.filter_by(year=self._year, **equal)).all()
        return [dict(zip(CHARGE_COLUMNS, row, strict=True)) for row in rows]

    def put(self, seller: str, outcome: Outcome | None) -> None:
        parts = OUTCOMES.c.part.in_([CONTRIBUTION, PAYOUTS, *STORED])
        self._connection.execute(
            delete(OUTCOMES).filter_by(year=self._year, seller=seller).where(parts)
        )
        stored = outcome.parts if outcome else {}
        insert(self._connection, OUTCOMES, [(self._year, p, seller, c) for p, c in stored.items()])

    def put_charges(self, seller: str | None, rows: Collection[Row]) -> None:
        """Replace a seller's own charges or, with no seller, the market-wide ones."""
        old = delete(CHARGES).filter_by(year=self._year, market_wide=seller is None)
        self._connection.execute(old if seller is None else old.filter_by(account=seller))
        insert(self._connection, CHARGES, [(self._year, seller is None, *r.values()) for r in rows])
