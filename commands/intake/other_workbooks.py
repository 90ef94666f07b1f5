"""Excel's old .xls, and OpenDocument's .ods."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from commands.intake import limits
from commands.intake.files import File
from ledger.errors import Problem, Refused


def values_in(file: File) -> Iterator[tuple[str, list[list[Any]]]]:
    if file.content.startswith(b"PK"):
        _Extent(file).check()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        for title in workbook.sheet_names:
            yield title, workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # The library's, which is no Exception.
            raise
        raise ValueError(error) from None


class _Extent:
    """A cell of an .ods may say that it is repeated, and the library would make every copy."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._cells = self._rows = self._columns = self._width = self._height = 0

    def check(self) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.StartDoctypeDeclHandler = self._doctype
        with zipfile.ZipFile(io.BytesIO(self._file.content)) as z, z.open("content.xml") as part:
            parser.ParseFile(part)

    def _start(self, name: str, given: dict[str, str]) -> None:
        if name == "table:table":
            self._cells += self._width * self._height
            self._rows = self._width = self._height = 0
        elif name == "table:table-row":
            self._rows += abs(int(given.get("table:number-rows-repeated", 1)))
            self._columns = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self._columns += abs(int(given.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") for key in given):
                self._width, self._height = max(self._width, self._columns), self._rows
            elif "table:formula" in given:
                self._refuse(
                    f"A formula in row {self._rows} has never been calculated. Open the workbook "
                    "in a spreadsheet program, and save it."
                )
            if self._cells + self._width * self._height > limits.WORKBOOK_CELLS:
                self._refuse(f"It has over {limits.WORKBOOK_CELLS:,} cells, the limit. Use CSV.")

    def _doctype(self, *_: object) -> None:
        self._refuse("It declares a DTD, which could expand without limit. Save it as CSV.")

    def _refuse(self, message: str) -> None:
        raise Refused(Problem(message, self._file.name))
