"""Findings about locations' data, stored once for all the locations that share one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ledger.calendar import DeliveryYear
from ledger.units import money
from projections.readmodels.rows import Row, flag, optional
from projections.settlement.customers import implausible
from projections.settlement.seller import Settled
from projections.settlement.terms import ids

PART = "flaws"


def stored_rows(settled: Settled) -> Iterator[Row]:
    for flaw, locations in settled.findings.flaws().items():
        yield {
            "account": settled.terms.seller,
            "code": flaw.code,
            "event": flaw.event,
            "predicate": flaw.predicate,
            "clause": str(flaw.clause),
            "assumed": flag(flaw.clause.assumed),
            "at_stake": optional(money, flaw.at_stake),
            "locations": "\t".join(locations),
        }


def finding_rows(
    year: str, stored: Iterable[Row], known: Iterable[Row] = (), *, only: str | None = None
) -> Iterator[Row]:
    """A row of the findings report for each location, unless it had that very message already."""
    had: dict[tuple[str | None, ...], dict[str, str | None]] = defaultdict(dict)
    for row in known:
        had[row["code"], row["event"]].update(dict.fromkeys(_locations(row), row["predicate"]))
    delivery_year = DeliveryYear.parse(year)
    for row in stored:
        account, code, event = row["account"], str(row["code"]), str(row["event"])
        for location in (name for name in _locations(row) if only in (None, name)):
            if (was := had[code, event].get(location)) != row["predicate"]:
                yield {
                    "id": ids.make("finding", delivery_year, account, code, location, event),
                    "account": account,
                    "code": code,
                    "subject": f"{location}, {event}",
                    "location": location,
                    "event": event,
                    "message": f"{location} {row['predicate']}",
                    "clause": row["clause"],
                    "assumed": row["assumed"],
                } | ({} if was is None else {"was": f"{location} {was}"})


def codes_by_location(stored: Iterable[Row]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    for row in stored:
        for location in _locations(row):
            found[location].add(str(row["code"]))
    return found


def implausible_loads(stored: Iterable[Row]) -> Iterator[Row]:
    """One row for each location and event."""
    for row in (row for row in stored if row["code"] == implausible.CODE):
        yield from (row | {"location": location} for location in _locations(row))


def _locations(row: Row) -> list[str]:
    return str(row["locations"]).split("\t")
