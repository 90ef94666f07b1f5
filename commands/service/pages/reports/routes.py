"""The addresses of the reports."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.service import downloads
from commands.service.pages.rendering import Screen, Viewing
from commands.service.pages.reports import catalogue, columns, filters
from commands.service.pages.reports.selection import Selection
from commands.service.pages.tables import Table, in_order, tabulate
from projections import reports, rulebooks
from projections.reports import Report

router = APIRouter()


@router.get("/reports")
def report_list(screen: Viewing) -> Response:
    return screen.show("reports", questions=catalogue.by_question())


@router.get("/reports/{name}")
def report_page(name: str, screen: Viewing) -> Response:
    report = reports.named(name)
    if screen.year is None and report.needs_year({}):
        return screen.show("empty")
    selection = Selection(screen, report)
    if (form := screen.get("format")) in ("csv", "xlsx"):
        rows = in_order(selection.rows, columns.columns_of(screen, report), screen.get("sort"))
        return downloads.report_file(report, rows, form)
    question = selection.question()
    found, offered = ((), ()) if question else (selection.rows, selection.candidates)
    return screen.show(
        "report",
        report=report,
        selection=selection,
        fields=[*filter(None, (filters.field_of(screen, f, offered) for f in selection.filters))],
        rulebooks=rulebooks.built_in() if report.needs_year({}) else (),
        answer=columns.answer(report, found),
        table=_table(screen, report, selection) if found else None,
        absence=selection.caveat(found) if found else question or selection.why_empty(),
    )


def _table(screen: Screen, report: Report, selection: Selection) -> Table:
    return tabulate(
        screen,
        selection.rows,
        columns.columns_of(screen, report),
        totals=columns.sums_of(report, selection.rows),
        result=selection.layout.result,
        what_if=screen.get("what_if"),
    )
