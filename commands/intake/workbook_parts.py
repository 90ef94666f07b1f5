"""Opens a workbook so that each part is counted, in little memory, before the library parses it."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NoReturn
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.workbook import Workbook
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from commands.intake import limits
from commands.intake.files import File
from ledger.errors import Problem, Refused

_ROW, _STRING = f"{SHEET_MAIN_NS} row", f"{SHEET_MAIN_NS} si"
_ELEMENTS_IN_A_CELL = 8
_READINGS_OF_A_PART = 4


def open_workbook(file: File) -> Workbook:
    reader = _Reader(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive = _Archive(file)
    reader.read_manifest()
    manifest: Any = reader.package
    if (strings := manifest.find(SHARED_STRINGS)) is not None:
        archive.strings = strings.PartName[1:]
    reader.read()
    return reader.wb


class _Reader(ExcelReader):
    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """A chart has no cells."""


class _Archive(zipfile.ZipFile):
    """A part may have any name, so it is known by how the library asks for it."""

    def __init__(self, file: File) -> None:
        super().__init__(io.BytesIO(file.content))
        self.strings: str | None = None
        self._census, self._opened = _Census(file.name), Counter[object]()

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        self._check(name, None)
        return b"".join(self._chunks(name))

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        self._check(name, _STRING if name == self.strings else _ROW)
        return super().open(name, *arguments, **options)

    def _check(self, name: str, unit: str | None) -> None:
        self._opened[name, unit] += 1
        if self._opened[name, unit] > _READINGS_OF_A_PART:
            raise ValueError(f"Several sheets are the one part {name}.")
        if self._opened[name, unit] == 1:
            self._census.glance(self._chunks(name), unit)
            self._census.take(self._chunks(name), unit)

    def _chunks(self, name: str) -> Iterator[bytes]:
        with super().open(name) as part:
            while chunk := part.read(limits.MIB):
                yield chunk


class _Census:
    """The library lets go of each unit, a row or a string, once it is read, and keeps the rest."""

    def __init__(self, file: str) -> None:
        self._file, self._cells, self._others = file, 0, 0
        self._unit: str | None = None
        self._units = self._depth = self._width = self._inside = 0

    def glance(self, chunks: Iterator[bytes], unit: str | None) -> None:
        """Count the tags as they are usually spelt, which is far quicker than parsing."""
        cells, strings = self._cells, 0
        for chunk in chunks:
            if unit == _ROW:
                cells += sum(map(chunk.count, (b"<c ", b"<c>", b"<c/")))
            elif unit == _STRING:
                strings += chunk.count(b"<si")
            if cells > limits.WORKBOOK_CELLS:
                self._refuse(limits.WORKBOOK_CELLS, "cells")
            if strings > limits.WORKBOOK_STRINGS:
                self._refuse(limits.WORKBOOK_STRINGS, "shared strings")

    def take(self, chunks: Iterator[bytes], unit: str | None) -> None:
        self._unit, self._units, self._depth = unit, 0, 0
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        with suppress(expat.ExpatError):  # The library will stop at the same place, if it parses.
            for chunk in chunks:
                parser.Parse(chunk)

    def _start(self, name: str, _: object) -> None:
        if self._depth:
            self._inside += 1
            if self._depth == 1:
                self._cell()
            if self._inside > limits.COLUMNS * _ELEMENTS_IN_A_CELL:
                self._refuse(limits.COLUMNS * _ELEMENTS_IN_A_CELL, "elements in a row or a string")
            self._depth += 1
        elif name == self._unit:
            self._units += 1
            self._depth, self._width, self._inside = 1, 0, 0
            if name == _ROW and self._units > limits.WORKBOOK_ROWS:
                self._refuse(limits.WORKBOOK_ROWS, "rows in a sheet")
            if self._units > limits.WORKBOOK_STRINGS:
                self._refuse(limits.WORKBOOK_STRINGS, "shared strings")
        else:
            self._others += 1
            if self._others > limits.WORKBOOK_OTHER_ELEMENTS:
                self._refuse(limits.WORKBOOK_OTHER_ELEMENTS, "styles, names and other elements")

    def _cell(self) -> None:
        if self._unit == _ROW:
            self._width += 1
            self._cells += 1
            if self._width > limits.COLUMNS:
                self._refuse(limits.COLUMNS, "cells in a row")
            if self._cells > limits.WORKBOOK_CELLS:
                self._refuse(limits.WORKBOOK_CELLS, "cells")

    def _end(self, _: str) -> None:
        if self._depth:
            self._depth -= 1

    def _doctype(self, *_: object) -> NoReturn:
        message = "It declares a DTD, which could expand without limit. Save it again, or as CSV."
        raise Refused(Problem(message, self._file))

    def _refuse(self, most: int, what: str) -> NoReturn:
        raise Refused(Problem(f"It has over {most:,} {what}, the limit. Use CSV.", self._file))
