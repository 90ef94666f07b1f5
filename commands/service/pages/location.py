"""The page of one location."""

from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from commands.books.draft import cells_of
from commands.service.access import Role
from commands.service.pages.locations import nearest_location
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column
from commands.service.pages.wording import heading, subject
from commands.statements.load_chart import load_chart
from ledger.calendar import day_of, utc_text
from ledger.errors import NotFound
from ledger.facts import Location
from ledger.facts.columns import columns
from ledger.units import number
from projections.readmodels.event_days import Basis, EventDay
from projections.readmodels.rows import Row, optional
from projections.reports.advice import minute
from projections.reports.location_year import LocationYear, location_year

router = APIRouter()
_DAYS_ON_A_PAGE = 12
_HOURLY = ("load_kw", "comparison_kw", "target_kw", "owed_kw", "delivered_kw")
_BASES = {
    Basis.SIGNAL: "credited by control signal",
    Basis.SUBSTITUTES: "covered by substitutes",
    Basis.REPORTED: "credited as reported",
    Basis.GONE: "it had left by then",
}


@router.get("/locations/{name:path}")
def location(name: str, screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    name = name or screen.get("name") or ""
    where = {"location": name} | ({"account": seller} if (seller := screen.get("account")) else {})
    try:
        year = screen.caller.ledger.inquire(location_year, screen.year, screen.position, **where)
    except NotFound as error:
        other = nearest_location(screen, name)
        raise NotFound(f"{error} Did you mean {other}?" if other else str(error)) from None
    return screen.show(
        "location",
        it=year,
        stays=[cells_of(row) | {"days": str(row.span)} for row in year.stays],
        history=_superseded(screen, year),
        contract=cells_of(year.contract) if year.contract else None,
        files=_files(screen, year),
        days=screen.slice(year.days, _DAYS_ON_A_PAGE),
        load_chart=load_chart,
        hours_of=_hours,
        bases=_BASES,
        **_columns(screen, name),
    )


def _columns(screen: Screen, name: str) -> dict[str, Any]:
    """Those of the tables on a location's page."""

    def purpose(row: Row) -> str:
        return f"{heading(str(row['kind']))}: {subject(str(row['charge']))}"

    def logged(row: Row) -> str:
        return screen.link(f"/log/{row['position']}")

    def correction(row: Row) -> str | None:
        key = {"location": row["location"], "from": row["from"], "as_of": None}
        return screen.link("/amend/locations", **key) if screen.user.role is Role.OPERATOR else None

    def readings(row: Row) -> str:
        return screen.link("/reports/readings", location=name, day=day_of(minute(row["start"])))

    values = [one.name for one in columns(Location) if not one.in_key and one.name != "to"]
    return {
        "event_columns": [
            *("event", "type", "date", Column("retest", "As retested in")),
            *("owed_kwh", "delivered_kwh", "shortfall_kwh"),
        ],
        "hour_columns": [
            Column("start", "Hour from", link=readings),
            *("load_kw", "comparison_kw", "target_kw", "note", "owed_kw", "delivered_kw"),
        ],
        "charge_columns": [
            Column("charge", text=purpose),
            "shortfall_kwh",
            Column("amount", "Its part"),
        ],
        "line_columns": [
            "month",
            "customer",
            Column("line", text=lambda row: heading(str(row["line"]))),
            "amount",
        ],
        "stay_columns": [Column("days", "In force", link=correction), *values],
        "history_columns": ["from", "to", *values, Column("source", link=logged)],
        "file_columns": [
            Column("source", "File", link=logged),
            "kind",
            Column("start", "Readings from"),
            Column("end", "Until"),
            Column("recorded_at", "Recorded"),
            "reason",
        ],
    }


def _hours(day: EventDay) -> list[Row]:
    return [
        {column: optional(number, getattr(hour, column)) for column in _HOURLY}
        | {"start": utc_text(hour.start), "note": "data missing" if hour.is_missing else None}
        for hour in day.sitting.hours
    ]


def _superseded(screen: Screen, year: LocationYear) -> list[Row]:
    rows = screen.caller.ledger.facts(
        "locations",
        year=screen.year,
        as_of=screen.position,
        history=True,
        where={"location": year.name},
    )
    return [row for row in rows if row["superseded_by"]]


def _files(screen: Screen, year: LocationYear) -> list[Row]:
    """Only events that are in the asker's log are named."""
    log = {row["position"]: row for row in screen.caller.log(screen.position)}
    return [log[row["position"]] | row for row in year.submissions if row["position"] in log]
