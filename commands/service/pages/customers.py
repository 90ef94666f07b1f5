"""Customers: what each is paid, its locations, and the way to its statements."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.locations import location_columns, matching
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column
from ledger.errors import NotFound, suggestion
from ledger.events import PayoutsIssued
from ledger.grouping import grouped
from projections.readmodels.rows import Row, summed
from projections.reports import roster

router = APIRouter()


@router.get("/customers")
def customers(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    rows = screen.caller.inquire(roster.customers, screen.position, screen.year)
    several = len({row["account"] for row in rows}) > 1

    def page(row: Row) -> str:
        return screen.about(
            "customer", str(row["customer"]), account=row["account"] if several else None
        )

    return screen.show(
        "customers",
        count=len(rows),
        payouts=summed(rows, "payout"),
        issued=summed(rows, "issued"),
        uncovered=len(screen.caller.inquire(roster.without_contract, screen.position, screen.year)),
        months=_months(screen),
        rows=matching(rows, screen.get("find")),
        columns=[
            Column("customer", link=page),
            *([Column("account", "Seller")] if several else []),
            "locations",
            "performance",
            Column("charges", "Charges on its locations"),
            Column("issued", "Issued so far"),
            Column("payout", "Payout for the year"),
        ],
    )


def _months(screen: Screen) -> list[str]:
    log = screen.caller.log(screen.position, screen.year)
    return sorted({str(row["subject"]) for row in log if row["event"] == PayoutsIssued.TOPIC})


@router.get("/customers/{name:path}")
def customer(name: str, screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    name, caller = name or screen.get("name") or "", screen.caller
    everyone = caller.inquire(roster.customers, screen.position, screen.year)
    namesakes = [row for row in everyone if row["customer"] == name]
    if not (
        chosen := [row for row in namesakes if screen.get("account") in (None, row["account"])]
    ):
        hint = suggestion(name, (str(row["customer"]) for row in everyone if not namesakes))
        raise NotFound(f"{screen.year} has no customer {name}.{hint}")
    own = {"account": chosen[0]["account"], "customer": name}
    locations = caller.inquire(roster.locations, screen.position, screen.year)
    rows = [row for row in locations if own.items() <= row.items()]
    months = grouped(screen.rows("payout-statement", None, **own), lambda row: row["month"])
    return screen.show(
        "customer",
        it=chosen[0],
        others=[row["account"] for row in namesakes if row is not chosen[0]],
        rows=rows,
        columns=[one for one in location_columns(screen, rows) if one != "customer"],
        months=[
            (month, summed(lines), summed(row for row in lines if row["line"] != "current"))
            for month, lines in reversed(months.items())
        ],
    )
