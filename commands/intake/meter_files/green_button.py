"""Green Button (ESPI) feeds. Unit, multiplier and flow direction are found by following links."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from commands.intake import limits
from commands.intake.files import File, Remarks, check_size, quoted
from commands.intake.meter_files.meters import locations_for, netted
from commands.intake.meter_files.request import UNITS, Metered, MeterOptions, Understood, Unit
from commands.intake.packing import length_fault
from ledger.errors import Problem, Refused, listed
from ledger.meter import Measure

_UNIT_CODES = {72: UNITS["wh"], 38: UNITS["w"]}
_DELIVERED, _NET, _EXPORTED = 1, 4, 19
_ESTIMATED = {8, 9, 12}
_REGISTER_TOTALS = {1, 2, 3, 9}
_SECONDS = range(631_152_000, 4_133_980_800)  # 1990 to 2100


def is_xml(file: File) -> bool:
    return file.content[:400].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().startswith(b"<")


@dataclass(frozen=True)
class _Entry:
    links: dict[str, list[str]]
    content: Element

    @property
    def address(self) -> str:
        return next(iter(self.links["self"]), "")

    def holds(self, other: "_Entry") -> bool:
        """Whether another entry hangs under this one."""
        related = self.links["related"]
        return (
            other.address in related
            or any(link in related for link in other.links["up"])
            or (bool(self.address) and other.address.startswith(f"{self.address}/"))
        )


@dataclass(frozen=True)
class _Channel:
    meter: str
    flow: int
    unit: Unit
    multiplier: int
    reading_type: Element
    blocks: list[Element]


def read_green_button(file: File, options: MeterOptions, remarks: Remarks) -> Understood:
    root = _parse(file)
    try:
        channels = list(_channels(root, file.name, remarks))
    except ValueError as error:
        raise Refused(Problem(str(error), file.name)) from None
    meters = list(dict.fromkeys(channel.meter for channel in channels))
    if not meters:
        raise Refused(
            *remarks.warnings, Problem("It has no Green Button readings of electricity.", file.name)
        )
    if options.column is not None:
        if options.column not in meters:
            raise Refused(
                Problem(
                    f"It has no usage point {options.column}, only {listed(meters)}.", file.name
                )
            )
        meters = [options.column]
    locations = locations_for(meters, options.location, file.name)
    if options.unit or options.stamp or options.tz:
        remarks.warn("A Green Button file gives its own unit and times, which stand.", file.name)

    numbers = {id(r): n for n, r in enumerate(root.iterfind(".//{*}IntervalReading"), 1)}
    flows: dict[int, list[Metered]] = defaultdict(list)
    used = [c for meter in locations for c in _preferred([c for c in channels if c.meter == meter])]
    for channel in used:
        for element in (
            r for block in channel.blocks for r in block.iterfind("{*}IntervalReading")
        ):
            try:
                location, row = locations[channel.meter], numbers[id(element)]
                flows[channel.flow].append(_reading(channel, element, location, options.kind, row))
            except ValueError as error:
                remarks.problem(str(error), file.name, numbers[id(element)])
    readings = [*flows[_DELIVERED], *flows[_NET]]
    if options.kind is Measure.GENERATION and not readings:
        readings = flows[_EXPORTED]
    else:
        readings = list(netted(readings, flows[_EXPORTED], file.name, remarks))
    netting = ", export netted against delivery" if flows[_EXPORTED] else ""
    units = dict.fromkeys(f"{c.unit.name} × 10^{c.multiplier}" for c in used)
    account = {
        "layout": f"Green Button XML, usage point {listed(locations)}{netting}",
        "unit": f"{listed(units)}, from its ReadingType",
        "convention": "each interval's own start, in UTC",
        "rows": f"{sum(map(len, flows.values())):,} IntervalReading elements, counted as rows",
    }
    return Understood(readings, account)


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


def _entries(root: Element, kind: str) -> list[_Entry]:
    found = []
    for entry in root.iterfind(".//{*}entry"):
        if (content := entry.find(f"{{*}}content/{{*}}{kind}/..")) is not None:
            links: dict[str, list[str]] = defaultdict(list)
            for link in entry.iterfind("{*}link"):
                links[link.get("rel", "")].append(_address(link.get("href", "")))
            found.append(_Entry(links, content))
    return found


def _address(href: str) -> str:
    """A link without its server, since feeds mix whole and relative ones."""
    return re.sub(r"^.*?/resource/", "", href.strip()).strip("/")


def _channels(root: Element, file: str, remarks: Remarks) -> Iterator[_Channel]:
    points, meters, types = (
        _entries(root, k) for k in ("UsagePoint", "MeterReading", "ReadingType")
    )
    blocks: dict[int | None, list[Element]] = defaultdict(list)
    for entry in _entries(root, "IntervalBlock"):
        owners = [index for index, meter in enumerate(meters) if meter.holds(entry)]
        owner = owners[0] if owners else 0 if len(meters) == 1 else None
        blocks[owner] += entry.content.iterfind("{*}IntervalBlock")
    for owner, own in blocks.items():
        meter = None if owner is None else meters[owner]
        linked = [t for t in types if meter and t.address in meter.links["related"]] or types
        above = [point for point in points if meter and point.holds(meter)] or points
        if len(linked) != 1 or len(above) > 1:
            raise ValueError(
                "Its links do not say which ReadingType and UsagePoint some readings belong to, "
                "so their unit is unknown. Ask its maker for the whole feed."
            )
        kind, name = linked[0].content, above[0].address.rpartition("/")[2] if above else ""
        unit, flow = _UNIT_CODES.get(_integer(kind, "uom") or 0), _integer(kind, "flowDirection")
        multiplier = _integer(kind, "powerOfTenMultiplier") or 0
        is_electric = not (above and _integer(above[0].content, "kind"))
        is_total = _integer(kind, "accumulationBehaviour") in _REGISTER_TOTALS
        if (
            unit
            and is_electric
            and not is_total
            and abs(multiplier) <= 9
            and (flow or _DELIVERED) in (_DELIVERED, _NET, _EXPORTED)
        ):
            yield _Channel(name, flow or _DELIVERED, unit, multiplier, kind, own)
        else:
            remarks.warn(
                f"A channel of {name or 'it'} is not electric use by interval, and is left out.",
                file,
            )


def _preferred(channels: list[_Channel]) -> list[_Channel]:
    """Energy over peak demand, a meter's own net over ours, and intervals over daily totals."""
    for better in (
        lambda channel: any(_is_within_an_hour(block) for block in channel.blocks),
        lambda channel: channel.unit.is_energy,
        lambda channel: channel.flow == _NET,
    ):
        channels = list(filter(better, channels)) or channels
    return channels


def _is_within_an_hour(block: Element) -> bool:
    seconds = block.findtext("{*}IntervalReading/{*}timePeriod/{*}duration", "").strip()
    return not re.fullmatch("[0-9]{1,12}", seconds) or int(seconds) <= 3600


def _reading(
    channel: _Channel, element: Element, location: str, kind: Measure, row: int
) -> Metered:
    start, value = _integer(element, "start"), element.findtext("{*}value", "").strip()
    seconds = _integer(element, "duration") or _integer(channel.reading_type, "intervalLength")
    if start is None or seconds is None or start % 60 or seconds % 60 or start not in _SECONDS:
        raise ValueError(
            "The reading has no start or duration in whole minutes. Ask for a new file."
        )
    if fault := length_fault(seconds // 60):
        raise ValueError(fault)
    if value and not re.fullmatch(r"[-+]?[0-9]{1,15}(\.[0-9]{1,9})?", value):
        raise ValueError(f"The reading's value, {quoted(value)}, is not a number.")
    kw = (
        channel.unit.to_kw(Decimal(value).scaleb(channel.multiplier), seconds // 60)
        if value
        else None
    )
    qualities = {_whole(q.text or "") for q in element.iterfind(".//{*}quality")}
    qualities = qualities or {_integer(channel.reading_type, "defaultQuality")}
    return Metered(
        location, kind, start // 60, seconds // 60, kw, bool(qualities & _ESTIMATED), row
    )


def _integer(element: Element, tag: str) -> int | None:
    return _whole(element.findtext(f".//{{*}}{tag}", ""))


def _whole(text: str) -> int | None:
    if text.strip() and not re.fullmatch(r"[-+]?[0-9]{1,15}", text.strip()):
        raise ValueError(f"{quoted(text)} stands where a whole number belongs. Ask for a new file.")
    return int(text) if text.strip() else None
