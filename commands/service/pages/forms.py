"""The forms for the daily acts, voiding, and closing a month. Each shows its effect first."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from hashlib import sha256
from http import HTTPStatus
from typing import Any

from fastapi import APIRouter
from pydantic_core import to_json
from starlette.responses import Response

from commands.intake.files import File
from commands.intake.meter_columns import METER, all_columns
from commands.operations.receipt import Receipt
from commands.service.pages.rendering import Screen, Viewing
from commands.service.queueing import queued
from commands.template import about, holds
from ledger.errors import NotFound, Problem, Refused, Unavailable

router = APIRouter()

DAILY_ACTS = {
    "dispatches": "Dispatch",
    "pai": "PAI",
    "substitutions": "Substitution",
    "notifications": "Notification",
    "tests": "Test",
    "test_results": "Test result",
    "retests": "Retest election",
    METER: "Meter reading",
}


class _Overtaken(Exception):
    """Something recorded since a preview has changed what confirming it would do."""


def _effect(receipt: Receipt) -> str:
    lines = [(line["id"], line["amount"]) for line in receipt.lines]
    return sha256(
        to_json([receipt.tables, receipt.corrections, receipt.changes, receipt.months, lines])
    ).hexdigest()


def _as_previewed(screen: Screen, write: Callable[[bool], Receipt]) -> Receipt:
    with screen.caller.ledger.database.writing():
        has_moved = screen.sent("position") != str(screen.caller.ledger.position())
        if has_moved and _effect(write(True)) != screen.sent("effect"):
            raise _Overtaken
        return write(False)


def previewed_then_done(
    screen: Screen,
    template: str,
    write: Callable[[bool], Receipt],
    files: Sequence[File] = (),
    **context: Any,
) -> Response:
    """Show a form; once it is sent, what it would do; and once that is confirmed, do it."""
    problems: Sequence[Problem] = ()
    receipt, status = None, HTTPStatus.OK
    try:
        if screen.sent("confirm"):
            fields = [item for item in screen.form.multi_items() if isinstance(item[1], str)]
            asked = [screen.request.scope["path"], fields]
            with suppress(_Overtaken):
                receipt = screen.caller.write_once(
                    screen.sent("key"), asked, files, lambda: _as_previewed(screen, write)
                )
        if receipt is None and screen.request.method == "POST":
            receipt = asdict(preview := write(True))
            context["effect"] = _effect(preview)
    except Unavailable:
        raise
    except Refused as refusal:
        problems, status = refusal.problems, HTTPStatus.UNPROCESSABLE_ENTITY
    return screen.show(
        template, status, receipt=receipt, problems=problems, acts=DAILY_ACTS, **context
    )


@router.api_route("/record/{table}", methods=["GET", "POST"])
@queued
def record(table: str, screen: Viewing) -> Response:
    tables = all_columns()
    if table not in tables:
        raise NotFound(f"There is no table {table}.")
    voiding, ledger = bool(screen.get("void")), screen.caller.ledger
    columns = [column for column in tables[table] if column.in_key or not voiding]
    values = {column.name: screen.sent(column.name) or "" for column in columns}

    def write(dry_run: bool) -> Receipt:
        if not voiding:
            given = {c.name: values[c.name] for c in columns if values[c.name] or c.required}
            return ledger.record(
                table, given, reason=screen.sent("reason") or "form", dry_run=dry_run
            )
        if (reason := screen.sent("reason")) is None:
            raise Refused("Say why it is voided.")
        return ledger.void(table, values, reason=reason, dry_run=dry_run)

    return previewed_then_done(
        screen,
        "record",
        write,
        table=table,
        tables=tables,
        columns=columns,
        about=about(table),
        holds=holds,
        voiding=voiding,
    )


@router.api_route("/close", methods=["GET", "POST"])
@queued
def close(screen: Viewing) -> Response:
    def write(dry_run: bool) -> Receipt:
        month, reason = screen.sent("month") or "", screen.sent("reason") or "close"
        return screen.caller.ledger.close(
            month, year=screen.sent("year"), reason=reason, dry_run=dry_run
        )

    log = screen.caller.log(screen.position, screen.year)
    closed = [row["subject"] for row in log if row["event"] == "MonthClosed"]
    return previewed_then_done(screen, "close", write, closed=closed)
