"""Rows of text cells, from a delimited file in any encoding or from a workbook's sheet."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from commands.intake import limits
from commands.intake.files import Dialect, File, Remarks, problem_of
from ledger.errors import Doubt, Problem, Refused
from ledger.events import Source

NumberedRow = tuple[int, list[str]]

HEAD_ROWS = 200
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(rb"(?i)<(?:html|!doctype html|table|(?:ss:)?workbook)\b")
_SEPARATORS = "\t;,|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Sheet:
    name: str
    """What to call it in a message."""
    title: str
    source: Source
    rows: Callable[[], Iterator[NumberedRow]]
    """The rows that are not empty, trimmed, and numbered as a spreadsheet would show them."""
    separator: str = ","
    utf8: bytes = b""
    """The whole text of a delimited file."""

    def head(self) -> list[NumberedRow]:
        return list(islice(self.rows(), HEAD_ROWS))


def squashed(heading: str) -> str:
    """A heading without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", heading).casefold()


def is_workbook(file: File) -> bool:
    return file.content.startswith((b"PK\x03\x04", OLD_WORKBOOK)) or is_markup(file)


def is_markup(file: File) -> bool:
    """Whether a file is a web page, or a workbook in Excel's XML of 2003."""
    start = file.content[:4000].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()
    return start.startswith(b"<") and _MARKUP.search(start) is not None


def text_sheet(
    file: File, dialect: Dialect, remarks: Remarks, expected: Collection[str] = ()
) -> Sheet:
    """A delimited file. Headings that are expected in it help to find its separator."""
    utf8 = as_utf8(file, dialect, remarks)
    declared = re.match(rb'"?sep=([\t;,|])"?[ \t;,]*\r?\n', utf8[:80])
    if declared:
        separator, utf8 = declared[1].decode(), b"\n" + utf8[declared.end() :]
    else:
        separator = _separator(utf8[: limits.MIB].decode(errors="ignore"), expected)
    title = file.name.rpartition(".")[0] or file.name
    return Sheet(
        file.name, title, file.source, lambda: _rows(file.name, utf8, separator), separator, utf8
    )


def as_utf8(file: File, dialect: Dialect, remarks: Remarks) -> bytes:
    content = file.content
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content.startswith(codecs.BOM_UTF8):
        marked = "utf-8"
    encoding = marked or _unmarked_utf16(content) or dialect.encoding
    if encoding is not None or not content.isascii():
        content = _decoded(file, encoding, remarks).lstrip("\ufeff").encode()
    if b"\0" in content:
        raise Refused(Problem("It is not text. Save it as CSV or .xlsx.", file.name))
    if b"\r" in content:
        content = re.sub(
            rb"\r+\n|\r", b"\n", content.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n")
        )
    return content.removesuffix(b"\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(start) >= 4 and high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _decoded(file: File, encoding: str | None, remarks: Remarks) -> str:
    try:
        text = file.content.decode(encoding or "utf-8")
        text.encode()
    except LookupError:
        raise Refused(f"{encoding} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        row = file.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding is not None:
            advice = "Save it as UTF-8, or give its --encoding."
            doubt = Doubt(f"It is not {encoding} text.", advice, {"encoding": ()})
            raise Refused(problem_of(doubt, file.name, row)) from None
        cause = "It is not UTF-8, so it is read as Windows-1252."
        doubt = Doubt(cause, "If names look wrong, give --encoding.", {"encoding": ()})
        remarks.warn(doubt, file.name, row)
        return _decoded(file, "cp1252", remarks)
    return text


def _separator(start: str, expected: Collection[str]) -> str:
    def fitness(separator: str) -> tuple[int, int]:
        try:
            reader = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
            rows = list(islice(reader, HEAD_ROWS))
        except csv.Error:
            return -1, 0
        headings = (sum(squashed(cell) in expected for cell in row) for row in rows if expected)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(headings, default=0), max(widths.values(), default=0)

    best = max(_SEPARATORS, key=fitness)
    return best if fitness(best)[1] else ","


def _rows(name: str, utf8: bytes, separator: str) -> Iterator[NumberedRow]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > limits.COLUMNS:
                message = f"It has over {limits.COLUMNS:,} columns, the limit. Split the file."
                raise Refused(Problem(message, name, number))
            if any(trimmed := [cell.strip() for cell in cells]):
                if reader.line_num > number and _swallows_rows(cells, separator):
                    message = (
                        "A quotation mark is not closed, so later rows run into this one. Close it."
                    )
                    raise Refused(Problem(message, name, number))
                yield number, trimmed
    except csv.Error:
        message = (
            f"A field is longer than {limits.FIELD_CHARACTERS:,} characters, the limit. Look for "
            "a quotation mark that is not closed."
        )
        raise Refused(Problem(message, name, number + 1)) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a field that runs over several lines has what looks like a whole row in it."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in later_lines)
