"""Responses that a browser saves as files."""

from urllib.parse import quote

from starlette.responses import Response

from commands import output
from commands.output import Rows
from projections.reports import Report

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def attachment(content: bytes, name: str, media_type: str) -> Response:
    named = f'filename="{name}"' if name.isascii() else f"filename*=UTF-8''{quote(name)}"
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f"attachment; {named}"}
    )


def report_file(report: Report, rows: Rows, form: str) -> Response:
    if form == "xlsx":
        return attachment(
            output.as_xlsx(rows, report.columns, report.name), f"{report.name}.xlsx", XLSX
        )
    return attachment(
        output.as_csv(rows, report.columns).encode(), f"{report.name}.csv", "text/csv"
    )
