"""The year at a glance: what it earns, and what to do next."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages import charts, todo
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.tables import Column, Table, tabulate
from ledger.calendar import DeliveryYear
from ledger.errors import NotFound
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import exact, money
from projections.readmodels.rows import Row, figure, summed

router = APIRouter()

_AT_A_GLANCE = 6
_MOST_TASKS = 40
_SELLERS_TO_A_PAGE = 15


class Amount(NamedTuple):
    """For the whole year on today's facts, and how much of it the closed months have issued."""

    year: Decimal
    issued: Decimal

    @classmethod
    def of(cls, totals: Sequence[Row], sign: int = 1) -> "Amount":
        return cls(sign * summed(totals), sign * summed(totals, "issued"))

    @property
    def rest(self) -> Decimal:
        return self.year - self.issued


class Earnings(NamedTuple):
    revenue: Amount
    charges: Amount
    """Net of credits."""
    by_kind: dict[Kind, Amount]
    payouts: Amount | None
    """None without any contract."""
    net: Amount

    @classmethod
    def of(cls, totals: Sequence[Row]) -> "Earnings":
        """From rows of the report `totals`."""
        kinds = grouped(totals, lambda row: Kind(str(row["kind"])))
        revenue, payouts = kinds.pop(Kind.REVENUE, []), kinds.pop(Kind.PAYOUT, [])
        return cls(
            Amount.of(revenue, -1),
            Amount.of([row for own in kinds.values() for row in own]),
            {kind: Amount.of(kinds[kind]) for kind in Kind if kind in kinds},
            Amount.of(payouts) if payouts else None,
            Amount.of(totals, -1),
        )


@router.get("/")
@exact()
def overview(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    account = screen.get("account")
    totals = screen.rows("totals", account=account)
    if account and not totals:
        raise NotFound(f"There is no seller {account} to show in {screen.year}.")
    earnings, sellers = Earnings.of(totals), grouped(totals, lambda row: str(row["account"]))
    tasks = todo.tasks(screen, account=account)
    # A close has no dollars to rank it by, but is never out of sight.
    first = [one for n, one in enumerate(tasks) if n < _AT_A_GLANCE or one.topic == "close"]
    return screen.show(
        "overview",
        account=account,
        names=[*sellers],
        earnings=earnings,
        chart=_chart(screen, account) if earnings.by_kind else None,
        tasks=first,
        later_tasks=[one for one in tasks[:_MOST_TASKS] if one not in first],
        task_count=len(tasks),
        sellers=_sellers(screen, sellers) if len(sellers) > 1 else None,
        findings=_findings(screen.rows("findings", account=account)),
    )


def _chart(screen: Screen, account: str | None) -> charts.Drawing:
    lines = screen.rows("statement", account=account)
    return charts.charges(
        screen.rows("schedule", account=account),
        [line for line in lines if line["kind"] != Kind.DISTRIBUTION],
        DeliveryYear.parse(str(screen.year)).month(6),
    )


def _sellers(screen: Screen, totals: dict[str, list[Row]]) -> Table:
    rows: list[Row] = [
        {
            "account": name,
            "revenue": money(one.revenue.year),
            "charges": money(one.charges.year),
            "payouts": one.payouts and money(one.payouts.year),
            "net": money(one.net.year),
        }
        for name, one in ((name, Earnings.of(own)) for name, own in totals.items())
    ]
    rows.sort(key=lambda row: -figure(row, "charges"))
    seller = Column("account", "Seller", link=lambda row: screen.link("/", account=row["account"]))
    sums = ("revenue", "charges", "payouts", "net")
    return tabulate(
        screen, rows, (seller, *sums), totals=sums, result="net", size=_SELLERS_TO_A_PAGE
    )


def _findings(findings: Sequence[Row]) -> list[tuple[Row, int]]:
    """The commonest kinds, each as its first finding and how many there are."""
    by_code = grouped(findings, lambda row: row["code"])
    commonest = sorted(by_code.values(), key=len, reverse=True)[:_AT_A_GLANCE]
    return [(own[0], len(own)) for own in commonest]
