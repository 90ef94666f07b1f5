"""The rows of the report `status` as things to do, each with the form that does it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote

from commands.service.access import Role
from commands.service.pages.rendering import Screen
from commands.service.pages.wording import heading
from ledger.errors import counted
from ledger.units import ZERO, dollars, number
from projections.readmodels.rows import Row, figure
from projections.reports.status import AMOUNTS
from projections.settlement.customers.payouts import NO_CONTRACT

_URGENT_DAYS = 14
_LONGEST_VALUE = 15_000
"""The characters of one value that an address can be trusted to carry."""
_TITLES = {
    "test": "Test {subject}",
    "waiver": "Confirm the test waiver of {subject}",
    "retest": "Retest {subject}",
    "election": "Elect before {subject}",
    "deficiency": "Register {kw} kW more for {subject}",
    "data": "Get the missing data of {subject}",
    "meter": "Check the meter of {subject}",
    "contract": "Add a contract for {subject}",
    "stop-loss": "Watch the stop-loss of {subject}",
    "close": "Close {subject}",
}
_BUTTONS = {
    ("record", "tests"): "Record the test",
    ("record", "retests"): "Record the retest",
    ("amend", "retests"): "Complete the retest",
    ("record", "locations"): "Add a location",
    ("record", "registrations"): "Add a registration",
    ("record", "contracts"): "Record a contract",
    ("record", "signals"): "Record the signal",
    ("upload", None): "Upload meter files",
    ("close", None): "Preview the close",
}
_CLOSING = "The statements of a month that has ended are issued when it is closed."


class Link(NamedTuple):
    text: str
    address: str


@dataclass(frozen=True)
class Task:
    topic: str
    title: str
    account: str | None
    message: str
    money: str | None
    deadline: str | None
    is_urgent: bool
    form: Link | None
    more: Link | None


def tasks(screen: Screen, **where: str | None) -> list[Task]:
    """Those due within two weeks come first. Then the most dollars do, and the nearest day."""
    on = {"on": day} if (day := screen.get("on")) else {}
    filters = {column: value for column, value in where.items() if value is not None}
    rows = screen.caller.report("status", screen.position, screen.year, None, filters, on)
    return [_task(screen, row) for row in _in_order(rows)]


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda r: (not _is_urgent(r), -_at_stake(r), not r["due"], r["due"]))


def _is_urgent(row: Row) -> bool:
    return row["days_left"] is not None and int(row["days_left"]) <= _URGENT_DAYS


def _at_stake(row: Row) -> Decimal:
    """What is left of a stop-loss is no sum that acting could save."""
    return ZERO if row["topic"] == "stop-loss" else figure(row, "amount")


def _task(screen: Screen, row: Row) -> Task:
    topic = str(row["topic"])
    kw = number(figure(row, "kw"), grouped=True)
    return Task(
        topic=topic,
        title=_TITLES[topic].format(subject=_subject(row), kw=kw),
        account=row["account"],
        message=_CLOSING if topic == "close" else _without_command(str(row["message"])),
        money=_money(row),
        deadline=_deadline(row),
        is_urgent=_is_urgent(row),
        form=_form(screen, row) if row["act"] and screen.user.role is Role.OPERATOR else None,
        more=_more(screen, row),
    )


def _without_command(message: str) -> str:
    """A terminal follows a last colon with the command. A page has the form beside it."""
    return f"{message[:-1]}." if message.endswith(":") else message


def _money(row: Row) -> str | None:
    """Data on which no charge turns may still move a payout, so $0.00 would mislead."""
    amount, topic = figure(row, "amount"), str(row["topic"])
    return f"{dollars(amount)} {AMOUNTS[topic]}" if amount or topic == "stop-loss" else None


def _subject(row: Row) -> str:
    if row["topic"] not in ("test", "waiver", "retest"):
        return str(row["subject"])
    zone, _, product = str(row["subject"]).rpartition(" ")
    return f"{zone} {heading(product)}"


def _deadline(row: Row) -> str | None:
    if row["days_left"] is None:
        return None
    if (days := int(row["days_left"])) < 0:
        return f"was due {row['due']}"
    return f"due {row['due']}, in {counted(days, 'day')}" if days else "due today"


def _form(screen: Screen, row: Row) -> Link:
    act, table = str(row["act"]), row["table"]
    values: dict[str, str] = json.loads(str(row["values"]))
    carried = {name: text for name, text in values.items() if len(quote(text)) <= _LONGEST_VALUE}
    path = f"/{act}/{table}" if table else f"/{act}"
    return Link(_BUTTONS[act, table], screen.link(path, **carried, as_of=None))


def _more(screen: Screen, row: Row) -> Link | None:
    account, event = row["account"], row["event"]
    match row["topic"]:
        case "data":
            address = screen.link("/reports/missing-data", account=account, event=event)
            return Link("What is missing", address)
        case "meter":
            return Link("Its load", screen.about("location", str(row["subject"]), account=account))
        case "contract":
            address = screen.link("/reports/findings", account=account, code=NO_CONTRACT)
            return Link("Which locations", address)
        case "retest" | "election":
            return Link(f"See {event}", screen.link("/event", name=event, account=account))
        case "test":
            return Link("How tests stand", screen.link("/reports/tests", account=account))
    return Link("Why", screen.link("/explain", id=row["id"])) if row["id"] else None
