"""The form that closes a month."""

from datetime import date, datetime

from fastapi import APIRouter
from starlette.responses import Response

from commands.operations.receipt import Receipt
from commands.service.pages.forms import flow
from commands.service.pages.forms.fields import asking
from commands.service.pages.forms.flow import Form, Submitted
from commands.service.pages.rendering import Viewing
from commands.service.queueing import queued
from ledger.aggregates import MONTHS_TO_CLOSE
from ledger.calendar import EPT, DeliveryYear, Month
from ledger.facts.base import Cell

router = APIRouter()

_MONTHS_BILLED = 15
"""The year, and the three months in which the last of it is billed."""


@router.api_route("/close", methods=["GET", "POST"])
@queued
def close(screen: Viewing) -> Response:
    if (named := screen.sent("year") or screen.year) is None:
        return screen.show("empty")
    ledger, year = screen.caller.ledger, DeliveryYear.parse(named)

    def write(sent: Submitted) -> Receipt:
        month = sent.values["month"]
        return ledger.close(month, year=str(year), reason=sent.reason, dry_run=sent.dry_run)

    closed = ledger.closed_months(str(year))
    offered, usual = open_months(year, len(closed), datetime.now(EPT).date())
    hint = "Every open month up to this one is closed with it."
    form = Form(
        fields=[asking("month", Cell.MONTH, hint, choices=[*map(str, offered)])],
        write=write,
        opening={"month": str(usual)},
        usual_reason="close",
    )
    return flow.show(screen, "close", form, year=year, closed=closed)


def open_months(year: DeliveryYear, closed: int, today: date) -> tuple[list[Month], Month]:
    """The months to offer, and the likeliest: the last that has ended, or else the next one."""
    june = year.month(6)
    ended = min(Month.of(today).plus(-1), june.plus(_MONTHS_BILLED - 1))
    count = min(max(_MONTHS_BILLED, closed + 3), MONTHS_TO_CLOSE)
    return [june.plus(number) for number in range(closed, count)], max(june.plus(closed), ended)
