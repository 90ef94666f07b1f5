"""The page of one dispatch, test or retest, and that of one registration's hours in it."""

from collections.abc import Sequence
from dataclasses import replace

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages import event_hours, event_table, todo
from commands.service.pages.events import (
    for_all_sellers,
    tag_of,
    worst_first,
    zones_of,
)
from commands.service.pages.rendering import Screen, Viewing
from ledger.errors import NotFound, suggestion
from ledger.units import exact
from projections.readmodels.rows import Row, figure
from projections.readmodels.verdicts import MEASURED

router = APIRouter()


@router.get("/event")
@exact()
def event(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    sellers = worst_first(_rows_of(screen, screen.get("name") or ""))
    own = _of_the_seller(sellers, screen.get("account"))
    if registration := screen.get("registration"):
        return event_hours.show(screen, own, registration)
    is_measured = own["verdict"] in MEASURED or own["committed_mw"] is not None
    return screen.show(
        "event",
        event=own,
        tag_of=tag_of,
        cost=figure(own, "amount") if own["amount"] else None,
        has_both=figure(own, "charges") and figure(own, "credits"),
        zones=zones_of(own),
        advice=_advice(screen, own),
        related=_related(screen, own),
        market=for_all_sellers(sellers),
        sellers=sellers,
        table=event_table.by_shortfall(screen, own) if is_measured else None,
    )


def _rows_of(screen: Screen, name: str) -> list[Row]:
    """A dispatch and a test may have the same name, and then the address says which."""
    every = screen.rows("events")
    rows = [row for row in every if row["event"] == name]
    kind = screen.get("type") or next((row["type"] for row in rows), None)
    if not (rows := [row for row in rows if row["type"] == kind]):
        hint = suggestion(name, {str(row["event"]) for row in every} - {name})
        raise NotFound(f"{screen.year} has no dispatch, test or retest {name}.{hint}")
    return rows


def _of_the_seller(rows: Sequence[Row], account: str | None) -> Row:
    for row in rows:
        if account in (None, row["account"]) or row["account"] is None:
            return row
    raise NotFound(f"{rows[0]['event']} did not concern a seller {account} that you can see.")


def _advice(screen: Screen, event: Row) -> list[todo.Task]:
    """What can still be done about a test, on its own page and on those of its retests."""
    about = {"retest": event["test"], "waiver": event["test"], "election": event["event"]}
    return [
        replace(task, more=None)
        for topic, name in (about.items() if event["test"] else ())
        for task in todo.tasks(screen, account=event["account"], event=name, topic=topic)
    ]


def _related(screen: Screen, event: Row) -> list[Row]:
    """A test's retests, or a retest's test and its other retests."""
    return [
        row
        for row in screen.rows("events")
        if event["test"] and row["test"] == event["test"] and row["event"] != event["event"]
    ]
