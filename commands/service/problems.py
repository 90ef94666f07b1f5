"""Every error as a status and sentences: RFC 9457 problem details, or a page."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from commands.service import limits
from ledger.errors import Forbidden, NotFound, Problem, Refused, Unavailable

MEDIA_TYPE = "application/problem+json"
_STATUSES = {
    NotFound: HTTPStatus.NOT_FOUND,
    Forbidden: HTTPStatus.FORBIDDEN,
    Unavailable: HTTPStatus.SERVICE_UNAVAILABLE,
}


class Cause(BaseModel):
    message: str
    file: str | None
    row: int | None


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    problems: list[Cause]
    request_id: str


def too_many_failures() -> HTTPException:
    return HTTPException(
        HTTPStatus.TOO_MANY_REQUESTS,
        "Too many sign-ins have failed from this address. Wait, and check the token.",
        {"Retry-After": str(limits.FAILED_SIGN_IN_SECONDS)},
    )


def understood(error: Exception) -> tuple[HTTPStatus, Sequence[Problem], Mapping[str, str]]:
    """An error's status, causes and headers."""
    if isinstance(error, Unavailable):
        # Its own message names the database, which is no business of a client's.
        message = "The database is not available. Nothing is half written; try again shortly."
        return _STATUSES[Unavailable], [Problem(message)], {"Retry-After": "5"}
    if isinstance(error, Refused):
        return _STATUSES.get(type(error), HTTPStatus.UNPROCESSABLE_ENTITY), error.problems, {}
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors())
        return HTTPStatus.UNPROCESSABLE_ENTITY, [Problem(fault) for fault in faults], {}
    if isinstance(error, HTTPException):
        return HTTPStatus(error.status_code), [Problem(error.detail)], error.headers or {}
    message = "The service met a fault of its own. Report it with the request id."
    return HTTPStatus.INTERNAL_SERVER_ERROR, [Problem(message)], {}


def as_details(error: Exception, request_id: str) -> JSONResponse:
    status, problems, headers = understood(error)
    more = f" And {len(problems) - 1:,} more." if len(problems) > 1 else ""
    details = ProblemDetails(
        title=status.phrase,
        status=status,
        detail=f"{problems[0]}{more}",
        problems=[Cause(message=p.message, file=p.file, row=p.row) for p in problems],
        request_id=request_id,
    )
    return JSONResponse(details.model_dump(), status, headers, MEDIA_TYPE)
