"""What a table's numbers and times mean: taken from the file or the user, and never guessed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import pairwise

from commands.intake import times
from commands.intake.files import Remarks, quoted
from commands.intake.meter_cells import length_fault
from commands.intake.meter_files.request import NO_UNIT, Convention, MeterOptions, Unit
from commands.intake.meter_files.tables import zones
from commands.intake.meter_files.tables.grid import Field, Grid
from commands.intake.meter_files.tables.roles import Roles, hour_slot
from commands.intake.meter_files.tables.titles import minutes_in
from commands.intake.meter_files.tables.vocabulary import unit_in, words
from ledger.calendar import EPT, HOUR, ONE_DAY
from ledger.errors import Doubt, Refused, listed

_MARKS = {"begin": "the beginning", "end": "the end"}
_NO_CONVENTION = Doubt(
    "It does not say whether a time marks the beginning or the end of its interval.",
    "Give --stamp begin or --stamp end.",
    {"stamp": ()},
)


@dataclass(frozen=True, kw_only=True)
class Conventions:
    units: dict[Field, Unit]
    """The unit of each value column, unless every row gives its own."""
    convention: Convention
    inclusive: bool
    """Ends are written a minute early, as 00:59."""
    day_ends_early: bool
    """23:59 means 24:00."""
    zone: tzinfo
    zones: dict[str, tzinfo]
    """What the cells of a column of time zones stand for."""
    order: times.Order
    minutes: int | None
    account: dict[str, str]


def settle(grid: Grid, roles: Roles, options: MeterOptions, remarks: Remarks) -> Conventions:
    """Whatever cannot be told is asked for all at once."""
    asker = _Asker(grid, roles, options, remarks)
    units, convention = asker.units(), asker.convention()
    order = options.dialect.dates or asker.order()
    zone, by_row = asker.zone(order), asker.zones(order)
    if asker.questions:
        raise Refused(*(p for question in asker.questions for p in grid.refusal(question).problems))
    main = roles.clock or roles.start
    written = [text for text in main.texts if ":" in text]
    return Conventions(
        units=units,
        convention=convention,
        inclusive=bool(written)
        and all(re.search(r"(?<![0-9]:[0-9]{2}):[0-5][49]\b", t) for t in written),
        day_ends_early=_day_ends_early(main),
        zones=by_row,
        zone=zone,
        order=order,
        minutes=asker.minutes(),
        account=asker.account,
    )


def _unknown_zone(said: str) -> Doubt:
    return Doubt(f"{quoted(said)} is not a known time zone.", "Give --tz.", {"tz": ()})


def _standard_or_prevailing(fixed: tzinfo, prevailing: tzinfo) -> Doubt:
    return Doubt(
        f"Its times are said to be {fixed}, which may or may not follow daylight time.",
        f"Give --tz {prevailing} if they do, or --tz {fixed} if not.",
        {"tz": (str(prevailing), str(fixed))},
    )


def _day_ends_early(column: Field) -> bool:
    last = {m[1] for t in column.texts if (m := re.search("(?i)(?:23|11(?=.*p)):(5[89])", t))}
    return last == {"59"}


class _Asker:
    def __init__(self, grid: Grid, roles: Roles, options: MeterOptions, remarks: Remarks) -> None:
        self._grid, self._roles, self._options, self._remarks = grid, roles, options, remarks
        self.questions: list[Doubt] = []
        self.account: dict[str, str] = {}

    def units(self) -> dict[Field, Unit]:
        roles, told = self._roles, self._options.told_unit()
        titled = self._grid.stated.unit
        shown = {column: unit_in(column.heading) or titled for column in roles.valued}
        in_rows = sorted(roles.unit.texts) if roles.unit else []
        if told is not None and not (
            "unit" in self._options.remembered and (in_rows or all(shown.values()))
        ):
            called = self._options.called("unit")
            own = {unit for unit in (*shown.values(), *map(unit_in, in_rows)) if unit}
            if others := sorted(unit.name for unit in own - {told}):
                message = f"The file says {listed(others)}, but {called} {told.name} stands."
                self._remarks.warn(message, self._grid.name)
            self.account["unit"] = f"{told.name}, from {called}"
            return dict.fromkeys(roles.valued, told)
        if roles.unit is not None:
            self.account["unit"] = f"{listed(in_rows)}, from the column {roles.unit.label}"
            return {}
        units = {column: unit for column, unit in shown.items() if unit}
        if len(units) < len(shown):
            self.questions.append(NO_UNIT)
        self.account["unit"] = (
            f"{listed(sorted({u.name for u in units.values()}))}, from its headings"
        )
        return units

    def convention(self) -> Convention:
        roles, told, called = self._roles, self._options.stamp, self._options.called("stamp")
        if self._options.cumulative and not roles.end and not roles.slots:
            self.account["convention"] = "running totals, each as it stood at its time"
            return "end"
        shown = roles.convention or self._grid.stated.convention
        main = roles.clock or roles.start
        if shown is None and any(re.search(r"(^|[ T])24:00", text) for text in main.texts):
            shown = "end"
        if shown is None and _day_ends_early(main):
            shown = "end"
        if shown and "stamp" in self._options.remembered:
            told = None
        convention = shown if roles.end else told or shown
        if convention is None:
            self.questions.append(_NO_CONVENTION)
            return "begin"
        if told and shown and told != shown:
            message = f"The file's times seem to mark {_MARKS[shown]}, and {called} says {told}."
            self._remarks.warn(
                f"{message} They are taken to mark {_MARKS[convention]}.", self._grid.name
            )
        whence = "the file" if convention == shown else called
        self.account["convention"] = (
            f"times mark {_MARKS[convention]} of each interval, from {whence}"
        )
        return convention

    def zone(self, order: times.Order) -> tzinfo:
        roles, told, called = self._roles, self._options.tz, self._options.called("tz")
        headings = [" ".join(words(f.heading)) for f in (roles.clock, roles.start) if f]
        headed = [heading for heading in headings if zones.names_a_zone(heading)]
        offsets = [f.heading for f in (roles.clock, roles.start) if f and "-" in f.heading]
        headed = [h for h in offsets if re.search("(?i)(utc|gmt) ?-[0-9]", h)] or headed
        stated = [*headed, *self._grid.stated.zones]
        said = next(filter(zones.zone_in, stated), stated[0] if stated else "")
        own = zones.zone_in(said)
        is_sure = own is not None and not zones.is_fixed_by_name(said)
        zone: tzinfo = times.zone_named(told) if told else EPT
        text = f"{told}, from {called}" if told else "Eastern prevailing time"
        yields = not told or "tz" in self._options.remembered or (own is UTC and bool(headed))
        if own and is_sure and yields:
            zone, text = own, f"{own}, from the file"
        elif own and is_sure and own != zone:
            self._remarks.warn(f"The file says {own}, but {called} {told} stands.", self._grid.name)
        elif own and not told:
            zone, text = self._either_way(said, order), f"{own}, from the file"
        elif said and not (told or own or re.search("(?i)local|prevailing", said)):
            self.questions.append(_unknown_zone(said))
        main = roles.clock or roles.start
        if main.is_mostly(
            re.compile(r"(?i):[0-9.]+ ?([ap]m)? ?(z|utc|[ecmp][sd]t|[-+][0-9:]+)$").search
        ):
            text = "each time's own offset"
        self.account["time zone"] = text
        return zone

    def zones(self, order: times.Order) -> dict[str, tzinfo]:
        if (column := self._roles.zone) is None:
            return {}
        found, told = {}, self._options.tz
        for text in sorted(column.texts):
            if (zone := zones.zone_in(text)) is None:
                if not told and text.casefold() != "local":
                    self.questions.append(_unknown_zone(text))
            elif len(column.texts) > 1 or not zones.is_fixed_by_name(text):
                found[text] = zone
            elif not told:
                found[text] = self._either_way(text, order)
        if found:
            self.account["time zone"] = f"{listed(found)}, from the column {column.label}"
        return found

    def _either_way(self, said: str, order: times.Order) -> tzinfo:
        """A name like EST is in doubt only on the days when the region's clocks differ from it."""
        fixed, prevailing = (zones.zone_in(said, prevailing=p) or EPT for p in (False, True))
        for text in self._roles.start.texts:
            with suppress(ValueError):
                day = times.parse(text, order).clock.replace(hour=0)
                if any(prevailing.utcoffset(d) != fixed.utcoffset(d) for d in (day, day + ONE_DAY)):
                    self.questions.append(_standard_or_prevailing(fixed, prevailing))
                    break
        return fixed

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
            cause = f"Its dates, like {quoted(example)}, may be month first or day first."
            self.questions.append(Doubt(cause, "Give --dates mdy or --dates dmy.", {"dates": ()}))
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
        said = self._grid.stated.minutes | minutes_in(" ".join(headings))
        lengths = {minutes for minutes in said if not length_fault(minutes)}
        return lengths.pop() if len(lengths) == 1 else None


def _days_follow_on(dates: frozenset[str], order: times.Order) -> bool:
    days = set()
    for text in dates:
        try:
            days.add(times.parse(text, order).clock.date())
        except ValueError:
            continue
    steps = [(b - a).days for a, b in pairwise(sorted(days))]
    return bool(steps) and all(step == 1 for step in steps)
