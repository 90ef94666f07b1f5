"""The portfolio: its locations, and which months of readings they have."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column
from projections.readmodels.rows import Row, figure, summed
from projections.reports import coverage_grid, roster
from projections.reports.query import Query

router = APIRouter()
_SEARCHED = ("location", "customer", "registration", "account", "data")
_LOCATIONS_IN_THE_GRID = 50
_SOUND = (roster.NO_GAPS, roster.SWITCHED)


def matching(
    rows: Iterable[Row], text: str | None, columns: Iterable[str] = _SEARCHED
) -> list[Row]:
    wanted, names = (text or "").casefold(), [*columns]
    return [row for row in rows if any(wanted in (row.get(c) or "").casefold() for c in names)]


def location_columns(screen: Screen, rows: list[Row]) -> list[str | Column]:
    """The seller is shown only where there are several."""
    several = len({row["account"] for row in rows}) > 1

    def page(row: Row) -> str:
        return screen.about(
            "location", str(row["location"]), account=row["account"] if several else None
        )

    return [
        Column("location", link=page),
        *([Column("account", "Seller")] if several else []),
        "customer",
        "registration",
        Column("last_day", "Leaves after"),
        Column("data", tag=lambda row: "" if row["data"] in _SOUND else "urgent"),
        "performance",
        "shortfall_kwh",
        Column("amount", "Payout"),
        Column("charges", "Charges it bears"),
    ]


@router.get("/locations")
def locations(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    rows = screen.caller.inquire(roster.locations, screen.position, screen.year)
    found = matching(rows, screen.get("find"))
    return screen.show(
        "locations",
        count=len({row["location"] for row in rows}),
        charged=len({row["location"] for row in rows if figure(row, "charges")}),
        charges=summed(rows, "charges"),
        faults=Counter(row["data"] for row in rows if row["data"] not in _SOUND),
        rows=found,
        columns=location_columns(screen, rows),
        nearest=None if found else nearest_location(screen, screen.get("find") or ""),
    )


def nearest_location(screen: Screen, name: str) -> str | None:
    return screen.caller.ledger.nearest({"location": name}, as_of=screen.position).get("location")


@router.get("/coverage")
def coverage(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    wanted = (screen.get("find") or "").casefold()

    def shown(query: Query) -> dict[str, Any]:
        grid = coverage_grid.grid(query)
        found = [one for one in grid.locations if wanted in one.name.casefold()]
        page = screen.slice(found, _LOCATIONS_IN_THE_GRID)
        lines = [*zip(page.rows, grid.cells(query.view, page.rows), strict=True)]
        return {"grid": grid, "unsent": grid.unsent, "page": page, "lines": lines}

    context = screen.caller.ledger.inquire(shown, screen.year, screen.position)
    return screen.show("coverage", **context)
