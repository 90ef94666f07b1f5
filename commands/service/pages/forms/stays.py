"""The forms that move a location to another registration, and let it leave."""

from dataclasses import replace
from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from commands.operations.receipt import Receipt
from commands.service.pages.forms import flow
from commands.service.pages.forms.fields import Field, asking, offering
from commands.service.pages.forms.flow import Form, Submitted
from commands.service.pages.rendering import Screen, Viewing
from commands.service.queueing import queued
from ledger.facts import Location
from ledger.facts.base import Cell
from ledger.facts.columns import columns
from projections.readmodels.rows import Row

router = APIRouter()

_LOCATION = asking("location", Cell.NAME, "The location.")
_REGISTRATION = asking(
    "registration", Cell.NAME, "The one that it joins.", label="New registration"
)
_FIRST_DAY = asking("from", Cell.DATE, "Its first day in the new one.", label="First day")
_LAST_DAY = asking("to", Cell.DATE, "The last day on which it is registered.", label="Last day")
_MAY_CHANGE = ("target_kw", "winter_target_kw", "participants", "comparison")


@router.api_route("/move", methods=["GET", "POST"])
@queued
def move(screen: Viewing) -> Response:
    fields = [offering(screen, Location, one) for one in (_LOCATION, _REGISTRATION, _FIRST_DAY)]
    fields += [
        Field(replace(column, required=False, description="Blank keeps what it has."))
        for column in columns(Location)
        if column.name in _MAY_CHANGE
    ]

    def write(sent: Submitted) -> Receipt:
        read = sent.read()
        changes = {name: sent.values[name] for name in _MAY_CHANGE if name in read}
        return screen.caller.ledger.move(
            read["location"],
            read["registration"],
            read["from"],
            changes,
            reason=sent.reason,
            dry_run=sent.dry_run,
        )

    diagnose = partial(screen.caller.ledger.row_faults, Location.TABLE)
    form = Form(fields=fields, write=write, usual_reason="move", diagnose=diagnose)
    return flow.show(screen, "stay", form, is_moving=True, stays=_stays(screen))


@router.api_route("/leave", methods=["GET", "POST"])
@queued
def leave(screen: Viewing) -> Response:
    fields = [offering(screen, Location, _LOCATION), _LAST_DAY]

    def write(sent: Submitted) -> Receipt:
        read, ledger = sent.read(), screen.caller.ledger
        return ledger.leave(read["location"], read["to"], reason=sent.reason, dry_run=sent.dry_run)

    form = Form(fields=fields, write=write, usual_reason="leave")
    return flow.show(screen, "stay", form, is_moving=False, stays=_stays(screen))


def _stays(screen: Screen) -> list[Row]:
    """The rows that the chosen location has in the year."""
    if (name := screen.sent("location") or screen.get("location")) is None:
        return []
    rows = screen.caller.facts(Location.TABLE, screen.caller.ledger.position(), screen.year)
    return [row for row in rows if row["location"] == name]
