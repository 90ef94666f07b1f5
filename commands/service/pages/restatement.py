"""The page of what moved between two positions."""

from itertools import groupby

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.absence import Absence
from commands.service.pages.effort import is_large
from commands.service.pages.log import Command, commands_of
from commands.service.pages.rendering import Screen, Viewing

router = APIRouter()

_MOST_LOCATIONS = 1_000


@router.get("/restatement")
def restatement(screen: Viewing) -> Response:
    """By default, what the latest command that was not a closing did."""
    if screen.year is None:
        return screen.show("empty")
    ledger = screen.caller.ledger
    latest = next(one for one in reversed(commands_of(screen)) if not one.is_close)
    since = ledger.position(screen.get("from") or int(str(latest.first["act"])) - 1)
    until = min(ledger.position(screen.get("to") or screen.position), screen.position)
    question = _question(screen, latest, since, until)
    page = screen.slice([] if question else screen.caller.diff(since, until, screen.year))
    nothing = Absence(
        f"No charge or payout of {screen.year} moved from position {since} to {until}.",
        "Choose a command in the log",
        screen.link("/log"),
    )
    return screen.show(
        "restatement",
        since=since,
        until=until,
        page=page,
        causes=[list(own) for _, own in groupby(page.rows, lambda row: row["position"])],
        absence=question or nothing,
    )


def _question(screen: Screen, latest: Command, since: int, until: int) -> Absence | None:
    """The year is settled before and after each event, which in a large year is slow."""
    is_asked_for = screen.get("from") or screen.get("to")
    if is_asked_for or screen.user.seller or not is_large(screen, _MOST_LOCATIONS):
        return None
    return Absence(
        f"The latest command is “{latest.summary}”. Retracing so large a year takes a while.",
        "Work out what it moved",
        screen.here(**{"from": since, "to": until}),
    )
