"""What responding is worth to a customer, in the form of PJM's February 2026 slides."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.units import money, number
from projections.readmodels.rows import Row
from projections.reports.query import Query, report
from projections.settlement.dispatching.nonperformance import zonal_pai_rate
from projections.settlement.terms.seller_terms import penalty_days, ucap_factor

_PRICES = range(50, 401, 50)
_HOURS = (0, 5, *range(10, 101, 10))
_SHARES = ("1", "0.5", "0.9")
_SHORT_LEAD_STRIKE_PRICE = "1425"
_COMMON_YEAR_DAYS = 365


@report(
    "revenue-per-hour",
    " ".join(["customer_share price", *(f"hours_{hours}" for hours in _HOURS)]),
    settings="elcc share",
)
def revenue_per_hour(query: Query) -> Iterator[Row]:
    """Capacity revenue in $/MWh by price, hours dispatched and the customer's share of it.

    With no hours it is the revenue of a MW. Given an ELCC, it is for a year of 365 days.
    """
    if "elcc" in query.settings:
        factor, days = query.number("elcc", "1"), _COMMON_YEAR_DAYS
    else:
        factor, days = ucap_factor(query.results.facts.year), query.results.year.days
    shares = [query.number("share", "1")] if "share" in query.settings else map(Decimal, _SHARES)
    for share in shares:
        for price in _PRICES:
            revenue = share * price * factor * days
            row: Row = {"customer_share": number(share), "price": str(price)}
            yield row | {f"hours_{hours}": money(revenue / (hours or 1)) for hours in _HOURS}


@report(
    "incentives",
    "zone rulebook strike_price pai_rate non_pai_rate pai_incentive non_pai_incentive",
    settings="strike",
)
def incentives(query: Query) -> Iterator[Row]:
    """The incentive per MWh to respond, in and outside a PAI: strike price plus avoided penalty."""
    results, strike = query.results, query.number("strike", _SHORT_LEAD_STRIKE_PRICE)
    rulebook = results.facts.rulebook
    for zone in results.facts.zones:
        rate = zonal_pai_rate(zone, penalty_days(results.year, rulebook.rules), rulebook.rules)
        row: Row = {
            "zone": zone.zone,
            "rulebook": rulebook.name,
            "strike_price": money(strike),
            "pai_rate": money(rate),
            "pai_incentive": money(strike + rate),
        }
        if rulebook.rules.non_pai_charge == "interval":
            rate *= rulebook.rules.non_pai_share
            row |= {"non_pai_rate": money(rate), "non_pai_incentive": money(strike + rate)}
        yield row
