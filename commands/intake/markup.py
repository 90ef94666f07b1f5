"""The tables of a web page, or of Excel's XML of 2003. Portals save both under the name .xls."""

import re
from html.parser import HTMLParser

from commands.intake import limits
from commands.intake.files import Dialect, File, Remarks, check_size
from commands.intake.sheets import NumberedRow, as_utf8
from ledger.errors import Problem, Refused, harmless

_BREAKS = ("p", "div", "br", "caption", "h1", "h2", "h3", "h4", "table")


def tables_in(file: File) -> list[tuple[str, list[NumberedRow]]]:
    check_size(file.name, len(file.content), limits.WORKBOOK_BYTES)
    parser = _Tables(file.name)
    parser.feed(as_utf8(file, Dialect(), Remarks()).decode())
    parser.close()
    parser.end_row()
    return parser.sheets


class _Tables(HTMLParser):
    """A page is one sheet, in which the text between tables makes title rows."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.sheets: list[tuple[str, list[NumberedRow]]] = [("page", [])]
        self._file, self._number, self._count = file, 0, 0
        self._row: list[list[str]] = []
        self._after = 0
        self._spanning: dict[int, tuple[int, list[str]]] = {}
        self._in_row = self._hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {k.removeprefix("ss:"): v or "" for k, v in attrs}
        if tag == "worksheet":
            self.end_row()
            self.sheets.append((harmless(given.get("name", "")), []))
            self._number = 0
        elif tag in ("tr", "row"):
            self.end_row()
            self._in_row = True
        elif tag in ("td", "th", "cell"):
            self._cell(given)
        elif tag in _BREAKS:
            self.handle_data(" ") if self._in_row else self.end_row()
        if tag in ("script", "style", "title", "xml", "documentproperties", "worksheetoptions"):
            self._hidden = True
        elif tag in ("body", "table", "worksheet"):
            self._hidden = False

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("tr", "row", "table"):
            self.end_row()
        elif tag in ("script", "style", "title"):
            self._hidden = False

    def handle_data(self, data: str) -> None:
        if self._hidden or not (self._row or data.strip()):
            return
        if not self._row:
            self._row.append([])
        self._row[-1].append(data)

    def _cell(self, given: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(given[name]) if re.fullmatch("[0-9]{1,4}", given.get(name, "")) else 0

        self._row += [[] for _ in range(max(self._after, count("index") - 1 - len(self._row)))]
        while (above := self._spanning.get(len(self._row))) and above[0] > self._number:
            self._row.append(above[1])
        self._row.append([])
        if count("rowspan") > 1:
            self._spanning[len(self._row) - 1] = self._number + count("rowspan"), self._row[-1]
        self._after = max(count("colspan") - 1, count("mergeacross"))
        if len(self._row) > limits.COLUMNS or self._count > limits.WORKBOOK_CELLS:
            message = f"It has over {limits.WORKBOOK_CELLS:,} cells or {limits.COLUMNS:,} columns"
            raise Refused(Problem(f"{message}, the limit. Use CSV.", self._file))

    def end_row(self) -> None:
        cells = [" ".join("".join(parts).split()) for parts in self._row]
        self._number += self._in_row or any(cells)
        self._count += len(cells)
        if any(cells):
            self.sheets[-1][1].append((self._number, cells))
        self._row, self._after, self._in_row = [], 0, False
