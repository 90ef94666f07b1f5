"""What a table's numbers and times mean: taken from the file or the user, and never guessed."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import pairwise

from commands.intake import times
from commands.intake.files import Dialect, Remarks, quoted
from commands.intake.meter_files.grid import Field, Grid, words
from commands.intake.meter_files.request import UNITS, Convention, MeterOptions, Unit
from commands.intake.meter_files.roles import Roles, convention_in, hour_slot
from commands.intake.packing import length_fault
from ledger.calendar import EPT, HOUR
from ledger.errors import Malformed, Refused, listed

_OTHER_ZONES = {"est", "edt", "cst", "cdt", "cpt", "mst", "mdt", "pst", "pdt", "central", "pacific"}
_MARKS = {"begin": "the beginning", "end": "the end"}


@dataclass(frozen=True, kw_only=True)
class Conventions:
    units: dict[Field, Unit]
    """The unit of each value column, unless every row gives its own."""
    convention: Convention
    inclusive: bool
    """Ends are written a minute early, as 00:59."""
    midnight_ends_day: bool
    """00:00 comes last under its date, and means 24:00."""
    zone: tzinfo
    order: times.Order
    minutes: int | None
    account: dict[str, str]


def settle(
    grid: Grid, roles: Roles, options: MeterOptions, dialect: Dialect, remarks: Remarks
) -> Conventions:
    """Whatever cannot be told is asked for all at once."""
    asker = _Asker(grid, roles, options, remarks)
    units, convention = asker.units(), asker.convention()
    zone, order = asker.zone(), dialect.dates or asker.order()
    if asker.questions:
        raise Refused(*(p for question in asker.questions for p in grid.refusal(question).problems))
    main = roles.clock or roles.start
    written = [text for text in main.texts if ":" in text]
    return Conventions(
        units=units,
        convention=convention,
        inclusive=bool(written)
        and all(re.search(r"(?<![0-9]:[0-9]{2}):[0-5][49]\b", t) for t in written),
        midnight_ends_day=convention == "end" and _midnight_comes_last(grid, roles),
        zone=zone,
        order=order,
        minutes=asker.minutes(),
        account=asker.account,
    )


def _midnight_comes_last(grid: Grid, roles: Roles) -> bool:
    if roles.clock is None:
        return False
    day, clock = roles.start.index, roles.clock.index
    rows = (cells for _, cells in grid.rows if len(cells) > max(day, clock))
    return any(
        one[day] == following[day]
        and re.match("(?i)23:|11:.*p", one[clock])
        and re.fullmatch("(?i)0?0:00(:00)?|12:00(:00)? ?am", following[clock])
        for one, following in pairwise(rows)
    )


class _Asker:
    def __init__(self, grid: Grid, roles: Roles, options: MeterOptions, remarks: Remarks) -> None:
        self._grid, self._roles, self._options, self._remarks = grid, roles, options, remarks
        self._time_words = roles.start.words | (roles.clock.words if roles.clock else set())
        self.questions: list[str] = []
        self.account: dict[str, str] = {}

    def units(self) -> dict[Field, Unit]:
        roles, told = self._roles, UNITS.get((self._options.unit or "").casefold())
        if self._options.unit and told is None:
            raise Malformed(f"{self._options.unit} is not a unit. Give kW, kWh, MW, MWh, W or Wh.")
        titled = _unit_in(self._grid.titles)
        shown = {column: _unit_in(column.heading) or titled for column in roles.valued}
        in_rows = sorted(roles.unit.texts) if roles.unit else []
        if told is not None:
            own = {unit for unit in (*shown.values(), *map(_unit_in, in_rows)) if unit}
            if others := sorted(unit.name for unit in own - {told}):
                message = f"The file says {listed(others)}, but --unit {told.name} stands."
                self._remarks.warn(message, self._grid.name)
            self.account["unit"] = f"{told.name}, from --unit"
            return dict.fromkeys(roles.valued, told)
        if roles.unit is not None:
            self.account["unit"] = f"{listed(in_rows)}, from the column {roles.unit.label}"
            return {}
        units = {column: unit for column, unit in shown.items() if unit}
        if len(units) < len(shown):
            self.questions.append("It does not say its unit. Give --unit kW, kWh, MW, MWh or Wh.")
        self.account["unit"] = (
            f"{listed(sorted({u.name for u in units.values()}))}, from its headings"
        )
        return units

    def convention(self) -> Convention:
        roles, told = self._roles, self._options.stamp
        phrases = re.findall(
            r"(?i)\b(?:hour|interval|period)[ _-]?(ending|beginning)\b", self._grid.titles
        )
        shown = roles.convention or convention_in({phrase.casefold() for phrase in phrases})
        main = roles.clock or roles.start
        if shown is None and any(re.search(r"(^|[ T])24:00", text) for text in main.texts):
            shown = "end"
        convention = shown if roles.end else told or shown
        if convention is None:
            self.questions.append(
                "It does not say whether a time marks the beginning or the end of its interval. "
                "Give --stamp begin or --stamp end."
            )
            return "begin"
        if told and shown and told != shown:
            message = f"The file's times seem to mark {_MARKS[shown]}, and --stamp says {told}."
            self._remarks.warn(
                f"{message} They are taken to mark {_MARKS[convention]}.", self._grid.name
            )
        whence = "the file" if convention == shown else "--stamp"
        self.account["convention"] = (
            f"times mark {_MARKS[convention]} of each interval, from {whence}"
        )
        return convention

    def zone(self) -> tzinfo:
        roles, told = self._roles, self._options.tz
        zone_lines = re.findall(r"(?i)time ?zone.*|times? (?:are )?in .*", self._grid.titles)
        said = self._time_words | set(words(" ".join(zone_lines)))
        zone: tzinfo = times.zone_named(told) if told else EPT
        text = f"{told}, from --tz" if told else "Eastern prevailing time"
        if said & {"utc", "gmt"} and (not told or self._time_words & {"utc", "gmt"}):
            zone, text = UTC, "UTC, from the file"
        elif not told and (named := sorted(said & _OTHER_ZONES)):
            self.questions.append(
                f"Its times are headed {named[0].upper()}, which may or may not follow daylight "
                "time. Give --tz, like EPT for Eastern clocks or EST for standard time all year."
            )
        main = roles.clock or roles.start
        if main.is_mostly(
            re.compile(r"(?i):[0-9.]+ ?([ap]m)? ?(z|utc|[ecmp][sd]t|[-+][0-9:]+)$").search
        ):
            text = "each time's own offset"
        self.account["time zone"] = text
        return zone

    def order(self) -> times.Order:
        dates = self._roles.start.texts
        orders = times.possible_orders(dates)
        if orders is None:
            return "mdy"
        if len(orders) == 2:
            # PJM's Data Miner is always month first. Otherwise days that follow on settle it.
            from_pjm = self._roles.start.heading.startswith("datetime_")
            orders = ["mdy"] if from_pjm else [o for o in orders if _days_follow_on(dates, o)]
        if len(orders) != 1:
            example = next(text for text in sorted(dates) if times.possible_orders([text]))
            self.questions.append(
                f"Its dates, like {quoted(example)}, may be month first or day first. "
                "Give --dates mdy or --dates dmy."
            )
            return "mdy"
        self.account["dates"] = "month first" if orders[0] == "mdy" else "day first"
        return orders[0]

    def minutes(self) -> int | None:
        """The length of a reading, where the user or a heading declares it."""
        if (told := self._options.minutes) is not None:
            if fault := length_fault(told):
                raise Refused(fault)
            return told
        clock = self._roles.clock
        if clock is not None and clock.is_mostly(hour_slot):
            return HOUR
        headings = (column.heading for column in (self._roles.start, *self._roles.values))
        said = re.findall(
            r"(?i)(?<![0-9:])([0-9]{1,2})[ _-]?min", " ".join([self._grid.titles, *headings])
        )
        lengths = {int(minutes) for minutes in said if not length_fault(int(minutes))}
        return lengths.pop() if len(lengths) == 1 else None


def _unit_in(text: str) -> Unit | None:
    # A lone W is more often a wing or a street than watts, unless it is in brackets.
    names = re.findall(r"(?i)(?<![a-z])([km]wh?|wh|(?<=[(\[])w)(?![a-z])", text)
    names += [word for word in words(text) if word in UNITS and word != "w"]
    found = {UNITS[name.casefold()] for name in names}
    return found.pop() if len(found) == 1 else None


def _days_follow_on(dates: frozenset[str], order: times.Order) -> bool:
    days = set()
    for text in dates:
        try:
            days.add(times.parse(text, order).clock.date())
        except ValueError:
            continue
    steps = [(b - a).days for a, b in pairwise(sorted(days))]
    return bool(steps) and all(step == 1 for step in steps)
