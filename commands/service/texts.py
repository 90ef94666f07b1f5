"""Refuses what a query, JSON or a form can spell, but no file or database can hold."""

import re
from contextlib import suppress

from starlette.datastructures import FormData
from starlette.requests import Request

from commands.service import limits
from ledger.errors import Refused

_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")
_ESCAPED_SURROGATE = re.compile(rb"%ED%[AB]", re.IGNORECASE)


def check_escapes(encoded: bytes) -> None:
    """Decoding would put a mark in a surrogate's place, and say nothing."""
    if _ESCAPED_SURROGATE.search(encoded):
        raise Refused("The request has half of a surrogate pair, which is not text. Send UTF-8.")


async def form_of(request: Request) -> FormData:
    if request.headers.get("Content-Type", "").startswith("application/x-www-form-urlencoded"):
        check_escapes(await request.body())
    try:
        form = await request.form(max_files=limits.UPLOAD_FILES, max_fields=limits.FORM_FIELDS)
    except UnicodeError:
        raise Refused("The form is not in the charset that it names. Send it as UTF-8.") from None
    _check([part for item in form.multi_items() for part in item])
    return form


async def check_json(request: Request) -> None:
    with suppress(ValueError, RecursionError):  # What is not JSON is refused as that.
        _check([await request.json()])


def _check(values: list[object]) -> None:
    for value in values:
        if isinstance(value, dict):
            values += [*value, *value.values()]
        elif isinstance(value, list):
            values += value
        elif isinstance(value, str) and (found := _NOT_TEXT.search(value)):
            raise Refused(
                f"The request has U+{ord(found[0]):04X} in it, a NUL or half of a surrogate pair, "
                "which is not text. Take it out."
            )
