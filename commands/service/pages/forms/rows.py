"""The forms that record, correct and void one row of any table, or one reading."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from http import HTTPStatus

from fastapi import APIRouter
from starlette.responses import Response

from commands.intake.lookalikes import may_be_spoilt
from commands.intake.meter_columns import METER, all_columns
from commands.operations.receipt import Receipt
from commands.service.effects import digest
from commands.service.pages.forms import flow
from commands.service.pages.forms.fields import Field, control, offering, with_offset
from commands.service.pages.forms.flow import Form, Submitted, Values
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.wording import heading
from commands.service.queueing import queued
from commands.template import about
from ledger.errors import NotFound, Refused, Unavailable
from ledger.facts import BOOK_TABLES, Dispatch, Location, Pai, Year
from ledger.facts.base import Cell
from ledger.facts.columns import Column

router = APIRouter()

_YEAR = "delivery_year"
_CHANGED_SINCE = (
    "This row has been corrected since you opened the form, which still holds its older values. "
    "Check below that you do not take that correction back."
)
_TITLES = {
    "dispatches": "Dispatch",
    "substitutions": "Substitution",
    "notifications": "Notification",
    "tests": "Test",
    "test_results": "Test result",
    "retests": "Retest election",
    METER: "Meter reading",
}


@router.get("/record")
@queued
def everything(screen: Viewing) -> Response:
    return screen.show("forms", tables={table: about(table) for table in all_columns()})


@router.api_route("/record/{table}", methods=["GET", "POST"])
@queued
def record(table: str, screen: Viewing) -> Response:
    if screen.get("void"):
        return _void(screen, table)

    def write(sent: Submitted) -> Receipt:
        needed = {column.name for column in _columns(table) if column.required}
        given = {name: text for name, text in sent.values.items() if text or name in needed}
        return screen.caller.ledger.record(
            table, given, reason=sent.reason, dry_run=sent.dry_run, force=sent.force
        )

    fields = _fields(screen, table, _columns(table), is_new=True)
    form = Form(
        fields=fields,
        write=write,
        opening={} if table == Year.TABLE else _this_year(screen),
        usual_reason="form",
        diagnose=partial(screen.caller.ledger.row_faults, table),
        can_force=_may_need_force(screen, table),
    )
    return _show(screen, table, "record", form)


@router.api_route("/amend/{table}", methods=["GET", "POST"])
@queued
def amend(table: str, screen: Viewing) -> Response:
    """The address names the row, and the form holds all that it is to be."""
    ledger, key = screen.caller.ledger, _key_in_address(screen, table)
    try:
        standing = ledger.standing(table, key)
    except Unavailable:
        raise
    except Refused as refusal:
        if screen.request.method != "POST":
            return _which_row(screen, table, key, refusal)
        standing = {}  # This may be a repeat of the confirmation that changed its key.

    opened = screen.sent("opened") or digest(standing)

    def write(sent: Submitted) -> Receipt:
        receipt = ledger.rewrite(
            table, key, sent.values, reason=sent.reason, dry_run=sent.dry_run, force=sent.force
        )
        if sent.dry_run and opened != digest(standing):
            receipt.warnings.insert(0, _CHANGED_SINCE)
        return receipt

    fields = _fields(screen, table, _columns(table))
    form = Form(
        fields=[replace(one, is_fixed=table == METER and one.column.in_key) for one in fields],
        write=write,
        opening={name: text or "" for name, text in standing.items()},
        usual_reason="amend",
        diagnose=partial(screen.caller.ledger.row_faults, table),
        can_force=_may_need_force(screen, table),
    )
    return _show(screen, table, "amend", form, opened)


def _void(screen: Screen, table: str) -> Response:
    def write(sent: Submitted) -> Receipt:
        ledger = screen.caller.ledger
        return ledger.void(table, sent.values, reason=sent.reason, dry_run=sent.dry_run)

    fields = _fields(screen, table, _key(table))
    form = Form(fields=fields, write=write, opening=_this_year(screen), usual_reason=None)
    return _show(screen, table, "void", form)


def _key_in_address(screen: Screen, table: str) -> dict[str, str]:
    year = _this_year(screen)
    texts = {one.name: screen.get(one.name) or year.get(one.name) for one in _key(table)}
    return {
        name: with_offset(text, screen.get(f"{name}_offset"))
        for name, text in texts.items()
        if text
    }


def _which_row(screen: Screen, table: str, key: Values, refusal: Refused) -> Response:
    was_named = any(screen.get(column.name) for column in _key(table))
    fields = _fields(screen, table, _key(table))
    return screen.show(
        "which_row",
        HTTPStatus.NOT_FOUND if was_named else HTTPStatus.OK,
        table=table,
        title=_title(table),
        key=key,
        # This page is itself the remedy that a command's advice would name.
        cause=str(refusal).partition(" `drledger ")[0] if was_named else None,
        controls=[control(one, one.value(screen, key.get(one.name, "")), ()) for one in fields],
    )


def _show(screen: Screen, table: str, verb: str, form: Form, opened: str | None = None) -> Response:
    key = [column.name for column in _key(table)]
    return flow.show(
        screen,
        "record",
        form,
        verb=verb,
        opened=opened,
        table=table,
        title=_title(table),
        about=about(table),
        key=key,
        named={name: form.opening.get(name) or screen.get(name) for name in key if verb == "amend"},
    )


def _title(table: str) -> str:
    return _TITLES.get(table) or heading(table)


def _columns(table: str) -> Sequence[Column]:
    if table not in (tables := all_columns()):
        raise NotFound(f"There is no table {table}.")
    return tables[table]


def _key(table: str) -> list[Column]:
    return [column for column in _columns(table) if column.in_key]


def _this_year(screen: Screen) -> dict[str, str]:
    return {_YEAR: screen.year} if screen.year else {}


def _fields(
    screen: Screen, table: str, columns: Sequence[Column], *, is_new: bool = False
) -> list[Field]:
    """A new row's own name is not offered, since one that is in use would correct that row."""
    model = BOOK_TABLES.get(table)
    own = model.NAME if model and is_new else None
    fields = (Field(_as_typed(table, column, is_new)) for column in columns)
    return [one if one.name == own else offering(screen, model or Location, one) for one in fields]


def _as_typed(table: str, column: Column, is_new: bool) -> Column:
    if column.name == "kw":
        return replace(column, required=False)
    if column.name == _YEAR:
        return replace(column, description="From 1 June to 31 May.")
    if is_new and column.name == "zone" and table in (Dispatch.TABLE, Pai.TABLE):
        return replace(column, cell=Cell.NAMES, description="The zone, or several joined by |.")
    return column


def _may_need_force(screen: Screen, table: str) -> bool:
    """A reading may be implausible, and a name may look as if a spreadsheet had spoilt it."""
    names = (screen.sent(column.name) for column in _columns(table) if column.cell is Cell.NAME)
    return table == METER or any(may_be_spoilt(name) for name in names if name)
