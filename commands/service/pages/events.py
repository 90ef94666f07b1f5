"""The list of dispatches, tests and retests, with how each came out."""

from collections.abc import Sequence

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column, tabulate
from ledger.errors import listed
from ledger.grouping import grouped
from ledger.units import exact, money
from projections.readmodels.rows import Row, summed
from projections.readmodels.verdicts import Finish

router = APIRouter()

_TAGS = {
    **dict.fromkeys((Finish.FAILED, Finish.FELL_SHORT), "urgent"),
    **dict.fromkeys((Finish.NO_DATA, Finish.NOT_COUNTED, Finish.NOT_SCHEDULED), "assumed"),
    **dict.fromkeys((Finish.PASSED, Finish.MET), "good"),
}
_ZONES_SHOWN = 3


def tag_of(row: Row) -> str:
    return _TAGS.get(Finish(str(row["verdict"])), "")


def worst_first(rows: Sequence[Row]) -> list[Row]:
    """Of one event's sellers."""
    order = [*Finish]
    return sorted(rows, key=lambda r: (order.index(Finish(str(r["verdict"]))), -summed([r])))


VERDICT = Column("verdict", tag=tag_of)


@router.get("/events")
@exact()
def events(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    by_event = grouped(screen.rows("events"), lambda row: (row["event"], row["type"]))
    rows = [for_all_sellers(own) for own in by_event.values()]
    verdicts = grouped(rows, lambda row: row["verdict"])
    return screen.show(
        "events",
        counts=[(finish, len(verdicts[finish])) for finish in Finish if finish in verdicts],
        cost=summed(rows),
        table=tabulate(screen, rows, _columns(screen, rows), totals=["amount"], result="amount"),
    )


def for_all_sellers(rows: Sequence[Row]) -> Row:
    """One event's rows as one, with the worst verdict among them."""
    if len(rows) == 1:
        return rows[0]
    worst = worst_first(rows)[0]
    alike = [row for row in rows if row["verdict"] == worst["verdict"]]
    some = f"{len(alike):,} of {len(rows):,} sellers"
    in_pai = {row["pai"] for row in rows}
    return worst | {
        "account": None,
        "start": min(str(row["start"]) for row in rows),
        "end": max(str(row["end"]) for row in rows),
        "zones": "|".join(sorted({zone for row in rows for zone in zones_of(row)})),
        "pai": "partly" if len(in_pai) > 1 else worst["pai"],
        "performance": None,
        "amount": money(summed(rows)),
        "message": f"That is so for {some}. {worst['account']}: {worst['message']}",
        "id": None,
    }


def zones_of(row: Row) -> list[str]:
    return str(row["zones"]).split("|")


def _columns(screen: Screen, rows: Sequence[Row]) -> list[str | Column]:
    namesakes = grouped(rows, lambda row: row["event"])

    def address(row: Row) -> str:
        is_unique = len(namesakes[row["event"]]) == 1
        return screen.link("/event", name=row["event"], type=None if is_unique else row["type"])

    several = len({row["account"] for row in rows} - {None}) > 1
    return [
        Column("event", "Name", link=address),
        VERDICT,
        "type",
        "start",
        "pai",
        *([Column("account", "Seller")] if several else []),
        Column("zones", text=lambda row: listed(zones_of(row), _ZONES_SHOWN)),
        Column("performance", "Delivered"),
        Column("message", "Why"),
        Column("amount", "Cost"),
    ]
