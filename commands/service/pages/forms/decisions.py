"""The forms that undo a command, mark a difference from PJM's bill, and adopt a rulebook."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.intake.faults import Fault, Faulty
from commands.operations.receipt import Receipt
from commands.service.pages import tables
from commands.service.pages.forms import flow
from commands.service.pages.forms.fields import Field, asking, offering
from commands.service.pages.forms.flow import Form, Submitted
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.wording import heading
from commands.service.queueing import queued
from ledger.facts import Bill, Stance
from ledger.facts.base import Cell
from ledger.facts.columns import columns
from projections import rulebooks
from projections.readmodels.rows import Row, figure

router = APIRouter()

_BILLED = ("month", "account", "kind")
_NO_ASSUMED_RULES = {"tolerance": "999999999"}
"""Beyond its tolerance a difference is traced to the rules that it rests on, which takes long."""


@router.api_route("/undo", methods=["GET", "POST"])
@queued
def undo(screen: Viewing) -> Response:
    ledger = screen.caller.ledger
    if not (head := ledger.position()):
        return screen.show("empty")

    def write(sent: Submitted) -> Receipt:
        if not 0 < (command := sent.read()["command"]) <= head:
            raise Faulty(Fault(f"The log goes from 1 to {head}.", ("command",)))
        return ledger.undo(command, reason=sent.reason, dry_run=sent.dry_run)

    # The form holds a number, since `last` may mean another command by the time it is sent.
    asked = screen.get("position") or "last"
    position = str(head) if asked == "last" else asked
    hint = "That of any of the command's events, as in the log."
    form = Form(
        fields=[asking("command", Cell.COUNT, hint, label="Position")],
        write=write,
        opening={"command": position},
        usual_reason=None,
    )
    events = _command_at(screen.caller.log(head), screen.sent("command") or position)
    return flow.show(screen, "undo", form, events=events)


def _command_at(log: list[Row], position: str) -> list[Row]:
    acts = {row["act"] for row in log if row["position"] == position}
    return [row for row in log if row["act"] in acts]


@router.api_route("/mark", methods=["GET", "POST"])
@queued
def mark(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")

    def write(sent: Submitted) -> Receipt:
        return screen.caller.ledger.mark(
            **sent.read(),
            year=screen.year,
            reason=sent.reason,
            dry_run=sent.dry_run,
        )

    billed = [offering(screen, Bill, Field(one)) for one in columns(Bill) if one.name in _BILLED]
    hint = "The mark lapses if the difference moves."
    stance = asking("stance", Cell.CHOICE, hint, label="Mark it as", choices=[*map(str, Stance)])
    form = Form(fields=[*billed, stance], write=write, usual_reason=None)
    return flow.show(screen, "mark", form, differences=_differences(screen))


def _differences(screen: Screen) -> tables.Table | None:
    """Those that the address names, or else all, each with a link that fills in the form."""
    where = {name: text for name in _BILLED if (text := screen.get(name))}
    head = screen.caller.ledger.position()
    if not screen.caller.facts(Bill.TABLE, head, screen.year):
        return None
    found = screen.caller.report("reconciliation", head, screen.year, settings=_NO_ASSUMED_RULES)
    rows = [row for row in found if figure(row, "difference")]
    named = [row for row in rows if where.items() <= row.items()]

    def link(row: Row) -> str:
        return screen.link("/mark", as_of=None, **{name: row[name] for name in _BILLED})

    shown: list[str | tables.Column] = [
        "month",
        "account",
        tables.Column("kind", text=lambda row: heading(str(row["kind"])), link=link),
        tables.Column("status", text=lambda row: _stance(str(row["status"]))),
        *("ours", "billed", "difference"),
    ]
    return tables.tabulate(screen, named or rows, shown, result="difference") if rows else None


def _stance(status: str) -> str:
    return status if status in list(Stance) else "open"


@router.api_route("/adopt", methods=["GET", "POST"])
@queued
def adopt(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")

    def write(sent: Submitted) -> Receipt:
        """Only one of the choices can be read, so it is never a path on the server."""
        return screen.caller.ledger.adopt(
            sent.read()["rulebook"],
            year=screen.year,
            reason=sent.reason,
            dry_run=sent.dry_run,
        )

    known = rulebooks.built_in()
    field = asking("rulebook", Cell.CHOICE, "They are described below.", choices=list(known))
    form = Form(fields=[field], write=write, usual_reason="adopt")
    rules = screen.caller.report("rules", screen.caller.ledger.position(), screen.year)
    return flow.show(screen, "adopt", form, known=known, in_force=rules[0]["rulebook"])
