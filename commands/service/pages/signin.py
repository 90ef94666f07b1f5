"""Signing in with a token, and out again."""

import re
import secrets
from http import HTTPStatus

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from commands.service.caller import Service
from commands.service.gate import SESSION_COOKIE, client_of
from commands.service.pages.rendering import Viewing, check_csrf, csrf_token, render
from commands.service.problems import too_many_failures
from commands.service.texts import form_of

router = APIRouter()

_FORM_COOKIE = "drledger_signin"


@router.get("/signin")
def sign_in_form(request: Request) -> Response:
    return _form(request)


@router.post("/signin")
async def sign_in(request: Request) -> Response:
    service: Service = request.app.state.service
    check_csrf(form := await form_of(request), request.cookies.get(_FORM_COOKIE))
    user = await run_in_threadpool(service.access.by_token, str(form.get("token", "")).strip())
    if user is None:
        if service.brake.failed(client_of(request)):
            raise too_many_failures()
        return _form(request, failed=True)
    wanted = request.query_params.get("next", "")
    is_ours = re.fullmatch(r"/[a-z][\w/-]*(\?[!-~]*)?|/\?[!-~]*", wanted, re.ASCII)
    response = RedirectResponse(wanted if is_ours else "/", HTTPStatus.SEE_OTHER)
    session = await run_in_threadpool(service.sessions.open, user.name)
    return _with_cookie(response, request, SESSION_COOKIE, session)


@router.post("/signout")
def sign_out(screen: Viewing) -> Response:
    screen.request.app.state.service.sessions.end(screen.request.cookies[SESSION_COOKIE])
    response = RedirectResponse("/signin", HTTPStatus.SEE_OTHER)
    response.delete_cookie(SESSION_COOKIE)
    return response


def _form(request: Request, *, failed: bool = False) -> Response:
    secret = request.cookies.get(_FORM_COOKIE) or secrets.token_urlsafe(32)
    status = HTTPStatus.UNAUTHORIZED if failed else HTTPStatus.OK
    page = render("signin", status, csrf=csrf_token(secret), failed=failed)
    return _with_cookie(page, request, _FORM_COOKIE, secret)


def _with_cookie(response: Response, request: Request, name: str, value: str) -> Response:
    response.set_cookie(
        name, value, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response
