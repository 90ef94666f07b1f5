"""Templates, and what every page knows: who is looking, at which year, as of when."""

import hmac
import secrets
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from http import HTTPStatus
from math import ceil
from typing import Annotated, Any
from urllib.parse import quote, urlencode

from fastapi import Depends
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from commands import output
from commands.service import problems
from commands.service.caller import Caller, Service
from commands.service.gate import SESSION_COOKIE
from commands.service.pages import menu, receipts, remedies, tables, wording, years
from commands.service.pages.paging import Slice
from commands.service.texts import form_of
from ledger.calendar import DeliveryYear, clock, minute_of
from ledger.errors import Forbidden, counted
from ledger.units import dollars
from projections.readmodels.rows import Row

_SITE = remedies.Site()
_KEPT = ("year", "as_of")
_CONTROLS = {"as_of", "from", "to", "on", "day", "month"}
_TEMPLATES = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "counted": counted,
    "heading": wording.heading,
    "dollars": lambda amount: dollars(Decimal(amount)),
    "fixed": lambda value, places: "" if value is None else f"{Decimal(value):z,.{places}f}",
    "subject": wording.subject,
    "purpose": wording.purpose,
    "in_page_words": remedies.in_page_words,
    "eastern": lambda text: clock(minute_of(datetime.fromisoformat(text))),
}
_TEMPLATES.globals |= {
    "readable": output.readable,
    "is_figure": output.is_figure,
    "places": output.places,
    "as_recorded": output.as_recorded,
    "tabulate": tables.tabulate,
    "menu_for": menu.menu_for,
    "years_to_start": years.years_to_start,
    "receipt_headlines": receipts.headlines,
    "receipt_sections": receipts.sections,
}


def render(template: str, status: int = HTTPStatus.OK, **context: Any) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(context), status)


def csrf_token(secret: str) -> str:
    """A form's token, which only a page served to the holder of a cookie can know."""
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


def check_csrf(form: FormData, secret: str | None) -> None:
    sent = str(form.get("csrf", "")).encode(errors="replace")
    if not secret or not hmac.compare_digest(sent, csrf_token(secret).encode()):
        raise Forbidden("The form has expired, or came from another site. Load it again.")


class Screen:
    """One request for a page."""

    def __init__(self, request: Request, form: FormData) -> None:
        service: Service = request.app.state.service
        self.request, self.form, self.user = request, form, request.state.user
        self.caller: Caller = service.caller(self.user)
        self.csrf = csrf_token(request.cookies[SESSION_COOKIE])
        self.key = secrets.token_hex(16)
        """Makes sending a form twice harmless."""

    def get(self, name: str) -> str | None:
        return self.request.query_params.get(name, "").strip() or None

    def sent(self, name: str) -> str | None:
        value = self.form.get(name)
        return value.strip() or None if isinstance(value, str) else None

    @cached_property
    def position(self) -> int:
        return self.caller.ledger.position(self.get("as_of"))

    @cached_property
    def years(self) -> list[str]:
        return [str(row["delivery_year"]) for row in self.caller.facts("years", self.position)]

    @cached_property
    def year(self) -> str | None:
        """The year that was chosen, or the latest in use. None if it had not been recorded yet."""
        if (text := self.get("year")) is None:
            return self.caller.default_year(self.position) or max(self.years, default=None)
        chosen = str(DeliveryYear.parse(text))
        return None if self.get("as_of") and chosen not in self.years else chosen

    def rows(self, report: str, by: str | None = None, **where: str | None) -> list[Row]:
        filters = {column: value for column, value in where.items() if value is not None}
        settings = {} if by is None else {"by": by}
        return self.caller.report(report, self.position, self.year, None, filters, settings)

    def recorded(self, table: str) -> list[Row]:
        """A table's standing rows for the year. A row with a start is of the year it began in."""
        rows = self.caller.facts(table, self.position, self.year)
        if self.year is None:
            return rows
        first, last = map(str, DeliveryYear.parse(self.year).span)
        return [row for row in rows if first <= (row.get("start") or first)[:10] <= last]

    def link(self, path: str, **parameters: object) -> str:
        """An address that keeps the year and the as-of, unless it gives its own."""
        return _SITE.link(path, **{name: self.get(name) for name in _KEPT} | parameters)

    def about(self, what: str, name: str, **parameters: object) -> str:
        """The address of the page of a location, a customer, or a dispatch or test."""
        if what == "event":
            return self.link("/event", name=name, **parameters)
        if name in (".", ".."):
            # A browser would take these for steps in the path, however they were escaped.
            return self.link(f"/{what}s/", name=name, **parameters)
        return self.link(f"/{what}s/{quote(name, safe='')}", **parameters)

    def here(self, **changes: object) -> str:
        items = [item for item in self.request.query_params.multi_items() if item[0] not in changes]
        return "?" + urlencode([*items, *(item for item in changes.items() if item[1] is not None)])

    def carried(self, *dropped: str) -> list[tuple[str, str]]:
        """The address's parameters, for the hidden fields of a form that sets some others."""
        items = self.request.query_params.multi_items()
        return [(name, value) for name, value in items if name not in (*dropped, "page")]

    def slice(self, rows: Sequence[Any], size: int = 100) -> Slice:
        pages, asked = max(ceil(len(rows) / size), 1), self.get("page") or ""
        number = min(max(int(asked), 1), pages) if asked.isdecimal() and len(asked) < 9 else 1
        return Slice(rows[(number - 1) * size : number * size], number, pages, len(rows))

    def show(self, template: str, status: int = HTTPStatus.OK, **context: Any) -> HTMLResponse:
        return render(template, status, screen=self, **context)


async def _screen(request: Request) -> Screen:
    if request.state.user is None:
        raise HTTPException(HTTPStatus.UNAUTHORIZED)
    if request.method != "POST":
        return Screen(request, FormData())
    check_csrf(form := await form_of(request), request.cookies.get(SESSION_COOKIE))
    return Screen(request, form)


Viewing = Annotated[Screen, Depends(_screen)]


def error_page(request: Request, error: Exception) -> Response:
    status, causes, headers = problems.understood(error)
    if status is HTTPStatus.UNAUTHORIZED:
        wanted = f"{request.url.path}?{request.url.query}".rstrip("?")
        query = (
            f"?{urlencode({'next': wanted})}" if request.method == "GET" and wanted != "/" else ""
        )
        return RedirectResponse(f"/signin{query}", HTTPStatus.SEE_OTHER)
    kept = [item for item in request.query_params.multi_items() if item[0] not in _CONTROLS]
    page = render(
        "error",
        status,
        title=status.phrase,
        problems=causes,
        site=_SITE,
        request_id=request.state.id,
        reset=f"?{urlencode(kept)}" if _CONTROLS & set(request.query_params) else None,
    )
    page.headers.update(headers)
    return page
