"""What each column of a maker's table is: a time, a meter's name, a value, or a remark."""

import re
from dataclasses import dataclass, field

from commands.intake import times
from commands.intake.meter_files.request import UNITS, Convention, MeterOptions
from commands.intake.meter_files.tables.grid import Field, Grid, names_time
from commands.intake.meter_files.tables.notes import is_a_mark, names_other_kinds
from commands.intake.meter_files.tables.tidying import range_start
from commands.intake.meter_files.tables.vocabulary import (
    BEGIN,
    DELIVERED,
    END,
    EXPORTED,
    GENERATED,
    METER_HEADINGS,
    QUANTITY,
    REGISTER,
    convention_in,
    names_export,
    unit_in,
    vocabulary,
    words,
)
from commands.intake.numbers import is_number
from commands.intake.sheets import squashed
from commands.intake.totals import is_total
from ledger.calendar import DAY, HOUR
from ledger.errors import Doubt, listed
from ledger.meter import Measure

_NOT_A_LOAD = vocabulary(
    "cost price charge amount rate temp temperature humidity kvar kvarh kva kvah var reactive "
    "voltage volts amps pf factor miles id index unnamed row year month weekday multiplier "
    "quality status flag verified dst estimated"
)
_QUALIFIERS = vocabulary("outdoor outside air ambient relative dry bulb deg f c usd number no is")
_NOT_OF_THE_READING = vocabulary(
    "revision revised updated update modified created published posted loaded received processed "
    "bill billing billed export exported run inserted version retrieved downloaded"
)
_ZONE_HEADING = re.compile("(time)?zone|tz|(utc|gmt|tz)offset|.*(timezone|tz)(name|id)?")
_HOUR_WORDS = {"he", "hb", "hour", "hr"}
_HOUR_HEADING = _HOUR_WORDS | BEGIN | END | {"ept", "est", "utc", "local", "of", "day"}
_HOUR_LABEL = re.compile(
    r"(?P<word>he|hb|h|hr|hour|hourending|hourbeginning)?(?P<n>[0-9]{1,2})(?P<extra>\*|x|dst|b)?"
)
EXTRA_HOUR = 25


@dataclass(frozen=True)
class Slot:
    """A place in a day, as a column or an hour number gives it."""

    minute: int
    extra: bool = False
    """It is the hour that the autumn change adds."""


@dataclass
class Roles:
    start: Field
    clock: Field | None = None
    """The time of day, or the hour's number, where the date has a column to itself."""
    end: Field | None = None
    slots: dict[Field, Slot] = field(default_factory=dict)
    """In a row for each day, the column of each interval."""
    convention: Convention | None = None
    """What the file itself shows its times to mark."""
    meter: Field | None = None
    zone: Field | None = None
    unit: Field | None = None
    kind: Field | None = None
    minutes: Field | None = None
    direction: Field | None = None
    remarks: list[Field] = field(default_factory=list)
    values: list[Field] = field(default_factory=list)
    export: Field | None = None
    left_out: list[Field] = field(default_factory=list)
    """Columns of numbers that are not taken for readings."""

    @property
    def valued(self) -> list[Field]:
        """Every column that holds readings."""
        return [*self.values, *self.slots, *([self.export] if self.export else [])]


def hour_slot(text: str) -> Slot | None:
    """`HE14`, `14`, `HE02*`, `H2DST`. An hour 25 is the extra one, as the others are."""
    label = re.sub(r"\(?\b(?:k|m)?wh?\b\)?|[\s_()-]", "", text.casefold())
    if not (match := _HOUR_LABEL.fullmatch(label)) or int(match["n"]) > EXTRA_HOUR:
        return None
    return Slot(int(match["n"]) * HOUR, bool(match["extra"]) or int(match["n"]) == EXTRA_HOUR)


def _slot(heading: str) -> Slot | None:
    heading = _without_unit(heading)
    heading = range_start(heading) or heading
    extra = re.search(r" ?(\*|\(?dst\)?)$", heading.casefold())
    clock = heading[: extra.start()] if extra else heading
    if not times.is_clock(clock):
        return hour_slot(heading)
    try:
        stamp = times.parse(f"2000-01-01 {clock}").clock
    except ValueError:
        return None
    minute = (stamp.day - 1) * DAY + stamp.hour * HOUR + stamp.minute
    return Slot(minute, bool(extra))


def _without_unit(heading: str) -> str:
    return re.sub(r"(?i)[(\[]?(?<![a-z])[km]?wh?(?![a-z])[)\]]?", "", heading).strip(" _-")


def meter_name(column: Field) -> str:
    """The meter that a value column's heading names, or nothing if it only names a quantity."""
    said = set(words(re.sub(r"(?i)[0-9]+[ _-]?min[a-z]*", "", column.heading)))
    if said <= QUANTITY and len(column.heading) != 1:
        return ""
    return re.sub(r"(?i)[\s_-]+[km]?wh?$|\s*[(\[][km]?wh?[)\]]$", "", column.heading)


def slots_of(grid: Grid) -> dict[Field, Slot]:
    """The columns that are headed by a time of day."""
    slots = {f: slot for f in grid.fields if f.heading and (slot := _slot(f.heading))}
    if len(slots) < 23:
        return {f: slot for f, slot in slots.items() if re.match("h[eb]", f.heading.casefold())}
    return slots


def roles_of(grid: Grid, options: MeterOptions) -> Roles:
    slots = slots_of(grid)
    free = [column for column in grid.fields if column not in slots]
    roles = _time_roles(grid, options, free, bool(slots))
    if slots:
        _take_slots(grid, roles, slots)

    def take(*headings: str) -> Field | None:
        found = next(
            (f for h in headings for f in free if squashed(f.heading) == h and f.texts), None
        )
        free[:] = [f for f in free if squashed(f.heading) not in headings]
        return found

    chosen = None if options.column is None else _named(grid, options.column)
    free[:] = [column for column in free if column is not chosen]
    roles.zone = next(filter(_gives_zones, free), None)
    free[:] = [column for column in free if column is not roles.zone]
    roles.meter = take(*METER_HEADINGS)
    if options.meter is not None:
        holders = (f for f in grid.fields if options.meter in f.texts and _names_meters(f))
        roles.meter = next(holders, roles.meter)
    if options.location_column is not None:
        roles.meter = grid.field(options.location_column)
    roles.unit = take("unit", "units", "uom", "unitofmeasure", "usageunit")
    roles.kind = take("kind") or next(filter(names_other_kinds, free), None)
    roles.minutes = take("minutes", "intervalminutes", "intervallength", "duration", "interval")
    roles.direction = next(filter(_gives_directions, free), None)
    numeric = [f for f in free if f is not roles.meter and f.is_mostly(is_number)]
    roles.remarks = [f for f in free if (f.texts and f not in numeric) or is_a_mark(f)]
    roles.remarks = [f for f in roles.remarks if f is not roles.meter and not _has_unit(f)]
    if not slots:
        roles.values = [chosen] if chosen else _value_columns(grid, roles, numeric, free)
    if chosen and not slots and options.kind is Measure.LOAD:
        roles.export = _export_beside(chosen, numeric)
    if not (slots or chosen):
        _check_values(grid, roles, options)
    roles.remarks = [column for column in roles.remarks if column not in roles.values]
    used = (*roles.values, roles.export, *roles.remarks)
    roles.left_out = [column for column in numeric if column not in used]
    return roles


def _gives_zones(column: Field) -> bool:
    heading = squashed(column.heading)
    is_pjms = heading == "zone" and not column.is_mostly(
        re.compile("[ECMP][SDP]T|UTC|.*/.*").fullmatch
    )
    return bool(column.texts and _ZONE_HEADING.fullmatch(heading)) and not is_pjms


def _gives_directions(column: Field) -> bool:
    flows = DELIVERED | EXPORTED
    return column.is_mostly(lambda text: flows & set(words(text))) or (
        len(column.texts) < 10 and any(map(names_export, column.texts))
    )


def _names_meters(column: Field) -> bool:
    return squashed(column.heading) in METER_HEADINGS


def _named(grid: Grid, wanted: str) -> Field | None:
    """--column names a column, by its heading or its meter, or a meter of a long table."""
    if any(_names_meters(f) and wanted in f.texts for f in grid.fields):
        return None
    by_meter = [f for f in grid.fields if squashed(meter_name(f)) == squashed(wanted) != ""]
    return by_meter[0] if len(by_meter) == 1 and not grid.named(wanted) else grid.field(wanted)


def _export_beside(column: Field, others: list[Field]) -> Field | None:
    """The column of export that belongs with one of delivery."""
    if column.words & (EXPORTED | GENERATED | {"net"}):
        return None
    unit = unit_in(column.heading)
    exports = [f for f in others if f.words & EXPORTED and unit_in(f.heading) in (unit, None)]
    twins = [f for f in exports if f.words - EXPORTED == column.words - DELIVERED]
    if not twins and (column.words & DELIVERED or not meter_name(column)):
        twins = [f for f in exports if names_export(f.heading) and "cost" not in f.words]
    return twins[0] if len(twins) == 1 else None


def _value_columns(
    grid: Grid, roles: Roles, numeric: list[Field], free: list[Field]
) -> list[Field]:
    def is_load(column: Field) -> bool:
        if column.words & _NOT_A_LOAD and not _has_unit(column):
            return False
        if is_a_mark(column) and not _has_unit(column):
            return False
        counts_rows = grid.header_row and not column.heading
        return not counts_rows and not column.is_mostly(lambda text: "$" in text)

    values = [column for column in numeric if is_load(column)]
    if not roles.meter and all(map(meter_name, values)) and not any(map(_has_unit, values)):
        # Among columns that are named after meters, `Price Chopper` is one more.
        values = [f for f in numeric if f in values or _is_a_name(f)]
    values = values or [f for f in free if f.heading and f.words <= QUANTITY]
    if not values:
        raise grid.which(
            "column", "No column of readings was found.", "Name it with --column.", free
        )
    named = [f for f in values if not is_total(_without_unit(f.heading))]
    if len(named) > 1 and all(map(meter_name, named)):
        values = named
    for column in values if len(values) == 2 else ():
        if export := _export_beside(column, values):
            roles.export = export
            return [column]
    if len(values) > 1 and (roles.meter or not all(map(meter_name, values))):
        cause = f"Several columns could be the readings: {listed(map(grid.offered, values), 12)}."
        raise grid.which("column", cause, "Choose one with --column.", values)
    return values


def _has_unit(column: Field) -> bool:
    return unit_in(column.heading) is not None or (
        bool(column.words & set(UNITS)) and not re.search(r"(?i)/|\bper\b", column.heading)
    )


def _is_a_name(column: Field) -> bool:
    plain = {*_NOT_A_LOAD, *_QUALIFIERS, *QUANTITY, "0", "error"}
    return not column.words <= plain and not column.is_mostly(lambda text: "$" in text)


def _check_values(grid: Grid, roles: Roles, options: MeterOptions) -> None:
    """Refuse what a heading shows not to be the load of an interval, until it is named."""
    for column in roles.values:
        is_load, said = options.kind is Measure.LOAD, column.words
        name, advice = grid.offered(column), "To take it as is, name it with --column."
        if said & REGISTER and said <= REGISTER | QUANTITY | {"read"}:
            if options.cumulative is not None:
                continue
            cause = f"{name} seems to be a meter's running total."
            advice = f"Give --cumulative to take its differences. {advice}"
            doubt = Doubt(cause, advice, {"cumulative": ()})
        elif is_load and said & EXPORTED and names_export(column.heading):
            cause = f"{name} seems to be what was exported, and not a load."
            doubt = Doubt(cause, advice, {"column": [name]})
        elif (
            is_load
            and said & GENERATED
            and (len(roles.values) == 1 or said <= GENERATED | QUANTITY)
        ):
            if said & {"net", "load", "consumption"} or options.location == meter_name(column):
                continue
            cause, advice = f"{name} seems to be generation.", f"Give --kind generation. {advice}"
            doubt = Doubt(cause, advice, {"kind": (), "column": [name]})
        else:
            continue
        raise grid.refusal(doubt)


def _time_roles(grid: Grid, options: MeterOptions, free: list[Field], by_day: bool) -> Roles:
    """Find the columns that give the time, and take them out of those that are free."""
    dated = [f for f in free if f.is_mostly(times.is_written_date) or _counts_days(f)]
    clocks = [f for f in free if f not in dated and f.is_mostly(times.is_clock)]
    hours = [f for f in free if f.words & _HOUR_WORDS and f.words <= _HOUR_HEADING]
    hours = [column for column in hours if column.is_mostly(hour_slot)]
    free[:] = [column for column in free if column not in (*dated, *clocks, *hours)]
    dated = [f for f in dated if not f.words & _NOT_OF_THE_READING] or dated
    clocks = [f for f in clocks if not f.words & _NOT_OF_THE_READING] or clocks
    if options.time_column is not None:
        if (told := grid.field(options.time_column)) in (*clocks, *hours):
            clocks = [told]
        else:
            dated = [told]
    if not dated:
        advice = "Name it with --time-column."
        raise grid.which("time_column", "No column of dates was found.", advice, grid.fields)
    timed = [f for f in dated if any(_has_time_of_day(text) for text in f.texts)]
    times_of_day = max((len(f.texts) for f in (*clocks, *hours)), default=0)
    if len(timed) < len(dated) and all(len(f.texts) < times_of_day for f in timed):
        dated, timed = [f for f in dated if f not in timed], []
    most = max((len(f.texts) for f in timed), default=0)
    timed = [f for f in timed if 2 * len(f.texts) >= most]

    def best(columns: list[Field]) -> Field:
        return min(columns, key=lambda f: (bool(f.words & END), not f.words & {"utc", "gmt"}))

    if by_day:
        return Roles(dated[0])
    if timed or not (clocks or hours):
        roles, rivals = Roles(best(timed or dated)), timed
    else:
        roles, rivals = Roles(best(dated), best(clocks or hours)), clocks
    main = roles.clock or roles.start
    roles.convention = convention_in(main.words)
    if roles.convention == "begin":
        twins = (f for f in rivals if f.words & END and f.words - END == main.words - BEGIN)
        roles.end = next(twins, None)
    elif roles.convention is None and main in hours:
        numbers = {slot.minute // HOUR for text in main.texts if (slot := hour_slot(text))}
        said = convention_in({word for text in main.texts for word in words(text)})
        roles.convention = said or _by_range(0 in numbers, 24 in numbers)
    return roles


def _counts_days(column: Field) -> bool:
    return names_time(column.heading) and column.is_mostly(times.COUNTED.fullmatch)


def _has_time_of_day(text: str) -> bool:
    try:
        stamp = times.parse(text, "mdy" if times.possible_orders([text]) != ["dmy"] else "dmy")
    except ValueError:
        return False
    return stamp.is_24h or bool(stamp.clock.hour or stamp.clock.minute)


def _by_range(has_zero: bool, has_twenty_four: bool) -> Convention | None:
    return None if has_zero == has_twenty_four else "begin" if has_zero else "end"


def _take_slots(grid: Grid, roles: Roles, slots: dict[Field, Slot]) -> None:
    seen: set[int] = set()
    for column, slot in slots.items():
        if slot.minute == DAY - 1 and DAY - 2 not in seen:
            slot = Slot(DAY)
        wraps = slot.minute == 0 and bool(seen) and 0 not in seen
        roles.slots[column] = Slot(DAY if wraps else slot.minute, slot.extra or slot.minute in seen)
        if not slot.extra:
            seen.add(roles.slots[column].minute)
    said = convention_in({word for column in slots for word in column.words})
    if all(range_start(_without_unit(column.heading)) for column in slots):
        said = "begin"
    roles.convention = said or _by_range(0 in seen, DAY in seen)
