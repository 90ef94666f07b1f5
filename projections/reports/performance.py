"""Performance as PJM's and the market monitor's slides present it, and accreditation by it."""

from collections.abc import Collection, Iterable, Iterator
from decimal import ROUND_HALF_UP, Decimal

from ledger.errors import Refused, listed
from ledger.facts import Seller, Year
from ledger.grouping import grouped
from ledger.units import ONE, ZERO, number
from projections.readmodels import deliveries
from projections.readmodels.rows import Row, figure, summed
from projections.reports.query import Query, report
from projections.settlement.terms.seller_terms import ucap_factor

_GROUPINGS = {
    "year": "delivery_year",
    "day": "date",
    "event": "event",
    "zone": "zone",
    "seller": "account",
    "seller-type": "seller_type",
    "resource": "resource",
    "registration": "registration",
    "location": "location",
}


def percent(part: Decimal, whole: Decimal) -> str | None:
    return str((part * 100 / whole).quantize(Decimal("0.1"), ROUND_HALF_UP)) if whole else None


def _deliveries(query: Query, years: Iterable[str], columns: Collection[str] = ()) -> Iterator[Row]:
    """In as much detail as some columns need."""
    types = {row.seller: str(row.type) for row in query.view.find(Seller)}
    for year in years:
        results = query.results_of(year)
        if "location" in columns or "registration" in columns:
            each = deliveries.by_location if "location" in columns else deliveries.by_registration
            rows = [row for settled in results.each_settled(query.account) for row in each(settled)]
        else:
            rows = results.rows("deliveries", query.account)
        for row in rows:
            yield row | {"delivery_year": year, "seller_type": types.get(str(row["account"]))}


@report(
    "performance",
    "delivery_year type date event zone account seller_type resource registration location "
    "committed_mw delivered_mw shortfall_mw committed_mwh delivered_mwh shortfall_mwh "
    "percent_mw percent_mwh",
    settings="by",
)
def performance(query: Query) -> Iterator[Row]:
    """Committed, delivered and short, by day, event, zone, seller, seller-type, resource,
    registration, location or year.

    MW are sums of each registration's mean, as PJM gives them; MWh are as the monitor does.
    """
    by = [part.strip().replace("_", "-") for part in query.settings.get("by", "day").split(",")]
    if unknown := [part for part in by if part not in _GROUPINGS]:
        raise Refused(
            f"Performance is not given by {listed(unknown)}. Use {listed(_GROUPINGS, 12)}."
        )
    if "year" in by and query.named_year is None:
        years = [row.delivery_year for row in query.view.find(Year)]
    else:
        years = [query.results.name]
    filtered = [column for column in _GROUPINGS.values() if column in query.where]
    columns = list(
        dict.fromkeys(["delivery_year", "type", *map(_GROUPINGS.__getitem__, by), *filtered])
    )
    groups = grouped(
        _deliveries(query, years, columns), lambda row: tuple(row[c] or "" for c in columns)
    )
    for _, rows in sorted(groups.items()):
        summary: Row = {column: rows[0][column] for column in columns}
        for unit in ("mw", "mwh"):
            committed, delivered = (
                sum(
                    (figure(r, c) / (figure(r, "hours") if unit == "mw" else 1) for r in rows), ZERO
                )
                for c in ("committed_mwh", "delivered_mwh")
            )
            summary[f"committed_{unit}"] = number(committed)
            summary[f"delivered_{unit}"] = number(delivered)
            summary[f"shortfall_{unit}"] = number(committed - delivered)
            summary[f"percent_{unit}"] = percent(delivered, committed)
        yield summary


@report(
    "accreditation",
    "account resource icap_mw ucap_factor earlier_events performance_factor accredited_ucap_mw "
    "next_factor next_accredited_ucap_mw",
)
def accreditation(query: Query) -> Iterator[Row]:
    """UCAP with the monitor's performance factor: from earlier years, and with this one too."""
    results = query.results
    years = [
        row.delivery_year for row in query.view.find(Year) if row.delivery_year <= results.name
    ]
    history = grouped(_deliveries(query, years), lambda row: row["resource"])
    factor = ucap_factor(results.facts.year)
    for row in results.rows("revenue", query.account):
        every = history[row["resource"]]
        earlier = _ratios(one for one in every if one["delivery_year"] != results.name)
        now, then = (sum(r, ZERO) / len(r) if r else ONE for r in (earlier, _ratios(every)))
        yield row | {
            "ucap_factor": number(factor),
            "earlier_events": str(len(earlier)),
            "performance_factor": number(now),
            "accredited_ucap_mw": number(figure(row, "icap_mw") * factor * now),
            "next_factor": number(then),
            "next_accredited_ucap_mw": number(figure(row, "icap_mw") * factor * then),
        }


def _ratios(deliveries: Iterable[Row]) -> list[Decimal]:
    """Reduction over commitment in each event, at most 1."""
    ratios = []
    for rows in grouped(deliveries, lambda row: (row["delivery_year"], row["event"])).values():
        if committed := summed(rows, "committed_mwh"):
            ratios.append(min(summed(rows, "delivered_mwh") / committed, ONE))
    return ratios
