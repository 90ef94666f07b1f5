"""All about one location's year with one seller, from a single settlement."""

from collections.abc import Iterator
from dataclasses import dataclass

from ledger.calendar import hull, overlap, utc_text
from ledger.errors import NotFound
from ledger.facts import Contract, Location
from ledger.standing import holders
from projections.readmodels import flaws
from projections.readmodels.event_days import EventDay, event_days
from projections.readmodels.ownership import minutes_of
from projections.readmodels.rows import Row
from projections.reports import ranking
from projections.reports.compliance import OF_A_LOCATION
from projections.reports.earnings import payout_lines
from projections.reports.locations import attribution_row, delivery_row
from projections.reports.query import Query
from projections.reports.roster import performance_row
from projections.settlement.customers import implausible


@dataclass(frozen=True, kw_only=True)
class LocationYear:
    name: str
    seller: str
    other_sellers: list[str]
    stays: list[Location]
    contract: Contract | None
    payout: Row
    advice: Row | None
    """Its row of the ranking, unless it backs no commitment."""
    deliveries: list[Row]
    days: list[EventDay]
    """The latest first."""
    attributions: list[Row]
    lines: list[Row]
    findings: list[Row]
    submissions: list[Row]

    @property
    def events_in_doubt(self) -> list[str]:
        """Those on whose day its load is implausible, as a dead meter's is."""
        return [str(row["event"]) for row in self.findings if row["code"] == implausible.CODE]


def location_year(query: Query) -> LocationYear:
    """Of the location in the query's filter, with the seller named there or else its latest."""
    results, name = query.results, query.where["location"]
    rows = sorted(query.view.find(Location, results.name, names=[name]), key=lambda row: row.span)
    stays = [*zip(holders(query.view, rows, results.name), rows, strict=True)]
    sellers = [str(seller) for seller, _ in stays if query.only_for in (None, seller)]
    if (seller := query.account or next(reversed(sellers), None)) is None or seller not in sellers:
        raise NotFound(f"{results.name} has no location {name}.")
    settled = results.settle(seller).around([name])
    own = [row for holder, row in stays if holder == seller]
    deliveries = sorted(settled.payouts.deliveries[name], key=lambda one: one.curtailment.day)
    days = event_days(query.view, settled, name)
    retests = {
        one.delivery.curtailment.name: one.curtailment.name
        for one in (day.sitting for day in days)
        if one.stands and one.is_retest
    }
    return LocationYear(
        name=name,
        seller=seller,
        other_sellers=sorted(set(sellers) - {seller}),
        stays=own,
        contract=settled.payouts.contracts.get(name),
        payout=performance_row(settled.payouts.of(name)),
        advice=next(ranking.unranked(settled, name), None),
        deliveries=[
            delivery_row(settled.terms, one) | {"retest": retests.get(one.curtailment.name)}
            for one in deliveries
        ],
        days=days[::-1],
        attributions=[*map(attribution_row, settled.payouts.attributions[name])],
        lines=[*payout_lines(query, seller, location=name)],
        findings=[*_findings(query, seller, name)],
        submissions=[*_submissions(query, own)],
    )


def _findings(query: Query, seller: str, name: str) -> Iterator[Row]:
    results = query.results
    yield from flaws.finding_rows(results.name, results.rows(flaws.PART, seller), only=name)
    for row in results.rows("findings", seller):
        if row["code"] in OF_A_LOCATION and row["subject"] == name:
            yield row


def _submissions(query: Query, stays: list[Location]) -> Iterator[Row]:
    spans = [minutes_of(row.span) for row in stays]
    for one in query.view.submissions([stays[0].location], hull(spans))[::-1]:
        if any(overlap(range(one.start, one.end), span) for span in spans):
            yield {
                "position": str(one.position),
                "kind": one.kind,
                "start": utc_text(one.start),
                "end": utc_text(one.end),
            }
