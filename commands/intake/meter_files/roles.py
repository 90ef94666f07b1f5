"""What each column of a maker's table is: a time, a meter's name, a value, or a remark."""

import re
from dataclasses import dataclass, field

from commands.intake import times
from commands.intake.meter_files.grid import Field, Grid, names_time, words
from commands.intake.meter_files.notes import names_other_kinds
from commands.intake.meter_files.request import UNITS, Convention, MeterOptions
from commands.intake.numbers import is_number
from commands.intake.sheets import squashed
from ledger.calendar import DAY, HOUR
from ledger.errors import listed
from ledger.meter import Measure

DELIVERED = {"import", "imported", "delivered", "forward"}
EXPORTED = {"export", "exported", "received", "reverse"}

_BEGIN = {"begin", "beginning", "begins", "start", "starting", "starts", "from", "hb"}
_END = {"end", "ending", "ends", "stop", "to", "he"}


def _vocabulary(text: str) -> list[str]:
    return text.split()


_METER_HEADINGS = _vocabulary(
    "location locationid meter meterid meternumber meterno metername site siteid sitename "
    "servicepoint servicepointid usagepoint esiid premise premiseid loadarea account accountid "
    "accountnumber accountno edcaccountnumber building buildingid registration zone customer name"
)
_NOT_A_LOAD = _vocabulary(
    "cost price charge amount rate temp temperature humidity kvar kvarh kva kvah var reactive "
    "voltage volts amps pf factor miles id index unnamed row year month weekday multiplier "
    "quality status flag verified dst estimated"
)
_QUALIFIERS = _vocabulary("outdoor outside air ambient relative dry bulb deg f c usd number no is")
_REGISTER = {"register", "cumulative", "accumulated"}
_QUANTITY = {*UNITS, *DELIVERED, *EXPORTED} | set(
    _vocabulary(
        "usage use consumption value values load demand energy power reading readings quantity "
        "total net electric electricity interval hourly actual metered meter avg average per in"
    )
)
_HOUR_WORDS = {"he", "hb", "hour", "hr"}
_HOUR_HEADING = _HOUR_WORDS | _BEGIN | _END | {"ept", "est", "utc", "local", "of", "day"}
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
    extra = re.search(r" ?(\*|\(?dst\)?)$", heading.casefold())
    clock = heading[: extra.start()] if extra else heading
    if not times.is_clock(clock):
        return hour_slot(heading)
    try:
        stamp = times.parse(f"2000-01-01 {clock}").clock
    except ValueError:
        return None
    return Slot((stamp.day - 1) * DAY + stamp.hour * HOUR + stamp.minute, bool(extra))


def convention_in(found: set[str]) -> Convention | None:
    begins, ends = bool(found & _BEGIN), bool(found & _END)
    return None if begins == ends else "begin" if begins else "end"


def meter_name(column: Field) -> str:
    """The meter that a value column's heading names, or nothing if it only names a quantity."""
    said = set(words(re.sub(r"(?i)[0-9]+[ _-]?min[a-z]*", "", column.heading)))
    if said <= _QUANTITY and len(column.heading) != 1:
        return ""
    return re.sub(r"(?i)[\s_-]+[km]?wh?$|\s*[(\[][km]?wh?[)\]]$", "", column.heading)


def roles_of(grid: Grid, options: MeterOptions) -> Roles:
    slots = {f: slot for f in grid.fields if f.heading and (slot := _slot(f.heading))}
    if len(slots) < 23:
        slots = {f: slot for f, slot in slots.items() if re.match("h[eb]", f.heading.casefold())}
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
    roles.meter = take(*_METER_HEADINGS)
    if options.location_column is not None:
        roles.meter = grid.field(options.location_column)
    roles.unit = take("unit", "units", "uom", "unitofmeasure", "usageunit")
    roles.kind = take("kind") or next(filter(names_other_kinds, free), None)
    roles.minutes = take("minutes", "intervalminutes", "intervallength", "duration", "interval")
    roles.direction = next(
        (f for f in free if f.is_mostly(lambda t: set(words(t)) & (DELIVERED | EXPORTED))), None
    )
    numeric = [f for f in free if f is not roles.meter and f.is_mostly(is_number)]
    roles.remarks = [f for f in free if f.texts and (f not in numeric or "estimated" in f.words)]
    if not slots:
        roles.values = [chosen] if chosen else _value_columns(grid, roles, numeric, free)
    if not (slots or chosen):
        _check_values(grid, roles, options)
    used = (*roles.values, roles.export, *roles.remarks)
    roles.left_out = [column for column in numeric if column not in used]
    return roles


def _named(grid: Grid, wanted: str) -> Field | None:
    """--column names a column or, in a long table, one of its meters."""
    in_cells = any(
        squashed(f.heading) in _METER_HEADINGS and wanted in f.texts for f in grid.fields
    )
    return None if in_cells else grid.field(wanted)


def _value_columns(
    grid: Grid, roles: Roles, numeric: list[Field], free: list[Field]
) -> list[Field]:
    def is_load(column: Field) -> bool:
        if column.words & set(_NOT_A_LOAD) and not _has_unit(column):
            return False
        counts_rows = grid.has_header and not column.heading
        return not counts_rows and not column.is_mostly(lambda text: "$" in text)

    values = [column for column in numeric if is_load(column)]
    if not roles.meter and all(map(meter_name, values)) and not any(map(_has_unit, values)):
        # Among columns that are named after meters, `Price Chopper` is one more.
        values = [f for f in numeric if f in values or _is_a_name(f)]
    values = values or [f for f in free if f.heading and f.words <= _QUANTITY]
    if not values:
        raise grid.refusal("No column of readings was found. Name it with --column.")
    delivered, exported = ([f for f in values if f.words & side] for side in (DELIVERED, EXPORTED))
    if len(values) == 2 and len(delivered) == len(exported) == 1:
        roles.export = exported[0]
        return delivered
    if len(values) > 1 and (roles.meter or not all(map(meter_name, values))):
        raise grid.refusal(
            f"Several columns could be the readings: {listed((f.label for f in values), 12)}. "
            "Choose one with --column."
        )
    return values


def _has_unit(column: Field) -> bool:
    return bool(column.words & set(UNITS))


def _is_a_name(column: Field) -> bool:
    plain = {*_NOT_A_LOAD, *_QUALIFIERS, *_QUANTITY, "0"}
    return not column.words <= plain and not column.is_mostly(lambda text: "$" in text)


def _check_values(grid: Grid, roles: Roles, options: MeterOptions) -> None:
    """Refuse what a heading shows not to be the load of an interval, until it is named."""
    for column in roles.values:
        if column.words & _REGISTER and column.words <= _REGISTER | _QUANTITY | {"read"}:
            what = "a meter's running total, and not the use in each interval"
        elif column.words & EXPORTED and not meter_name(column) and options.kind is Measure.LOAD:
            what = "what was exported, and not a load"
        else:
            continue
        raise grid.refusal(
            f"{column.label} seems to be {what}. To take it all the same, name it with --column."
        )


def _time_roles(grid: Grid, options: MeterOptions, free: list[Field], by_day: bool) -> Roles:
    """Find the columns that give the time, and take them out of those that are free."""
    dated = [f for f in free if f.is_mostly(times.is_written_date) or _counts_days(f)]
    clocks = [f for f in free if f not in dated and f.is_mostly(times.is_clock)]
    hours = [f for f in free if f.words & _HOUR_WORDS and f.words <= _HOUR_HEADING]
    hours = [column for column in hours if column.is_mostly(hour_slot)]
    free[:] = [column for column in free if column not in (*dated, *clocks, *hours)]
    if options.time_column is not None:
        dated = [grid.field(options.time_column)]
    if not dated:
        raise grid.refusal("No column of dates was found. Name it with --time-column.")
    timed = [f for f in dated if any(_has_time_of_day(text) for text in f.texts)]

    def best(columns: list[Field]) -> Field:
        return min(columns, key=lambda f: (bool(f.words & _END), not f.words & {"utc", "gmt"}))

    if by_day:
        return Roles(dated[0])
    if timed or not (clocks or hours):
        roles, rivals = Roles(best(timed or dated)), timed
    else:
        roles, rivals = Roles(best(dated), best(clocks or hours)), clocks
    main = roles.clock or roles.start
    roles.convention = convention_in(main.words)
    if roles.convention == "begin":
        twins = (f for f in rivals if f.words & _END and f.words - _END == main.words - _BEGIN)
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
        wraps = slot.minute == 0 and bool(seen) and 0 not in seen
        roles.slots[column] = Slot(DAY if wraps else slot.minute, slot.extra or slot.minute in seen)
        if not slot.extra:
            seen.add(roles.slots[column].minute)
    said = convention_in({word for column in slots for word in column.words})
    roles.convention = said or _by_range(0 in seen, DAY in seen)
