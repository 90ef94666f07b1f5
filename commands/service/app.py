"""Wires the service together."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.staticfiles import StaticFiles

from commands.internal import InternalLedger
from commands.service import probes, problems
from commands.service.api import reads, writes
from commands.service.api.strictness import PREFIX
from commands.service.caller import Service
from commands.service.gate import Gate, is_for_programs
from commands.service.pages import (
    audit,
    customer_statements,
    customers,
    event,
    events,
    exposure,
    forms,
    location,
    locations,
    log,
    logged,
    overview,
    restatement,
    rulebooks,
    signin,
    statements,
    uploads,
)
from commands.service.pages.rendering import error_page
from commands.service.pages.reports import routes as reports
from ledger import logs, version
from ledger.errors import Refused, Unavailable


def create_app(ledger: InternalLedger) -> FastAPI:
    app = FastAPI(
        title="drledger",
        version=version.PROGRAM,
        summary="A settlement ledger for demand response in PJM's capacity market.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    for kind in (Refused, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _on_error)
    app.state.service = service = Service(ledger)
    app.add_middleware(Gate, service=service, on_error=_on_error)

    app.include_router(probes.router(service))
    for api in (reads, writes):
        app.include_router(api.router, prefix=PREFIX)
    for pages in (
        signin,
        overview,
        event,
        events,
        statements,
        rulebooks,
        reports,
        log,
        logged,
        restatement,
        audit,
        forms,
        uploads,
        locations,
        location,
        customers,
        customer_statements,
        exposure,
    ):
        app.include_router(pages.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("pages") / "static"))
    _describe_problems(app.openapi())
    return app


def _on_error(request: Request, error: Exception) -> Response:
    if isinstance(error, Unavailable):
        logs.info("database_unavailable", cause=str(error))
    if is_for_programs(request):
        return problems.as_details(error, request.state.id)
    return error_page(request, error)


def _describe_problems(document: dict[str, Any]) -> None:
    """Every error of every route is problem details, in place of FastAPI's own form."""
    schemas = document["components"]["schemas"]
    details = problems.ProblemDetails.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas |= details.pop("$defs") | {"ProblemDetails": details}
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    for operation in (one for path in document["paths"].values() for one in path.values()):
        operation["responses"].pop("422", None)
        for status, meaning in (
            ("4XX", "Refused."),
            ("503", "Busy, or the database is not available."),
        ):
            operation["responses"][status] = {"description": meaning, "content": content}
