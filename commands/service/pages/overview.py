"""The year at a glance."""

from collections import Counter
from collections.abc import Iterable

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages import charts
from commands.service.pages.rendering import Viewing
from ledger.calendar import DeliveryYear
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import money
from projections.readmodels.rows import Row, figure, summed
from projections.reports.status import AMOUNTS, TOPICS

router = APIRouter()

_DAILY = (Kind.TEST_FAILURE, Kind.DEFICIENCY, Kind.EVENT_PENALTY, Kind.WITHHOLDING)
_AT_A_GLANCE = 6


def _of_sellers(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["kind"] != Kind.DISTRIBUTION]


@router.get("/")
def overview(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    charges, lines = _of_sellers(screen.rows("charges")), _of_sellers(screen.rows("statement"))
    accrual, findings = screen.rows("accrual"), screen.rows("findings")
    on = {"on": day} if (day := screen.get("on")) else {}
    status = screen.caller.report("status", screen.position, screen.year, settings=on)
    used = [row for row in screen.rows("stop-loss") if figure(row, "charged")]
    used.sort(key=lambda row: figure(row, "remaining") / figure(row, "charged"))
    return screen.show(
        "overview",
        owed=summed(charges),
        billed=summed(lines),
        exposure=summed(screen.rows("tests"), "exposure"),
        accounts=_accounts(charges, lines),
        per_day=max(figure(day, "per_day") for day in accrual),
        accrual=charts.accrual(accrual, [line for line in lines if line["kind"] in _DAILY]),
        billing=charts.billing(lines, DeliveryYear.parse(screen.year).month(6)) if lines else None,
        stop_loss=used,
        deadlines=[row for row in status if row["topic"] != "stop-loss"],
        findings=findings,
        finding_counts=Counter(row["code"] for row in findings).most_common(),
        topics=TOPICS,
        amounts=AMOUNTS,
        most=_AT_A_GLANCE,
    )


def _accounts(charges: list[Row], lines: list[Row]) -> list[Row]:
    owed, billed = (grouped(rows, lambda row: row["account"]) for rows in (charges, lines))
    totals = {name: (summed(owed[name]), summed(billed[name])) for name in {*owed, *billed}}
    return [
        {"account": name, "owed": money(due), "billed": money(paid), "rest": money(due - paid)}
        for name, (due, paid) in sorted(totals.items(), key=lambda item: (-item[1][0], item[0]))
    ]
