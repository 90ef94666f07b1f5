"""Responses that a browser saves as files."""

from starlette.responses import Response

from commands import output
from commands.output import Rows
from projections.reports import Report

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def attachment(content: bytes, name: str, media_type: str) -> Response:
    return Response(
        content,
        media_type=media_type,
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def report_file(report: Report, rows: Rows, form: str) -> Response:
    if form == "xlsx":
        return attachment(
            output.as_xlsx(rows, report.columns, report.name), f"{report.name}.xlsx", XLSX
        )
    return attachment(
        output.as_csv(rows, report.columns).encode(), f"{report.name}.csv", "text/csv"
    )
