"""The pages of results: the year at a glance, dispatches and tests, statements, and reports."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from fastapi import APIRouter
from starlette.responses import Response

from commands.service import downloads
from commands.service.pages import charts
from commands.service.pages.rendering import Screen, Viewing
from ledger.calendar import DeliveryYear
from ledger.errors import NotFound
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import money
from projections import reports, rulebooks
from projections.readmodels.rows import Row, figure, summed
from projections.reports.status import AMOUNTS, TOPICS

router = APIRouter()

_DAILY = (Kind.TEST_FAILURE, Kind.DEFICIENCY, Kind.EVENT_PENALTY, Kind.WITHHOLDING)
_AT_A_GLANCE = 6
_MANY_RESOURCES = 100
_SLOW_WHEN_LARGE = {
    "load",
    "readings",
    "hours",
    "positions",
    "daily",
    "add-backs",
    "comparisons",
    "assumptions",
}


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


@router.get("/events")
def events(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    rows = sorted(screen.rows("performance", "event,day"), key=lambda r: (r["type"], r["date"]))
    return screen.show("events", page=screen.slice(rows))


@router.get("/event")
def event(screen: Viewing) -> Response:
    name, account, wanted = screen.get("name") or "", screen.get("account"), screen.get("find")
    sellers = screen.rows("performance", "seller", event=name)
    retests = [row for row in screen.rows("retests") if row["retest"] == name]
    account = account or next((row["account"] for row in (*sellers, *retests)), None)
    if account is None:
        raise NotFound(f"There is no measured registration to show for {name}.")
    hours = grouped(
        screen.rows("hours", event=name, account=account), lambda row: row["registration"]
    )
    found = [own for key, own in hours.items() if (wanted or "").casefold() in str(key).casefold()]
    found.sort(key=lambda own: summed(own, "reduction_kw") - summed(own, "commitment_kw"))
    return screen.show(
        "event",
        name=name,
        account=account,
        sellers=sellers,
        retests=[row for row in screen.rows("retests") if row["test"] == name],
        page=screen.slice(found, 10),
        chart=charts.load,
    )


@router.get("/statements")
def statements(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    months = grouped(screen.rows("statement"), lambda row: row["month"])
    month = screen.get("month") or max(map(str, months), default=None)
    accounts = grouped(months.get(month, ()), lambda row: row["account"])
    chosen = [item for item in accounts.items() if screen.get("account") in (None, item[0])]
    return screen.show(
        "statements",
        months=list(months),
        month=month,
        accounts=sorted({str(row["account"]) for rows in months.values() for row in rows}),
        page=screen.slice([(name, own, summed(own)) for name, own in chosen], 8),
        line_names=charts.LINE_NAMES,
    )


@router.get("/rulebooks")
def side_by_side(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    names = screen.request.query_params.getlist("rulebook")
    if not names and not _is_large(screen):
        names = list(rulebooks.built_in())
    rows = screen.caller.comparison(screen.position, screen.year, names) if names else []
    by_rulebook = grouped(rows, lambda row: row["rulebook"])
    columns = ("penalty", "to_sellers", "to_lses", "to_bonus_pool")
    return screen.show(
        "rulebooks",
        known=rulebooks.built_in(),
        names=names,
        in_force=screen.rows("rules")[0]["rulebook"],
        sellers=grouped(rows, lambda row: row["account"]),
        totals={
            column: [summed(by_rulebook[name], column) for name in names] for column in columns
        },
    )


@router.get("/reports")
def report_list(screen: Viewing) -> Response:
    return screen.show(
        "reports", reports=sorted(reports.REPORTS.values(), key=lambda one: one.name)
    )


@router.get("/reports/{name}")
def report(name: str, screen: Viewing) -> Response:
    chosen = reports.named(name)
    where, settings = (_given(screen, names) for names in (chosen.columns, chosen.settings))
    held_back = (
        chosen.name in _SLOW_WHEN_LARGE and not (where or screen.get("all")) and _is_large(screen)
    )
    rows = []
    if not held_back:
        year, what_if = screen.get("year") or screen.year, screen.get("what_if")
        rows = screen.caller.report(name, screen.position, year, what_if, where, settings)
    if (form := screen.get("format")) in ("csv", "xlsx"):
        return downloads.report_file(chosen, rows, form)
    return screen.show(
        "report",
        report=chosen,
        page=screen.slice(rows),
        filters=[
            c for c in chosen.columns if c in ("account", "location", "registration") or c in where
        ],
        rulebooks=rulebooks.built_in(),
        held_back=held_back,
    )


def _is_large(screen: Screen) -> bool:
    """Whether going through the whole year takes long enough to ask first."""
    everyone = screen.request.app.state.service.caller(replace(screen.user, seller=None))
    return len(everyone.facts("commitments", screen.position, screen.year)) > _MANY_RESOURCES


def _given(screen: Screen, names: Iterable[str]) -> dict[str, str]:
    return {name: value for name in names if (value := screen.get(name))}
