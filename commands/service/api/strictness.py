"""Refuses parameters that a route does not take. A `dry_run` that is ignored is a real write."""

from fastapi import Request

from commands.service.texts import check_json, form_of
from ledger.errors import Refused, listed

PREFIX = "/api/v1"
_FILE_FIELDS = {"file", "files", "rulebook"}


async def refuse_strays(request: Request) -> None:
    path = PREFIX + request.scope["route"].path.removeprefix(PREFIX)
    operation = request.app.openapi()["paths"][path][request.method.lower()]
    known = [one["name"] for one in operation.get("parameters", ()) if one["in"] == "query"]
    if strays := [name for name in request.query_params if name not in known]:
        takes = f"It takes {listed(known, 30)}." if known else "It takes none."
        raise Refused(f"The query of this route has no parameter {listed(strays)}. {takes}")
    if strays := [name for name in await form_of(request) if name not in _FILE_FIELDS]:
        raise Refused(f"An upload's form holds files alone. Put {listed(strays)} in the query.")
    if "application/json" in operation.get("requestBody", {}).get("content", ()):
        await check_json(request)
