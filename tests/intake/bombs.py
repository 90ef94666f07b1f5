"""Small files that would take a great deal of time or memory to read."""

import io
import random
import zipfile

from drledger import File
from tests.intake.saved_books import workbook

MAIN = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def repacked(part, start, unit, count, end, *, padding=0):
    """A workbook in which one part repeats something. Padding makes it seem loosely packed."""
    plain = zipfile.ZipFile(io.BytesIO(workbook({"years": [["delivery_year"]]}).content))
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in set(plain.namelist()) - {part}:
            content = plain.read(name)
            if name == "[Content_Types].xml" and part == STRINGS:
                kind = (
                    "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
                )
                content = content.replace(
                    b"</Types>",
                    f'<Override PartName="/{part}" ContentType="{kind}"/></Types>'.encode(),
                )
            archive.writestr(name, content)
        archive.writestr("padding", random.Random(0).randbytes(padding))
        with archive.open(part, "w") as file:
            file.write(start)
            for _ in range(count // 1000):
                file.write(unit * 1000)
            file.write(end)
    return File("book.xlsx", packed.getvalue())


def long_row(count, cell=b"<c/>", **options):
    start, end = b"<worksheet %s><sheetData><row>" % MAIN, b"</row></sheetData></worksheet>"
    return repacked(SHEET, start, cell, count, end, **options)


def shared_strings(count, string=b"<si><t>a</t></si>", **options):
    return repacked(STRINGS, b"<sst %s>" % MAIN, string, count, b"</sst>", **options)


def empty_elements(count, encoding="utf-8"):
    return File("feed.xml", f"<feed>{'<a/>' * count}</feed>".encode(encoding))
