"""The routes that change nothing."""

import io
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query, Response, UploadFile
from fastapi.responses import JSONResponse, PlainTextResponse

from commands.service import downloads
from commands.service.api.common import BEARER, AsOf, Calling, Page, Paged, Year
from commands.service.api.strictness import refuse_strays
from commands.service.caller import Caller, built_in, uploaded
from commands.statements.files import zipped
from ledger.errors import Refused
from projections import reports
from projections.explanations.documents import as_prov

router = APIRouter(dependencies=[BEARER, Depends(refuse_strays)], tags=["read"])

Id = Annotated[str, Query(description="From the id column of any report.")]
Rulebook = Annotated[str | None, Query(description="A built-in rulebook, as a what-if.")]
ReportName = Annotated[str, Path(examples=["charges", "tests", "status"])]


def _content(*media_types: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {} for media_type in media_types}}}


def _pairs(words: list[str]) -> dict[str, str]:
    pairs = {name: value for name, sign, value in (word.partition("=") for word in words) if sign}
    if len(pairs) < len(words):
        raise Refused("Write each `where` and `set` as name=value, and give a name once.")
    return pairs


async def _where(
    where: Annotated[list[str] | None, Query(description="Only rows with column=value.")] = None,
) -> dict[str, str]:
    return _pairs(where or [])


async def _settings(
    settings: Annotated[list[str] | None, Query(alias="set", description="Like by=zone.")] = None,
) -> dict[str, str]:
    return _pairs(settings or [])


Where = Annotated[dict[str, str], Depends(_where)]
Settings = Annotated[dict[str, str], Depends(_settings)]


@router.get("/me")
def me(caller: Calling) -> dict[str, str | None]:
    """The token's name, role and seller."""
    return asdict(caller.user)


@router.get("/reports")
def report_list() -> list[dict[str, Any]]:
    """The reports, with their columns and settings."""
    return [
        {"name": one.name, "about": one.about, "columns": one.columns, "settings": one.settings}
        for one in reports.REPORTS.values()
    ]


@router.get("/reports/{name}", response_model=Page, responses=_content("text/csv", downloads.XLSX))
def report(
    name: ReportName,
    caller: Calling,
    paging: Paged,
    where: Where,
    settings: Settings,
    year: Year = None,
    as_of: AsOf = None,
    rulebook: Rulebook = None,
    form: Annotated[Literal["json", "csv", "xlsx"], Query(alias="format")] = "json",
) -> Page | Response:
    """A page of a report or, as CSV or a workbook, all of it."""
    position = caller.ledger.position(as_of)
    rows = caller.report(name, position, year, rulebook, where, settings)
    taken = _year_taken(caller, position, year, name, settings)
    if form == "json":
        return paging.page(rows, position, taken)
    file = downloads.report_file(reports.named(name), rows, form)
    file.headers.update({"Default-Year": taken} if taken else {})
    return file


def _year_taken(
    caller: Caller, position: int, year: str | None, report: str, settings: dict[str, str]
) -> str | None:
    is_open = year is None and reports.named(report).needs_year(settings)
    return caller.default_year(position) if is_open else None


@router.post("/reports/{name}/what-if")
def what_if(
    name: ReportName,
    rulebook: UploadFile,
    caller: Calling,
    paging: Paged,
    where: Where,
    year: Year = None,
    as_of: AsOf = None,
) -> Page:
    """A report under a rulebook file of your own. It records nothing."""
    position = caller.ledger.position(as_of)
    rows = caller.ledger.report(
        name, year=year, as_of=position, rulebook=uploaded(rulebook), where=where
    )
    return paging.page(rows, position, _year_taken(caller, position, year, name, {}))


@router.get("/comparison")
def comparison(
    caller: Calling,
    paging: Paged,
    rulebook: Annotated[
        list[str] | None, Query(description="By default, all the built-in ones.")
    ] = None,
    year: Year = None,
    as_of: AsOf = None,
) -> Page:
    """Each seller's penalties under several rulebooks."""
    position = caller.ledger.position(as_of)
    taken = None if year else caller.default_year(position)
    return paging.page(caller.comparison(position, year, rulebook or ()), position, taken)


@router.get("/explanation", responses=_content("text/plain"))
def explanation(
    id: Id,
    caller: Calling,
    as_of: AsOf = None,
    rulebook: Rulebook = None,
    form: Annotated[Literal["json", "prov", "text"], Query(alias="format")] = "json",
    step: Annotated[str, Query(description="For text: where to start.")] = "1",
    depth: Annotated[int | None, Query(ge=0, description="For text: 0 is all.")] = None,
) -> Response:
    """Where an amount came from."""
    ledger, rulebook = caller.ledger, built_in(rulebook)
    if form == "text":
        text = ledger.explain_text(id, as_of=as_of, rulebook=rulebook, step=step, depth=depth)
        return PlainTextResponse(text)
    document = ledger.explain(id, as_of=as_of, rulebook=rulebook)
    return JSONResponse(as_prov(document) if form == "prov" else document)


@router.get("/diff")
def diff(
    since: Annotated[str, Query(alias="from", examples=["0"])],
    caller: Calling,
    paging: Paged,
    year: Year = None,
    until: Annotated[str | None, Query(alias="to", description="By default, as_of.")] = None,
    as_of: AsOf = None,
) -> Page:
    """What moved between two positions, and which event caused each part."""
    start, end = caller.ledger.position(since), caller.ledger.position(until or as_of)
    taken = None if year else caller.default_year(end)
    return paging.page(caller.diff(start, end, year or taken), end, taken)


@router.get("/impact")
def impact(
    source: Annotated[str, Query(description="A position, or a file's name or digest.")],
    caller: Calling,
    paging: Paged,
    as_of: AsOf = None,
) -> Page:
    """The charges that rest on an event or a file."""
    position = caller.ledger.position(as_of)
    return paging.page(caller.impact(source, position), position)


@router.get("/events")
def events(caller: Calling, paging: Paged, year: Year = None, as_of: AsOf = None) -> Page:
    """The log."""
    position = caller.ledger.position(as_of)
    return paging.page(caller.log(position, year), position)


@router.get("/facts/{table}")
def facts(
    table: Annotated[str, Path(examples=["locations"])],
    caller: Calling,
    paging: Paged,
    where: Where,
    year: Year = None,
    as_of: AsOf = None,
    history: bool = False,
) -> Page:
    """The rows of a table, and where each came from."""
    position = caller.ledger.position(as_of)
    return paging.page(caller.facts(table, position, year, history=history, where=where), position)


@router.get("/verification")
def verification(caller: Calling, digest: str | None = None) -> dict[str, Any]:
    """Check the whole ledger. `ok` says whether it passed."""
    return caller.ledger.verify(digest).as_dict()


@router.get("/evidence", response_class=Response, responses=_content("application/zip"))
def evidence(id: Id, caller: Calling, as_of: AsOf = None) -> Response:
    """A bundle that proves one amount offline."""
    return downloads.attachment(
        caller.ledger.evidence(id, as_of=as_of), "evidence.zip", "application/zip"
    )


@router.get("/export", response_class=Response, responses=_content("application/jsonl"))
def export(caller: Calling) -> Response:
    """The whole ledger as JSON Lines."""
    caller.ledger.export(content := io.BytesIO())
    return downloads.attachment(content.getvalue(), "ledger.jsonl", "application/jsonl")


@router.get("/book", response_class=Response, responses=_content(downloads.XLSX))
def book(
    caller: Calling, year: Year = None, next_year: bool = False, as_of: AsOf = None
) -> Response:
    """The rows that stand as a workbook or, with `next_year`, the portfolio to renew."""
    content = caller.ledger.export_book(year=year, next_year=next_year, as_of=as_of)
    return downloads.attachment(content, "book.xlsx", downloads.XLSX)


@router.get("/customer-statements", response_class=Response, responses=_content("application/zip"))
def customer_statements(
    month: Annotated[str, Query(examples=["2027-10"])],
    caller: Calling,
    year: Annotated[str | None, Query(description="Where two years have closed it.")] = None,
    seller: str | None = None,
    customer: str | None = None,
    form: Annotated[Literal["html", "xlsx", "both"], Query(alias="format")] = "both",
) -> Response:
    """Each customer's statement for a closed month, ready to send."""
    files = caller.ledger.customer_statements(
        month, year=year, seller=seller, customer=customer, format=form
    )
    return downloads.attachment(zipped(files), "statements.zip", "application/zip")


@router.get("/starter-book", response_class=Response, responses=_content(downloads.XLSX))
def starter_book(year: Annotated[str, Query(examples=["2027/28"])], caller: Calling) -> Response:
    """A workbook to fill in, with PJM's figures as a starting point to confirm."""
    return downloads.attachment(caller.ledger.starter_book(year), "book.xlsx", downloads.XLSX)
