"""A statement as a workbook: numbers are numbers, and all else is text."""

import io
from collections.abc import Container, Iterable
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from commands import output
from commands.statements import load_chart, wording
from commands.statements.statement import CustomerStatement, LocationPart
from ledger.errors import harmless
from projections.readmodels.event_days import EventDay

Value = str | int | Decimal | None

_DOLLARS, _QUANTITY = "$#,##0.00;-$#,##0.00", "#,##0.0_)"
_STYLES: dict[str, dict[str, object]] = {
    "part": {},
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1},
    "sum": {"top": 4},
    "line": {"bold": True, "top": 4},
    "total": {"bold": True, "top": 1},
    "note": {"font_color": "#596575"},
}
_LINE_POINTS = 15
_SLACK = 1.1
"""Text wraps at words, and so takes more room than its characters."""
_BARS = {
    "met": ("Load, delivered in full", "#6F9FD2"),
    "short": ("Load, fell short", "#A8500F"),
    "aside": ("Load, not counted", "#DDE2E8"),
}
_LEVELS = {"Target": "solid", "Comparison": "round_dot", "Peak": "dash"}
_CHART_ROWS = 15


class _Sheet:
    """Written from the top down. Its first columns hold text, and the rest figures."""

    def __init__(self, book: Any, name: str, widths: Iterable[int], figures: str) -> None:
        self.book, self.name, self.line = book, name, 0
        self.sheet, self._widths, self._figures = book.add_worksheet(name), [*widths], figures
        self._formats: dict[tuple[str, type], Any] = {}
        for index, width in enumerate(self._widths):
            self.sheet.set_column(index, index, width)
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)

    def add(self, *values: Value, style: str = "part", figures: Container[int] = ()) -> None:
        """`figures` are the places of the headings that stand over figures."""
        for index, value in enumerate(values):
            if isinstance(value, str):
                look = self._format(style, int if index in figures else str)
                self.sheet.write_string(self.line, index, harmless(value), look)
            elif value is None:
                self.sheet.write_blank(self.line, index, None, self._format(style, str))
            else:
                self.sheet.write_number(self.line, index, value, self._format(style, type(value)))
        cells = zip(values, self._widths, strict=False)
        self._end_line(max(_lines(text, width) for text, width in cells))

    def say(self, text: str, style: str = "part") -> None:
        """Across the whole sheet."""
        look, scale = self._format(style, str), 1.3 if style == "title" else 1
        self.sheet.merge_range(self.line, 0, self.line, len(self._widths) - 1, "", look)
        self.sheet.write_string(self.line, 0, harmless(text), look)
        self._end_line(scale * _lines(text, sum(self._widths) / scale))

    def skip(self, lines: int = 1) -> None:
        self.line += lines

    def _end_line(self, height: float) -> None:
        """Not every spreadsheet fits a row to its text by itself."""
        if height > 1:
            self.sheet.set_row(self.line, _LINE_POINTS * height)
        self.line += 1

    def _format(self, style: str, kind: type) -> Any:
        if (style, kind) not in self._formats:
            own = {"text_wrap": True, "valign": "top", "align": "left" if kind is str else "right"}
            number = {"num_format": self._figures} if kind is Decimal else {}
            self._formats[style, kind] = self.book.add_format(own | number | _STYLES[style])
        return self._formats[style, kind]


def _lines(value: Value, width: float) -> int:
    return int(len(value) * _SLACK / width) + 1 if isinstance(value, str) else 1


def as_workbook(statement: CustomerStatement) -> bytes:
    file = io.BytesIO()
    with output.new_workbook(file) as book:
        created = datetime.combine(statement.closed_on, time())
        book.set_properties({"title": statement.title, "created": created})
        _summary(_Sheet(book, "Statement", (44, 18, 18, 18), _DOLLARS), statement)
        payouts = _Sheet(book, "Payouts", (42, 48, 24), _DOLLARS)
        for part in statement.locations:
            _payout(payouts, part)
        if statement.has_events:
            _events(_Sheet(book, "Events", (22, 26, 36, 14, 17, 14, 44), _QUANTITY), statement)
        if days := [day for part in statement.locations for day in part.days]:
            _loads(_Sheet(book, "Load", (12, *[14] * 9, 13), _QUANTITY), days)
    return file.getvalue()


def _summary(sheet: _Sheet, statement: CustomerStatement) -> None:
    sheet.say(statement.title, "title")
    sheet.say(f"To: {statement.customer}")
    sheet.say(f"From: {statement.seller}")
    sheet.say(f"Delivery year: {wording.days(statement.year.span)}")
    sheet.skip()
    sheet.add(statement.verdict, None, None, abs(statement.amount), style="total")
    sheet.skip()
    columns = "Location", wording.month(statement.month), "Earlier months", "Total"
    sheet.add(*columns, style="heading", figures=range(1, 4))
    for part in statement.locations:
        sheet.add(part.name, part.current, part.for_earlier_months, part.amount)
    totals = statement.current, statement.for_earlier_months, statement.amount
    sheet.add("All locations", *totals, style="total")
    sheet.skip()
    if statement.lacks_data:
        sheet.say("Some meter data is missing: see the sheet Events.")
    for note in statement.notes:
        sheet.say(note, "note")


def _payout(sheet: _Sheet, part: LocationPart) -> None:
    sheet.say(part.name, "title")
    for step in part.steps:
        sheet.add(step.what, step.how, step.amount, style=step.role)
    if part.causes:
        sheet.add("Total for this location", None, part.amount, style="total")
        sheet.skip()
    if part.causes[1:]:
        sheet.add("What changed since the last statement", "Before", "Now", style="heading")
        for cause in part.causes:
            sheet.add(cause.what, cause.before, cause.after)
    elif part.causes:
        sheet.say(part.causes[0].what)
    sheet.skip()


def _events(sheet: _Sheet, statement: CustomerStatement) -> None:
    sheet.sheet.set_landscape()
    sheet.sheet.freeze_panes(1, 0)
    columns = "Location", "Event", "When", "Owed kWh", "Delivered kWh", "Short kWh", "Remarks"
    sheet.add(*columns, style="heading", figures=range(3, 6))
    for part in statement.locations:
        for one in part.sittings:
            about = part.name, wording.event(one), wording.when(one)
            sheet.add(*about, *one.counted_kwh, " ".join(wording.remarks(one)))
    sheet.skip()
    sheet.say(wording.SHORTFALL, "note")


def _loads(sheet: _Sheet, days: Iterable[EventDay]) -> None:
    """A printed page for each event: its chart, and the hours that it is drawn from."""
    ends = []
    for day in days:
        sitting = day.sitting
        sheet.say(f"{sitting.row.location}: {wording.event(sitting)}", "title")
        sheet.say(" ".join([f"{wording.when(sitting)}.", *wording.remarks(sitting)]))
        sheet.say(wording.target(sitting), "note")
        has_load, top = any(kw is not None for kw in day.loads_kw.values()), sheet.line
        sheet.skip(_CHART_ROWS if has_load else 0)
        names = *(name for name, _ in _BARS.values()), *_LEVELS, "Minutes", "Owed", "Delivered"
        sheet.add("Hour from", *names, "Meter data", style="heading", figures=range(1, 10))
        first = sheet.line
        for column in load_chart.columns(day):
            sheet.add(*_hour(day, column))
        if has_load:
            sheet.sheet.insert_chart(top, 0, _chart(sheet, day, range(first, sheet.line)))
        sheet.skip()
        ends.append(sheet.line)
    sheet.sheet.set_h_pagebreaks(ends)


def _hour(day: EventDay, column: load_chart.Column) -> list[Value]:
    """A missing load is a blank cell, which the chart leaves as a gap."""
    start, kind = column.minutes.start, column.kind if column.kind in _BARS else "aside"
    hour = next((one for one in day.sitting.hours if one.start == start), None)
    return [
        wording.time(start),
        *(column.load_kw if bar == kind else None for bar in _BARS),
        *((hour.target_kw, hour.comparison_kw) if hour else (None, None)),
        day.sitting.peak_kw,
        *((hour.minutes, hour.owed_kw, hour.delivered_kw) if hour else (None, None, None)),
        "missing" if column.load_kw is None else None,
    ]


def _chart(sheet: _Sheet, day: EventDay, rows: range) -> Any:
    def series(column: int) -> dict[str, object]:
        return {
            "name": [sheet.name, rows.start - 1, column],
            "categories": [sheet.name, rows.start, 0, rows[-1], 0],
            "values": [sheet.name, rows.start, column, rows[-1], column],
        }

    bars = sheet.book.add_chart({"type": "column", "subtype": "stacked"})
    for column, (_, colour) in enumerate(_BARS.values(), 1):
        bars.add_series(series(column) | {"fill": {"color": colour}, "gap": 40})
    lines = sheet.book.add_chart({"type": "line"})
    is_compared = any(hour.comparison_kw is not None for hour in day.sitting.hours)
    for column, (name, dashes) in enumerate(_LEVELS.items(), 1 + len(_BARS)):
        look: dict[str, object] = {"line": {"color": "#1B2430", "width": 1.25, "dash_type": dashes}}
        if name != "Peak":
            # A line through a single hour would not show.
            colours = {"fill": {"color": "#1B2430"}, "border": {"color": "#1B2430"}}
            shape = "square" if name == "Target" else "circle"
            look["marker"] = {"type": shape, "size": 4} | colours
        if is_compared or name != "Comparison":
            lines.add_series(series(column) | look)
    bars.combine(lines)
    grid = {"visible": True, "line": {"color": "#E7EBEF"}}
    bars.set_y_axis({"name": "kW", "num_format": "#,##0", "major_gridlines": grid})
    bars.set_x_axis({"interval_unit": 3, "label_position": "low"})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 1080, "height": 20 * _CHART_ROWS - 10})
    return bars
