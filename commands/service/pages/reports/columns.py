"""A report's columns on its page, and what the page adds to its rows."""

from collections.abc import Callable, Sequence

from commands.output import readable
from commands.service.access import Role
from commands.service.pages import charts, wording
from commands.service.pages.rendering import Screen
from commands.service.pages.reports.catalogue import layout_of
from commands.service.pages.reports.filters import LISTS
from commands.service.pages.tables import Column
from ledger.facts import Kind
from ledger.units import dollars
from projections.readmodels.rows import Row, figure, summed
from projections.reports import Report

_OF_CHARGES = ("charges", "attribution")
_CHARGE_ID = {"charges": "id", "attribution": "charge", "daily": "charge", "statement": "charge"}
LINES_BEHIND = {
    "revenue": "revenue-statement",
    "charges": "statement",
    "payouts": "payout-statement",
}
"""The report of the lines that each column of the earnings sums."""
_OF_A_KIND = {"revenue": "revenue", "payout": "payouts"}
_IN_WORDS = ("kind", "product", "code", "topic")
_TAGS = dict.fromkeys(("failed", "untested", "open", "missing"), "urgent")
_TAGS |= dict.fromkeys(("passed", "matches", "complete"), "good")
_TAGS |= dict.fromkeys(("partial", "estimated", "pending", "disputed"), "assumed")


def added_columns(report: Report) -> tuple[str, ...]:
    """Those of the page's own columns by which it can be filtered."""
    return ("test",) if report.name in _OF_CHARGES else ()


def described(screen: Screen, report: Report, rows: Sequence[Row]) -> Sequence[Row]:
    """The rows with what each amount is for, and with the test behind a failure's charge."""
    if report.name in _OF_CHARGES:
        rows = _with_tests(screen, rows)
    if column := _CHARGE_ID.get(report.name):
        purposes = {id: wording.purpose(str(id)) for id in {row[column] for row in rows}}
        return [row | {"for": purposes[row[column]]} for row in rows]
    may_mark = screen.user.role is Role.OPERATOR and not screen.get("what_if")
    if report.name == "reconciliation" and may_mark:
        return [row | {"decide": "Mark" if figure(row, "difference") else None} for row in rows]
    return rows


def _with_tests(screen: Screen, rows: Sequence[Row]) -> list[Row]:
    def group(row: Row) -> tuple[str | None, ...]:
        return row["account"], row["zone"], row["product"]

    tests = {group(row): row["test"] for row in screen.rows("tests")}
    own = (tests.get(group(row)) if row["kind"] == Kind.TEST_FAILURE else None for row in rows)
    return [
        row | {"test": test, "event": row["dispatch"] or test}
        for row, test in zip(rows, own, strict=True)
    ]


def columns_of(screen: Screen, report: Report) -> list[Column]:
    names = [*(report.columns if screen.get("wide") else report.brief)]
    if report.name in _CHARGE_ID:
        place = names.index("kind")
        names[place : place + 1] = ["for", "event"] if report.name in _OF_CHARGES else ["for"]
    return [_column(screen, report, name) for name in (*names, "decide")]


def leading_to_lines(screen: Screen, name: str) -> Column:
    """A column of the earnings, in which each sum is a link to its lines."""
    path = f"/reports/{LINES_BEHIND[name]}"
    return Column(
        name, link=lambda row: screen.link(path, month=row["month"], account=row["account"])
    )


def _column(screen: Screen, report: Report, name: str) -> Column:
    if report.name == "earnings" and name in LINES_BEHIND:
        return leading_to_lines(screen, name)
    if name in _IN_WORDS:
        return Column(name, text=lambda row: wording.heading(str(row[name])))
    if name == "line":
        return Column(name, text=lambda row: charts.LINE_NAMES[str(row[name])])
    if name in ("assumed_rules", *LISTS):
        return Column(name, text=lambda row: str(row[name]).replace("|", ", "))
    if name == "kw" and "superseded_by" in report.columns:
        return Column(name, text=_kw)
    if name == "status":
        return Column(name, tag=lambda row: _TAGS.get(str(row[name]), ""))
    return Column(name, link=_link(screen, report, name))


def _kw(row: Row) -> str:
    """A reading that no longer stands says so, even where the columns beside it are out of view."""
    kw = readable("kw", row["kw"])
    return f"was {kw}" if row.get("superseded_by") else kw


def _link(screen: Screen, report: Report, name: str) -> Callable[[Row], str | None] | None:
    def month(row: Row) -> Row:
        return {column: row[column] for column in ("month", "account")}

    def lines(row: Row) -> str | None:
        if row["closed"] != "yes":
            return None
        if row["kind"] == Kind.REVENUE:
            return screen.link("/reports/revenue-statement", **month(row))
        return screen.link("/reports/statement", **month(row), kind=row["kind"])

    def of_its_kind(row: Row) -> str:
        if (own := _OF_A_KIND.get(str(row["kind"]))) is not None:
            return screen.link(f"/reports/{own}", account=row["account"])
        return screen.link("/reports/charges", account=row["account"], kind=row["kind"])

    match name:
        case "amount" if report.name == "totals":
            return of_its_kind
        case "decide":
            return lambda row: screen.link("/mark", **month(row), kind=row["kind"], as_of=None)
        case "ours":
            return lines
        case "position" | "superseded_by":
            return lambda row: screen.link(f"/log/{row[name]}")
    return None


def sums_of(report: Report, rows: Sequence[Row]) -> list[str]:
    """Coverage's months hold its event days, so it adds up only where the rows are not of both."""
    if report.name == "coverage" and len({row["type"] == "month" for row in rows}) == 1:
        return ["dollars"]
    return layout_of(report).sums.split()


def answer(report: Report, rows: Sequence[Row]) -> str | None:
    """What the rows come to, where their total would hide it."""
    if report.name not in ("charges", "statement") or not rows:
        return None
    shared_out = [row for row in rows if row["kind"] == Kind.DISTRIBUTION]
    if len(shared_out) in (0, len(rows)):
        return None
    paid, received = summed(rows) - summed(shared_out), -summed(shared_out)
    return (
        f"In these rows sellers {'pay' if paid >= 0 else 'receive'} {dollars(abs(paid))}, net of "
        f"credits. LSEs and pools {'receive' if received >= 0 else 'pay'} {dollars(abs(received))}."
    )
