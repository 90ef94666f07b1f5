"""What it takes to work one amount out again: events and, in place of others' events, trust."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from pydantic import BaseModel
from sqlalchemy import select

from ledger.events import Event, MonthClosed
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import dollars
from projections.explanations.recording import MARKET_WIDE
from projections.readmodels.loading import market_facts, seller_facts, withholds
from projections.readmodels.schema import FACTS
from projections.readmodels.view import Events, View
from projections.readmodels.year import YearResults
from projections.settlement.customers.payouts import NO_CONTRACT
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.ids import Id
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.to_measure import requests_of


class Trusted(BaseModel, extra="forbid"):
    """What only other sellers' events could prove."""

    contributions: list[Contribution] = []
    closings: list[tuple[int, str, str]] = []
    """The position, year and month of each close."""
    superseded: list[tuple[int, int, int]] = []
    """A row's event and its place there, and the event that corrected or voided it."""

    def listed(self) -> Iterator[str]:
        for one in self.contributions:
            charges = ", ".join(f"{c.id} = {dollars(c.amount)}" for c in one.charges)
            yield f"what {one.seller} brings to the market-wide step: {charges or 'no charge'}"
        for position, year, month in self.closings:
            yield f"that event {position} closed {month} of {year}"
        for position, place, until in self.superseded:
            yield f"that event {until} superseded row {place + 1} of event {position}"


class _Noting(Events):
    """Notes each event that is opened."""

    def __init__(self, events: Events) -> None:
        super().__init__(events.connection)
        self.opened: set[int] = set()

    def __getitem__(self, position: int) -> Event:
        self.opened.add(position)
        return super().__getitem__(position)


def inputs(view: View, wanted: Id, cited: Collection[int]) -> tuple[set[int], Trusted]:
    """The positions of the events to carry, and what is left to trust."""
    noting, trusted = _Noting(view.events), Trusted()
    needed, seller = set(cited), wanted.account
    noted = View(noting, view.position, view.head)
    years = [wanted.year]
    while withholds(noted, str(years[-1])) and withholds(noted, str(years[-1].plus(-1))):
        years.append(years[-1].plus(-1))
    for year in map(str, years):
        market = market_facts(noted, year)
        if seller in view.sellers(year):
            # Customers' terms are no business of whoever is shown a charge.
            with_contracts = wanted.what == Kind.PAYOUT or wanted.rest[:1] == (NO_CONTRACT,)
            facts = seller_facts(noted, market, seller, with_contracts=with_contracts)
            needed |= _meter_events(view, facts)
    entries = {entry.position: entry for entry in view.log()}
    needed |= noting.opened
    for year in map(str, years):
        for position, close in view.statements(year):
            if position in needed or wanted.prefix[:1] == ("line",) or _is_own(view, close, seller):
                needed.add(position)
            else:
                trusted.closings.append((position, year, close.month))
    query = select(FACTS.c.position, FACTS.c.place, FACTS.c.until).where(
        FACTS.c.until <= view.position
    )
    for position, place, until in sorted(map(tuple, view.connection.execute(query))):
        if position in needed and until not in needed:
            if entries[until].seller in (None, seller):
                needed.add(until)
            else:
                trusted.superseded.append((position, place, until))
    if wanted.what in MARKET_WIDE:
        others = YearResults(view, str(wanted.year)).contributions
        parts = (_bearing_on(wanted, one) for one in others if one.seller != seller)
        trusted.contributions += (one for one in parts if one.charges or one.net_mwh or one.claims)
    return needed, trusted


def _meter_events(view: View, facts: SellerFacts) -> set[int]:
    requests = requests_of(facts)
    reaches = (
        (one.reach, request.location.location) for request in requests for one in request.conditions
    )
    return {
        position
        for reach, own in grouped(reaches, lambda pair: pair[0]).items()
        for position in view.meter_events({name: reach for _, name in own})
    }


def _is_own(view: View, close: MonthClosed, seller: str) -> bool:
    others = view.sellers(str(close.delivery_year)) - {seller}
    return not any(line.account in others for line in (*close.lines, *(close.revenue or ())))


def _bearing_on(wanted: Id, one: Contribution) -> Contribution:
    """The money of the one dispatch, or else of the one kind, that a credit or share is of."""
    return replace(
        one,
        charges=tuple(c for c in one.charges if (c.dispatch or c.kind) in wanted.rest),
        collected=tuple(flow for flow in one.collected if flow.dispatch in wanted.rest),
        net_mwh=tuple(flow for flow in one.net_mwh if flow.dispatch in wanted.rest),
        claims=tuple(claim for claim in one.claims if claim.dispatch in wanted.rest),
        carried=(),
    )
