"""Reports: flat rows of text, in which a column that does not apply is None."""

from collections.abc import Iterable, Mapping, Sequence

from ledger.errors import NotFound, Refused, listed, suggestion
from ledger.units import exact
from projections.readmodels.rows import Row
from projections.reports import (
    alternatives,
    compliance,
    coverage,
    earnings,
    economics,
    events,
    exposure,
    hourly,
    locations,
    meters,
    missing,
    money,
    performance,
    ranking,
    reconciliation,
    shortfalls,
    status,
    totals,
)
from projections.reports.query import REPORTS, Query, Report

__all__ = [
    "REPORTS",
    "Query",
    "Report",
    "alternatives",
    "check_names",
    "check_settings",
    "compliance",
    "coverage",
    "earnings",
    "economics",
    "events",
    "exposure",
    "hourly",
    "locations",
    "matching",
    "meters",
    "missing",
    "money",
    "named",
    "performance",
    "ranking",
    "reconciliation",
    "run",
    "shortfalls",
    "status",
    "totals",
]


def named(name: str) -> Report:
    spelt = name.replace("_", "-")
    if spelt not in REPORTS:
        hint = suggestion(spelt, REPORTS) or f" There are {listed(sorted(REPORTS), 50)}."
        raise NotFound(f"There is no report {name}.{hint}")
    return REPORTS[spelt]


def check_settings(report: Report, settings: Iterable[str]) -> None:
    check_names(f"The report {report.name}", "setting", settings, report.settings)


def check_names(owner: str, what: str, given: Iterable[str], known: Sequence[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        known_ones = f"It has {listed(known, 30)}." if known else "It has none."
        hint = suggestion(unknown[0], known)
        raise Refused(f"{owner} has no {what} {listed(unknown)}. {known_ones}{hint}")


@exact()
def run(report: Report, query: Query, passed_over: list[Row] | None = None) -> list[Row]:
    check_settings(report, query.settings)
    check_names(f"The report {report.name}", "column", query.where, report.columns)
    rows = ({column: row.get(column) for column in report.columns} for row in report.produce(query))
    if query.only_for is not None:
        rows = (row for row in rows if row.get("account") in (None, query.only_for))
    return matching(rows, query.where, passed_over)


def matching(
    rows: Iterable[Row], where: Mapping[str, str], passed_over: list[Row] | None = None
) -> list[Row]:
    """The rows with some values. Until one is found, `passed_over` gets a row for each other."""
    found: list[Row] = []
    seen: set[tuple[str, str | None]] = set()
    for row in rows:
        if all(row[column] == value for column, value in where.items()):
            found.append(row)
        elif passed_over is not None and not found:
            values = [(column, row[column]) for column in where]
            if not seen.issuperset(values):
                seen.update(values)
                passed_over.append(row)
    return found
