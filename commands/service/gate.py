"""What every request passes first: its id, its log line, who sent it, and how large it may be.

A user is known before a body is read, so a stranger cannot make the service take an upload.
"""

import time
from collections.abc import Callable
from http import HTTPStatus
from uuid import uuid4

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from structlog.contextvars import bound_contextvars

from commands.service import limits
from commands.service.access import Role, User
from commands.service.api.strictness import PREFIX
from commands.service.caller import Service
from commands.service.problems import too_many_failures
from commands.service.subjects import subjects
from commands.service.texts import check_escapes
from ledger import logs
from ledger.errors import Refused

SESSION_COOKIE = "drledger_session"
_OPEN = ("/health", "/ready", "/openapi.json")
_METRICS = "/metrics"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_api(request: Request) -> bool:
    return str(request.scope["path"]).startswith("/api/")


def is_for_programs(request: Request) -> bool:
    return is_api(request) or request.scope["path"] in (*_OPEN, _METRICS)


def client_of(request: Request) -> str:
    return request.client.host if request.client else ""


class Gate:
    def __init__(
        self, app: ASGIApp, service: Service, on_error: Callable[[Request, Exception], Response]
    ) -> None:
        self._app, self._service, self._on_error = app, service, on_error

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, began, status = Request(scope), time.monotonic(), None
        request.state.id, request.state.user = uuid4().hex, None

        async def with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(_HEADERS | {"X-Request-Id": request.state.id})
            await send(message)

        with bound_contextvars(request_id=request.state.id):
            try:
                if scope["path"] not in _OPEN:
                    run = (
                        self._service.monitors.run
                        if scope["path"] == _METRICS
                        else run_in_threadpool
                    )
                    request.state.user = await run(lambda: self._identify(request))
                await self._app(scope, _limited(request, receive), with_headers)
            except Exception as error:
                if not isinstance(error, Refused | HTTPException | ClientDisconnect):
                    logs.exception("request_failed")
                if status is None:
                    await self._on_error(request, error)(scope, receive, with_headers)
            self._note(request, status, time.monotonic() - began)
        return None

    def _note(self, request: Request, status: int | None, seconds: float) -> None:
        """A header, the whole query, or a name that was refused could hold a secret."""
        route = getattr(request.scope.get("route"), "path", None)
        short = (route or "").removeprefix(PREFIX)
        was_read = status is not None and status < HTTPStatus.MULTIPLE_CHOICES
        logs.info(
            "request",
            method=request.method,
            route=route,
            **(subjects(request, short) if was_read else {}),
            status=status,
            actor=request.state.user and request.state.user.name,
            milliseconds=round(seconds * 1000),
        )
        whole = PREFIX + short if route and is_api(request) else route
        self._service.metrics.answered(request.method, whole, status, seconds)

    def _identify(self, request: Request) -> User | None:
        if not is_for_programs(request):
            cookie = request.cookies.get(SESSION_COOKIE)
            return self._service.by_session(cookie) if cookie else None
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.casefold() == "bearer":
            if user := self._service.access.by_token(token.strip()):
                return user
            if self._service.brake.failed(client_of(request)):
                raise too_many_failures()
        raise HTTPException(
            HTTPStatus.UNAUTHORIZED,
            "Send a live token as `Authorization: Bearer ...`. `drledger token create` makes one.",
            {"WWW-Authenticate": "Bearer"},
        )


def _limited(request: Request, receive: Receive) -> Receive:
    if b"%00" in request.scope["query_string"] or "\0" in request.scope["path"]:
        raise HTTPException(HTTPStatus.BAD_REQUEST, "The address has a NUL character in it.")
    check_escapes(request.scope["query_string"])
    user: User | None = request.state.user
    is_upload = request.headers.get("Content-Type", "").startswith("multipart/")
    most = (
        limits.UPLOAD_BYTES
        if is_upload and user and user.role is Role.OPERATOR
        else limits.BODY_BYTES
    )
    too_large = HTTPException(
        HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
        f"The request is over the limit of {most >> 20} MiB. Split it, or use the command line.",
    )
    declared = request.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared) > most:
        raise too_large
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > most:
            raise too_large
        return message

    return counting
