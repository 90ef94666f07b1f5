"""The list of dispatches and tests, and the page of each."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages import charts
from commands.service.pages.rendering import Viewing
from ledger.errors import NotFound
from ledger.grouping import grouped
from projections.readmodels.rows import summed

router = APIRouter()


@router.get("/events")
def events(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    rows = sorted(screen.rows("performance", "event,day"), key=lambda r: (r["type"], r["date"]))
    return screen.show("events", page=screen.slice(rows))


@router.get("/event")
def event(screen: Viewing) -> Response:
    name, account, wanted = screen.get("name") or "", screen.get("account"), screen.get("find")
    sellers = screen.rows("performance", "seller", event=name)
    retests = [row for row in screen.rows("retests") if row["retest"] == name]
    account = account or next((row["account"] for row in (*sellers, *retests)), None)
    if account is None:
        raise NotFound(f"There is no measured registration to show for {name}.")
    hours = grouped(
        screen.rows("hours", event=name, account=account), lambda row: row["registration"]
    )
    found = [own for key, own in hours.items() if (wanted or "").casefold() in str(key).casefold()]
    found.sort(key=lambda own: summed(own, "reduction_kw") - summed(own, "commitment_kw"))
    return screen.show(
        "event",
        name=name,
        account=account,
        sellers=sellers,
        retests=[row for row in screen.rows("retests") if row["test"] == name],
        page=screen.slice(found, 10),
        chart=charts.load,
    )
