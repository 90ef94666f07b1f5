"""Uploading a meter file or a book: see how it was read and what it would change, then confirm."""

import secrets
from typing import Any

from fastapi import APIRouter
from pydantic import ValidationError
from sqlalchemy import select
from starlette.datastructures import UploadFile
from starlette.responses import Response

from commands.intake.files import File
from commands.operations.receipt import Receipt
from commands.service import limits
from commands.service.api.writes import BookImport, MeterImport
from commands.service.caller import uploaded
from commands.service.pages.forms import previewed_then_done
from commands.service.pages.rendering import Screen, Viewing
from commands.service.queueing import queued
from commands.service.tables import UPLOADS, now
from ledger.errors import Refused

router = APIRouter()


@router.api_route("/upload", methods=["GET", "POST"])
@queued
def upload(screen: Viewing) -> Response:
    is_book, ledger = bool(screen.get("book")), screen.caller.ledger
    ticket, files = _held(screen)

    def write(dry_run: bool) -> Receipt:
        if not files:
            raise Refused("Choose a file. One that was uploaded is kept for an hour only.")
        options = _options(screen, BookImport if is_book else MeterImport)
        options["dry_run"] = dry_run
        return (
            ledger.import_book(files, **options)
            if is_book
            else ledger.import_meter(files, **options)
        )

    names = [file.name for file in files]
    return previewed_then_done(
        screen, "upload", write, files, is_book=is_book, ticket=ticket, names=names
    )


def _options(screen: Screen, model: type[BookImport]) -> dict[str, Any]:
    sent = {name: value for name in model.model_fields if (value := screen.sent(name))}
    try:
        return dict(model.model_validate({"reason": "upload"} | sent))
    except ValidationError as error:
        raise Refused(
            *(f"{fault['loc'][0]}: {fault['msg']}." for fault in error.errors())
        ) from None


def _held(screen: Screen) -> tuple[str | None, list[File]]:
    """The files just sent, which are kept under a new ticket, or those of the form's ticket."""
    database, actor = screen.caller.ledger.database, screen.user.name
    sent = (one for one in screen.form.getlist("file") if isinstance(one, UploadFile))
    if files := {file.name: file for file in (uploaded(one) for one in sent if one.filename)}:
        ticket, row = secrets.token_hex(16), {"actor": actor, "expires_at": now(limits.UPLOAD_LIFE)}
        with database.writing() as connection:
            connection.execute(UPLOADS.delete().where(UPLOADS.c.expires_at <= now()))
            rows = [row | {"id": ticket, "name": n, "content": f.content} for n, f in files.items()]
            connection.execute(UPLOADS.insert(), rows)
        return ticket, list(files.values())
    if (earlier := screen.sent("ticket")) is None or not earlier.isalnum():
        return None, []
    query = select(UPLOADS).filter_by(id=earlier, actor=actor).where(UPLOADS.c.expires_at > now())
    with database.reading() as connection:
        return earlier, [
            File(row.name, row.content)
            for row in connection.execute(query.order_by(UPLOADS.c.name))
        ]
