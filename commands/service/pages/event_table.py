"""An event's registrations, each followed by its locations, by shortfall."""

from collections.abc import Sequence

from commands.service.pages.rendering import Screen
from commands.service.pages.tables import Column, Table, tabulate
from ledger.errors import counted
from ledger.grouping import grouped
from projections.readmodels.rows import Row, figure, summed

_SUMS = ("owed_kwh", "delivered_kwh", "shortfall_kwh", "amount")


def by_shortfall(screen: Screen, event: Row) -> Table:
    rows = screen.rows(
        "shortfalls", event=event["event"], type=event["type"], account=event["account"]
    )
    wanted = (screen.get("find") or "").casefold()
    registrations = [*grouped(rows, lambda row: row["registration"]).values()]
    registrations.sort(key=lambda own: (-summed(own, "shortfall_kwh"), own[0]["registration"]))
    lines = [line for own in registrations for line in _lines(own, wanted)]
    columns = _columns(screen)
    if not summed(rows):
        return tabulate(screen, lines, columns, result="shortfall_kwh", sort=None)
    columns.append(Column("amount", "Attributed"))
    return tabulate(screen, lines, columns, result="amount", sort=None)


def _columns(screen: Screen) -> list[str | Column]:
    def hours(row: Row) -> str:
        """Those of the sitting whose result stands."""
        kind = screen.get("type") if row["measured_in"] == row["event"] else None
        whose = {"account": row["account"], "registration": row["registration"]}
        return screen.link("/event", name=row["measured_in"], type=kind, **whose)

    def location(row: Row) -> str | None:
        return None if row.get("is_sum") else screen.about("location", str(row["location"]))

    def derivation(row: Row) -> str | None:
        return row["shortfall_id"] and screen.link("/explain", id=row["shortfall_id"])

    return [
        Column("registration", link=hours),
        Column("location", link=location),
        Column("shortfall_kwh", link=derivation),
        "owed_kwh",
        "delivered_kwh",
        "zone",
        "note",
        Column("charts", "By the hour", link=hours),
    ]


def _lines(locations: Sequence[Row], wanted: str) -> list[Row]:
    """A registration's line, and then those of its locations that are searched for."""
    if not (found := [row for row in locations if _matches(row, wanted)]):
        return []
    found.sort(key=lambda row: (-figure(row, "shortfall_kwh"), row["location"]))
    own = found if len(locations) > 1 else []
    return [_registration(locations), *(row | {"registration": None, "zone": None} for row in own)]


def _registration(locations: Sequence[Row]) -> Row:
    first = locations[0]
    retested = None if first["measured_in"] == first["event"] else f"from {first['measured_in']}"
    notes = dict.fromkeys([*(row["note"] for row in locations), retested])
    line = first | {"note": "; ".join(filter(None, notes)) or None, "charts": "Charts"}
    if len(locations) == 1:
        return line
    sums: Row = {column: format(summed(locations, column), "f") for column in _SUMS}
    several: Row = {"location": counted(len(locations), "location"), "is_sum": "yes"}
    return line | sums | several | {"id": None, "shortfall_id": None}


def _matches(row: Row, wanted: str) -> bool:
    return any(wanted in str(row[name]).casefold() for name in ("registration", "location", "zone"))
