"""Starting a year: the example, a template, and the books to download, edit and upload."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.operations.receipt import Receipt
from commands.service import downloads
from commands.service.pages.forms import flow
from commands.service.pages.forms.flow import Form, Submitted
from commands.service.pages.rendering import Screen, Viewing
from commands.service.queueing import queued
from commands.template import EXAMPLE
from ledger.calendar import DeliveryYear
from ledger.errors import NotFound, Refused

router = APIRouter()


@router.get("/start")
@queued
def start(screen: Viewing) -> Response:
    following = screen.year and DeliveryYear.parse(screen.year).plus(1)
    return screen.show("start", following=following)


@router.api_route("/start/example", methods=["GET", "POST"])
@queued
def example(screen: Viewing) -> Response:
    ledger = screen.caller.ledger

    def write(sent: Submitted) -> Receipt:
        if ledger.facts("years"):
            raise Refused(
                "This ledger has a delivery year already, and the example's invented prices and "
                "sellers would be mixed with it. The example is for an empty ledger."
            )
        return ledger.import_book(EXAMPLE, reason=sent.reason, dry_run=sent.dry_run)

    return flow.show(screen, "example", Form(fields=[], write=write, usual_reason="the example"))


@router.get("/start/template.xlsx")
def template(screen: Viewing) -> Response:
    year = DeliveryYear.parse(screen.get("delivery_year") or str(_year(screen)))
    return _workbook(screen.caller.ledger.starter_book(str(year)), "template", year)


@router.get("/start/book.xlsx")
def book(screen: Viewing) -> Response:
    year = _year(screen)
    content = screen.caller.ledger.export_book(year=str(year), as_of=screen.position)
    return _workbook(content, "book", year)


@router.get("/start/next-book.xlsx")
def next_book(screen: Viewing) -> Response:
    year, ledger = _year(screen), screen.caller.ledger
    content = ledger.export_book(year=str(year), next_year=True, as_of=screen.position)
    return _workbook(content, "book", year.plus(1))


def _year(screen: Screen) -> DeliveryYear:
    if screen.year is None:
        raise NotFound("The ledger has no delivery year yet. Start with a template.")
    return DeliveryYear.parse(screen.year)


def _workbook(content: bytes, what: str, year: DeliveryYear) -> Response:
    return downloads.attachment(content, f"{what}-{year}.xlsx".replace("/", "-"), downloads.XLSX)
