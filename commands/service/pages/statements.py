"""The page of a closed month: what each seller earned, and each account's statement."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages import absence, charts
from commands.service.pages.absence import Absence
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.reports.columns import LINES_BEHIND, leading_to_lines
from commands.service.pages.tables import Column, Table, tabulate
from ledger.calendar import Month
from ledger.grouping import grouped
from projections.readmodels.rows import Row, summed

router = APIRouter()

_ACCOUNTS_ON_A_PAGE = 8


@router.get("/statements")
def statements(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    months = [*map(str, screen.caller.ledger.closed_months(screen.year, screen.position))]
    asked, account = screen.get("month"), screen.get("account")
    month = str(Month.parse(asked)) if asked else max(months, default=None)
    lines, earnings = screen.rows("statement"), screen.rows("earnings")
    accounts = sorted({str(row["account"]) for row in (*lines, *earnings)})

    def chosen(rows: list[Row]) -> list[Row]:
        return [r for r in rows if r["month"] == month and account in (None, r["account"])]

    by_account = grouped(chosen(lines), lambda row: row["account"])
    page = screen.slice(
        [(name, own, summed(own)) for name, own in by_account.items()], _ACCOUNTS_ON_A_PAGE
    )
    return screen.show(
        "statements",
        months=months,
        month=month,
        accounts=accounts,
        earnings=_earnings(screen, chosen(earnings)) if page.number == 1 else None,
        page=page,
        absence=None if by_account else _why_no_lines(screen, months, month, accounts),
        line_names=charts.LINE_NAMES,
    )


def _earnings(screen: Screen, rows: list[Row]) -> Table | None:
    linked = (leading_to_lines(screen, name) for name in LINES_BEHIND)
    columns = [Column("account", "Seller"), *linked, Column("net")]
    sums = [*LINES_BEHIND, "net"]
    return tabulate(screen, rows, columns, totals=sums, result="net", size=None) if rows else None


def _why_no_lines(
    screen: Screen, months: list[str], month: str | None, accounts: list[str]
) -> Absence:
    if lacking := absence.closed_month(screen):
        return lacking
    if month not in months:
        reason = f"{month} is not a closed month of {screen.year}."
        return Absence(reason, f"See {months[-1]}, the latest", screen.here(month=None))
    if (account := screen.get("account")) and account not in accounts:
        return absence.no_match(screen, "account", accounts)
    return absence.nothing_billable(screen)
