"""Reports of each location's part in its seller's results. They are bookkeeping, not PJM's."""

from collections.abc import Iterator

from ledger.grouping import grouped
from ledger.units import money, number
from projections.readmodels.rows import Row, charge_row, optional
from projections.reports.query import Query, report
from projections.settlement.customers.attribution import Attribution, attributed
from projections.settlement.customers.deliveries import Delivery
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.seller_terms import SellerTerms


@report(
    "locations",
    "account location registration event (type) (date) (zone) (resource) owed_kwh delivered_kwh "
    "shortfall_kwh (id)",
)
def locations(query: Query) -> Iterator[Row]:
    """What each location owed and delivered in each dispatch and standing test, worst first. The
    shortfall is the sum of its hours' gaps. This is the seller's own bookkeeping."""
    for settled in query.results.each_settled(query.seller):
        deliveries = [
            one
            for one in settled.locations.deliveries(query.where.get("event"))
            if query.where.get("location", one.location) == one.location
        ]
        deliveries.sort(
            key=lambda one: (
                one.curtailment.day,
                one.curtailment.name,
                -one.shortfall_kwh,
                one.location,
            )
        )
        yield from (delivery_row(settled.terms, one) for one in deliveries)


def delivery_row(terms: SellerTerms, one: Delivery) -> Row:
    return {
        "account": terms.seller,
        "location": one.location,
        "registration": one.registration,
        "event": one.curtailment.name,
        "type": one.curtailment.type,
        "date": one.curtailment.day.isoformat(),
        "zone": one.resource.zone,
        "resource": one.resource.name,
        "owed_kwh": number(one.owed_kwh),
        "delivered_kwh": number(one.delivered_kwh),
        "shortfall_kwh": number(one.shortfall_kwh),
        "id": one.id(terms),
    }


@report(
    "attribution",
    "account (charge) kind (zone) (product) (resource) (dispatch) location shortfall_kwh amount id",
)
def attribution(query: Query) -> Iterator[Row]:
    """Each seller's charges, split among the locations that fell short. With no location, it stays
    with the seller. This is the seller's own bookkeeping."""
    results = query.results
    charges = grouped(
        (one for one in results.payables if one.amount and isinstance(one, Charge)),
        lambda one: one.account,
    )
    for settled in results.each_settled(query.seller):
        for charge in sorted(charges[settled.terms.seller], key=lambda one: one.id):
            if query.where.get("charge", charge.id) != charge.id:
                continue
            yield from map(attribution_row, attributed(charge, settled.locations.behind(charge)))


def attribution_row(part: Attribution) -> Row:
    return charge_row(part.charge) | {
        "charge": part.charge.id,
        "location": part.location,
        "shortfall_kwh": optional(number, part.shortfall_kwh),
        "amount": money(part.amount),
        "id": part.id,
    }
