"""Customers' statements: one to look at or to save, and all of a month as a zip file."""

from fastapi import APIRouter
from starlette.responses import HTMLResponse, Response

from commands.service import downloads
from commands.service.pages.rendering import Screen, Viewing
from commands.statements.document import as_page
from commands.statements.files import files_of, zipped
from commands.statements.statement import CustomerStatement
from ledger.errors import Malformed, Refused, listed

router = APIRouter()

_MEDIA_TYPES = {"html": "text/html", "xlsx": downloads.XLSX}


@router.get("/customer-statement")
def customer_statement(screen: Viewing) -> Response:
    if screen.get("customer") is None:
        raise Malformed("Name the customer whose statement you want.")
    if (form := screen.get("format")) not in (None, *_MEDIA_TYPES):
        raise Malformed(f"{form!r} is not a format. Give html or xlsx.")
    statement, *others = found = _statements(screen)
    if others:
        sellers = listed(one.seller for one in found)
        raise Refused(f"{statement.customer} is a customer of {sellers}. Give one as the account.")
    if form is not None:
        [file] = files_of(found, form)
        return downloads.attachment(file.content, file.name, _MEDIA_TYPES[form])
    links = {
        f"← {statement.customer}": screen.about("customer", statement.customer),
        "Download to send (HTML)": screen.here(format="html"),
        "Download as a workbook": screen.here(format="xlsx"),
    }
    return HTMLResponse(as_page(statement, links))


@router.get("/customer-statements")
def customer_statements(screen: Viewing) -> Response:
    found = _statements(screen)
    content = zipped(files_of(found, screen.get("format") or "both"))
    return downloads.attachment(content, f"statements-{found[0].month}.zip", "application/zip")


def _statements(screen: Screen) -> list[CustomerStatement]:
    return screen.caller.ledger.statements(
        screen.get("month") or "",
        year=screen.get("year"),
        seller=screen.get("account"),
        customer=screen.get("customer"),
        as_of=screen.position,
    )
