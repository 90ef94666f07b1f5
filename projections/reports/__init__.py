"""Reports: flat rows of text, in which a column that does not apply is None."""

from collections.abc import Iterable, Sequence

from ledger.errors import NotFound, Refused, listed, suggestion
from ledger.units import exact
from projections.readmodels.rows import Row
from projections.reports import (
    alternatives,
    compliance,
    coverage,
    earnings,
    economics,
    hourly,
    locations,
    meters,
    missing,
    money,
    performance,
    reconciliation,
    status,
)
from projections.reports.query import REPORTS, Query, Report

__all__ = [
    "REPORTS",
    "Query",
    "Report",
    "alternatives",
    "check_settings",
    "compliance",
    "coverage",
    "earnings",
    "economics",
    "hourly",
    "locations",
    "meters",
    "missing",
    "money",
    "named",
    "performance",
    "reconciliation",
    "run",
    "status",
]


def named(name: str) -> Report:
    spelt = name.replace("_", "-")
    if spelt not in REPORTS:
        hint = suggestion(spelt, REPORTS) or f" There are {listed(sorted(REPORTS), 50)}."
        raise NotFound(f"There is no report {name}.{hint}")
    return REPORTS[spelt]


def check_settings(report: Report, settings: Iterable[str]) -> None:
    _check(report, settings, report.settings, "setting")


def _check(report: Report, given: Iterable[str], known: Sequence[str], what: str) -> None:
    if unknown := [name for name in given if name not in known]:
        known_ones = f"It has {listed(known, 30)}." if known else "It has none."
        raise Refused(f"The report {report.name} has no {what} {listed(unknown)}. {known_ones}")


@exact()
def run(report: Report, query: Query) -> list[Row]:
    check_settings(report, query.settings)
    _check(report, query.where, report.columns, "column")
    rows = ({column: row.get(column) for column in report.columns} for row in report.produce(query))
    if query.only_for is not None:
        rows = (row for row in rows if row.get("account") in (None, query.only_for))
    wanted = query.where.items()
    return [row for row in rows if all(row[column] == value for column, value in wanted)]
