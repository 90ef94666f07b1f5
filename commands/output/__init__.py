"""Rows for people, and as JSON, CSV or a workbook. Users' text stays text in all of them."""

from commands.output.cells import as_recorded, heading, places, readable
from commands.output.columns import Rows, holds_times, is_figure
from commands.output.files import as_csv, as_json, as_xlsx, new_workbook
from commands.output.terminal import USUAL_WIDTH, as_table

__all__ = [
    "USUAL_WIDTH",
    "Rows",
    "as_csv",
    "as_json",
    "as_recorded",
    "as_table",
    "as_xlsx",
    "heading",
    "holds_times",
    "is_figure",
    "new_workbook",
    "places",
    "readable",
]
