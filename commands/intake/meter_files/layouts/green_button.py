"""Green Button (ESPI) feeds. Unit, multiplier and flow direction are found by following links."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element

from commands.intake.files import Remarks, fault_in, problem_of, quoted
from commands.intake.meter_cells import length_fault
from commands.intake.meter_files.layouts import espi
from commands.intake.meter_files.opening import Document, Xml
from commands.intake.meter_files.request import (
    NO_UNIT,
    UNITS,
    Channel,
    Extracted,
    Flow,
    MeterOptions,
    Stamped,
    Unit,
)
from commands.intake.meter_files.tables.notes import says_estimated, says_missing
from ledger.errors import Doubt, Problem, Refused, listed
from ledger.grouping import grouped

_SECONDS = range(631_152_000, 4_133_980_800)  # 1990 to 2100
_TOTALS = "running totals"
_UNTYPED = Element("ReadingType")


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
    flow: Flow
    unit: Unit
    multiplier: int
    reading_type: Element
    blocks: list[Element]


def _left_out(message: str, why: str) -> str | Doubt:
    advice = "Give --cumulative to take their differences."
    return Doubt(message, advice, {"cumulative": ()}) if why == _TOTALS else message


def fits(document: Document) -> bool:
    return isinstance(document, Xml)


def extract(document: Xml, options: MeterOptions, remarks: Remarks) -> Extracted:
    file, feed = document.name, _Feed(document, options, remarks)
    try:
        by_meter = grouped(feed.channels(), lambda channel: channel.meter)
    except ValueError as error:
        raise Refused(problem_of(fault_in(error), file)) from None
    if not by_meter:
        message = "It has no Green Button readings of electricity."
        raise Refused(*remarks.warnings, Problem(message, file))
    if options.column is not None and options.column not in by_meter:
        message = f"It has no usage point {options.column}, only {listed(by_meter)}."
        raise Refused(Problem(message, file))
    meters = options.chosen(list(by_meter), file, remarks)
    used = [channel for meter in meters for channel in by_meter[meter]]
    is_typed = all(channel.reading_type is not _UNTYPED for channel in used)
    if (options.unit and is_typed) or options.stamp or options.tz:
        remarks.warn("A Green Button file gives its own unit and times, which stand.", file)
    series = {
        Channel(meter, options.kind, flow): values
        for meter in meters
        for flow, values in feed.flows(by_meter[meter]).items()
        if values
    }
    units = dict.fromkeys(f"{c.unit.name} × 10^{c.multiplier}" for c in used)
    account = {
        "layout": "Green Button XML" + (f", usage point {listed(meters)}" if any(meters) else ""),
        "unit": listed(units) + (", from its ReadingType" if is_typed else ""),
        "convention": "each interval's own start, in UTC",
        "rows": f"{sum(map(len, series.values())):,} IntervalReading elements, counted as rows",
    }
    return Extracted(series=series, convention="begin", minutes=options.minutes, account=account)


class _Feed:
    def __init__(self, document: Xml, options: MeterOptions, remarks: Remarks) -> None:
        self._root, self._file = document.root, document.name
        self._options, self._remarks = options, remarks
        readings = self._root.iterfind(".//{*}IntervalReading")
        self._rows = {id(element): row for row, element in enumerate(readings, 1)}

    def channels(self) -> Iterator[_Channel]:
        for point, kind, blocks in _linked(self._root):
            name = point.address.rpartition("/")[2] if point else ""
            if kind is _UNTYPED:
                yield _Channel(name, Flow.DELIVERED, self._told_unit(), 0, kind, blocks)
            elif why := self._not_use(point, kind):
                message = f"A channel of {name or 'it'} is not electric use by interval ({why})"
                self._warn(_left_out(f"{message}, and is left out.", why))
            else:
                flow = espi.FLOWS[_integer(kind, "flowDirection") or 0]
                unit = espi.UNIT_CODES[_integer(kind, "uom") or 0]
                multiplier = _integer(kind, "powerOfTenMultiplier") or 0
                yield _Channel(name, flow, unit, multiplier, kind, blocks)

    def _told_unit(self) -> Unit:
        stated = UNITS.get(self._root.findtext(".//{*}unitOfMeasure", "").strip().casefold())
        if (unit := self._options.told_unit() or stated) is None:
            raise ValueError(NO_UNIT)
        return unit

    def _not_use(self, point: _Entry | None, kind: Element) -> str | None:
        if point and (service := _integer(point.content, "kind")):
            return f"service kind {service}"
        allowed = {"uom": set(espi.UNIT_CODES), "flowDirection": set(espi.FLOWS)}
        for tag, known in allowed.items():
            if (code := _integer(kind, tag) or 0) not in known:
                return f"{tag} {code}"
        if abs(multiplier := _integer(kind, "powerOfTenMultiplier") or 0) > 9:
            return f"powerOfTenMultiplier {multiplier}"
        is_total = _integer(kind, "accumulationBehaviour") in espi.RUNNING_TOTALS
        for tag, codes in espi.READING_TYPE.items():
            code = _integer(kind, tag) or 0
            if code in codes.of_use or (is_total and tag == "accumulationBehaviour"):
                continue
            if code in codes.others:
                return f"{tag} {code}"
            self._warn(f"The {tag} {code} is not a known code. Its readings are taken as use.")
        if is_total and not self._options.cumulative:
            return _TOTALS
        if self._options.cumulative and not is_total and _integer(kind, "accumulationBehaviour"):
            return f"not the running totals that {self._options.called('cumulative')} asks for"
        return None

    def flows(self, channels: list[_Channel]) -> dict[Flow, list[Stamped]]:
        """Energy stands over demand, and a meter's own net over ours, each for its own times."""
        channels = [c for c in channels if any(map(_is_within_an_hour, c.blocks))] or channels
        ranks = grouped(channels, lambda c: (not c.unit.is_energy, c.flow is not Flow.NET))
        flows: dict[Flow, list[Stamped]] = {flow: [] for flow in Flow}
        for rank in sorted(ranks):
            taken = grouped((one for own in flows.values() for one in own), _hour)
            for channel in ranks[rank]:
                flows[channel.flow] += (
                    one
                    for one in self._readings(channel)
                    if not any(_overlap(one, other) for other in taken.get(_hour(one), ()))
                )
        if clocks := [one.clock for one in flows[Flow.EXPORTED]]:
            first, last = min(clocks), max(clocks)
            paired = grouped(flows[Flow.DELIVERED], lambda one: first <= one.clock <= last)
            if paired[False]:
                self._warn("Export is metered for only part of the time, and is netted only then.")
            flows[Flow.DELIVERED], flows[Flow.NET] = paired[True], flows[Flow.NET] + paired[False]
        return flows

    def _readings(self, channel: _Channel) -> Iterator[Stamped]:
        for block in channel.blocks:
            usual = _integer(channel.reading_type, "intervalLength")
            usual = usual or _integer(block, "secondsPerInterval")
            for element in block.iterfind("{*}IntervalReading"):
                try:
                    yield self._reading(channel, element, usual)
                except ValueError as error:
                    self._remarks.problem(str(error), self._file, self._rows[id(element)])

    def _reading(self, channel: _Channel, element: Element, usual: int | None) -> Stamped:
        start, text = _integer(element, "start"), element.findtext("{*}value", "").strip()
        seconds, row = _integer(element, "duration") or usual or 0, self._rows[id(element)]
        if start is None or start % 60 or seconds % 60 or start not in _SECONDS:
            raise ValueError(
                "The reading has no start or duration in whole minutes. Ask for a new file."
            )
        if seconds and (fault := length_fault(seconds // 60)):
            raise ValueError(fault)
        if text and not re.fullmatch(r"[-+]?[0-9]{1,15}(\.[0-9]{1,9})?", text):
            raise ValueError(f"The reading's value, {quoted(text)}, is not a number.")
        failed, estimated = self._quality(channel, element, row)
        value = Decimal(text).scaleb(channel.multiplier) if text and not failed else None
        clock = datetime.fromtimestamp(start, UTC).replace(tzinfo=None)
        return Stamped(row, clock, UTC, seconds // 60 or None, value, channel.unit, estimated)

    def _quality(self, channel: _Channel, element: Element, row: int) -> tuple[bool, bool]:
        """Whether a reading has failed, and whether it is estimated."""
        marks = [
            (e.text or "").strip() for e in element.iter() if e.tag.lower().endswith("quality")
        ]
        default = channel.reading_type.findtext(".//{*}defaultQuality", "").strip()
        failed = estimated = False
        for mark in [*filter(None, marks)] or filter(None, [default]):
            code = int(mark) if re.fullmatch("[0-9]{1,9}", mark) else None
            if code in espi.FAILED or says_missing(mark):
                failed = True
                self._warn(f"Readings of quality {mark} failed a check, and stay missing.", row)
            elif code in espi.ESTIMATED or says_estimated(mark):
                estimated = True
            elif code not in espi.SOUND and mark.casefold() not in ("actual", "valid", "raw"):
                message = f"The quality {quoted(mark)} is not a known code."
                self._warn(f"{message} Its readings are taken as they are.", row)
        return failed, estimated and not failed

    def _warn(self, message: str | Doubt, row: int | None = None) -> None:
        self._remarks.warn_once(message, self._file, row)


def _hour(one: Stamped) -> datetime:
    return one.clock.replace(minute=0)


def _overlap(one: Stamped, other: Stamped) -> bool:
    ends = (s.clock + timedelta(minutes=s.minutes or 1) for s in (one, other))
    return max(one.clock, other.clock) < min(ends)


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


def _linked(root: Element) -> Iterator[tuple[_Entry | None, Element, list[Element]]]:
    """Each channel's usage point, its ReadingType and its blocks."""
    points, meters, types = (
        _entries(root, k) for k in ("UsagePoint", "MeterReading", "ReadingType")
    )
    blocks: dict[int | None, list[Element]] = defaultdict(list)
    for entry in _entries(root, "IntervalBlock"):
        owners = [index for index, meter in enumerate(meters) if meter.holds(entry)]
        owner = owners[0] if owners else 0 if len(meters) == 1 else None
        blocks[owner] += entry.content.iterfind("{*}IntervalBlock")
    if not types:
        types = [_Entry(defaultdict(list), one) for one in root.iterfind(".//{*}ReadingType")]
        types = types or [_Entry(defaultdict(list), _UNTYPED)]
    if not blocks and (
        bare := [one for one in root.iter() if one.find("{*}IntervalReading") is not None]
    ):
        blocks[None] = bare
    for owner, own in blocks.items():
        meter = None if owner is None else meters[owner]
        linked = [t for t in types if meter and t.address in meter.links["related"]] or types
        above = [point for point in points if meter and point.holds(meter)] or points
        if len(linked) != 1 or len(above) > 1:
            raise ValueError(
                "Its links do not say which ReadingType and UsagePoint some readings belong to, "
                "so their unit is unknown. Ask its maker for the whole feed."
            )
        yield above[0] if above else None, linked[0].content, own


def _is_within_an_hour(block: Element) -> bool:
    seconds = block.findtext("{*}IntervalReading/{*}timePeriod/{*}duration", "").strip()
    return not re.fullmatch("[0-9]{1,12}", seconds) or int(seconds) <= 3600


def _integer(element: Element, tag: str) -> int | None:
    return _whole(element.findtext(f".//{{*}}{tag}", ""))


def _whole(text: str) -> int | None:
    if text.strip() and not re.fullmatch(r"[-+]?[0-9]{1,15}", text.strip()):
        raise ValueError(f"{quoted(text)} stands where a whole number belongs. Ask for a new file.")
    return int(text) if text.strip() else None
