"""The first step: a file as a table, or as XML."""

import io
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from commands.intake import limits
from commands.intake.files import File, Remarks, check_size, problem_of
from commands.intake.meter_files.request import MeterOptions
from commands.intake.meter_files.tables.grid import Grid, grid_of, has_readings
from commands.intake.sheets import Sheet, is_workbook, squashed, text_sheet
from commands.intake.workbooks import sheets_of
from ledger.errors import Doubt, Problem, Refused, listed
from ledger.events import Source


@dataclass(frozen=True)
class Xml:
    name: str
    source: Source
    root: Element


Document = Grid | Xml


def opened(file: File, options: MeterOptions, remarks: Remarks) -> Document:
    if is_workbook(file):
        return grid_of(_sheet(file, options.sheet))
    if file.content[:400].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().startswith(b"<"):
        return Xml(file.name, file.source, _parse(file))
    return grid_of(text_sheet(file, options.dialect, remarks))


def _sheet(file: File, wanted: str | None) -> Sheet:
    sheets = [sheet for sheet in sheets_of(file) if sheet.head()]
    if wanted is not None:
        chosen = [sheet for sheet in sheets if sheet.title == wanted]
        chosen = chosen or [sheet for sheet in sheets if squashed(sheet.title) == squashed(wanted)]
    else:
        chosen = [sheet for sheet in sheets if len(sheets) == 1 or has_readings(sheet)]
    if len(chosen) != 1:
        titles = [sheet.title for sheet in sheets]
        known = listed(titles, 20) or "it has none with anything on it"
        advice = f"Choose one of its sheets with --sheet: {known}."
        doubt = Doubt("No one sheet is plainly that of the readings.", advice, {"sheet": titles})
        raise Refused(problem_of(doubt, file.name))
    return chosen[0]


def _parse(file: File) -> Element:
    check_size(file.name, len(file.content), limits.XML_BYTES)
    if _elements(file.content) > limits.XML_ELEMENTS:
        message = f"It has over {limits.XML_ELEMENTS:,} elements, the limit. Split it."
        raise Refused(Problem(message, file.name))
    try:
        root = ElementTree.parse(io.BytesIO(file.content.lstrip()), forbid_dtd=True).getroot()
    except DefusedXmlException:
        message = "It declares a DTD or entities, which could expand without limit. Remove them."
        raise Refused(Problem(message, file.name)) from None
    except (ParseError, ValueError, LookupError) as error:
        message = f"It is not well-formed XML ({error}). Download it again."
        raise Refused(Problem(message, file.name)) from None
    assert root is not None
    return root


def _elements(content: bytes) -> int:
    """Every tag but the end tags, which an empty element does not have. It may be UTF-16."""
    narrow = content.replace(b"\0", b"")
    return narrow.count(b"<") - narrow.count(b"</")
