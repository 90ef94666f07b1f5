"""The page of one command, with the values that one of its events recorded."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from commands.operations.contents import Change, Contents
from commands.service.pages import wording
from commands.service.pages.charts import LINE_NAMES
from commands.service.pages.log import Command, entries_of
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column, Table, tabulate
from ledger.errors import NotFound
from projections.readmodels.rows import Row

router = APIRouter()

_EVENTS_BESIDE = 12
_SERIES: tuple[str | Column, ...] = (
    *("location", "kind", "start", "end"),
    *(Column(name, is_figure=True) for name in ("readings", "blank", "estimated")),
    *("lowest_kw", "highest_kw"),
)
_SAMPLE: tuple[str | Column, ...] = (
    *("location", "start", "minutes", "row", "estimated"),
    Column("old_kw", "Was, kW", text=lambda row: str(row["old_kw"]), is_figure=True),
    Column("kw", "kW", text=lambda row: str(row["kw"]), is_figure=True),
)
_LINE = Column("line", text=lambda row: LINE_NAMES[str(row["line"])])


@router.get("/log/{position}")
def logged(position: int, screen: Viewing) -> Response:
    entries = entries_of(screen)
    entry = next((row for row in entries if row["position"] == str(position)), None)
    if entry is None:
        raise NotFound(f"There is no event {position} for you to see.")
    events = [row for row in entries if row["act"] == entry["act"]]
    first = max(min(events.index(entry) - 3, len(events) - _EVENTS_BESIDE), 0)
    return screen.show(
        "logged",
        entry=entry,
        command=Command(events),
        beside=events[first : first + _EVENTS_BESIDE],
        **_part(screen, position, events),
    )


def _part(screen: Screen, position: int, events: Sequence[Row]) -> dict[str, Any]:
    if screen.get("events"):
        return {"part": "events", "table": _events(screen, events)}
    if screen.get("impact"):
        return {"part": "impact", "table": _impact(screen, position)}
    contents = screen.caller.ledger.contents(position, screen.position)
    return {"part": "values"} | _values(screen, contents)


def _events(screen: Screen, events: Sequence[Row]) -> Table:
    position = Column("position", link=lambda row: screen.link(f"/log/{row['position']}"))
    return tabulate(screen, events, [position, "what", "seller", "delivery_year", "source"])


def _impact(screen: Screen, position: int) -> Table | None:
    rows = _with_purpose(screen.caller.impact(str(position), screen.position))
    columns = ["delivery_year", "account", "for", "dispatch", "amount"]
    return tabulate(screen, rows, columns, result="amount") if rows else None


def _values(screen: Screen, contents: Contents) -> dict[str, Any]:
    if contents.series:
        return {
            "table": tabulate(screen, contents.series, _SERIES),
            "sample": tabulate(screen, contents.sample, _SAMPLE, result="kw", sort=None, size=None),
        }
    if contents.lines:
        return {"table": _lines(screen, contents.lines)}
    page = screen.slice(contents.changes)
    return {"table": None, "changes": page, "columns": _columns_in_use(page.rows)}


def _lines(screen: Screen, lines: Sequence[Row]) -> Table:
    are_payouts = "location" in lines[0]
    about = ("customer", "location") if are_payouts else ("for",)
    return tabulate(
        screen,
        _with_purpose(lines),
        ["account", *about, _LINE, "amount"],
        totals=["amount"] if are_payouts else [],
        result="amount",
    )


def _columns_in_use(changes: Sequence[Change]) -> list[str]:
    names = changes[0].row if changes else ()
    return [name for name in names if any(one.row[name] or name in one.before for one in changes)]


def _with_purpose(rows: Sequence[Row]) -> list[Row]:
    return [row | {"for": wording.purpose(str(row["id"]))} for row in rows]
