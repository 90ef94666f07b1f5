"""The pages of statements, rulebooks and reports."""

from collections.abc import Iterable
from dataclasses import replace

from fastapi import APIRouter
from starlette.responses import Response

from commands.service import downloads
from commands.service.pages import charts
from commands.service.pages.rendering import Screen, Viewing
from ledger.grouping import grouped
from projections import reports, rulebooks
from projections.readmodels.rows import summed

router = APIRouter()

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
