"""Meter files that are tables: long, a column for each meter, or a row for each day."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cache
from itertools import pairwise

from commands.intake import times
from commands.intake.cells import choice
from commands.intake.files import Dialect, Remarks, quoted
from commands.intake.meter_files import conventions, notes
from commands.intake.meter_files.grid import Field, Grid, grid_of, words
from commands.intake.meter_files.meters import locations_for, netted
from commands.intake.meter_files.placing import Placer, Stamped, day_length, too_many
from commands.intake.meter_files.request import UNITS, Metered, MeterOptions, Understood, Unit
from commands.intake.meter_files.roles import (
    EXPORTED,
    EXTRA_HOUR,
    Slot,
    hour_slot,
    meter_name,
    roles_of,
)
from commands.intake.numbers import NO_READING, Numbers
from commands.intake.sheets import Sheet, squashed
from ledger.calendar import DAY, HOUR
from ledger.errors import listed
from ledger.meter import Measure
from projections.progress import track

_MINUTE = timedelta(minutes=1)
_IS_ONE = re.compile("1([.,]0*)?").fullmatch
_Key = tuple[str, Measure, bool]
"""A meter, what it measures, and whether it is export."""


def read_tabular(
    sheet: Sheet, options: MeterOptions, dialect: Dialect, remarks: Remarks
) -> Understood:
    return _Table(grid_of(sheet), options, dialect, remarks).read()


class _Table:
    def __init__(
        self, grid: Grid, options: MeterOptions, dialect: Dialect, remarks: Remarks
    ) -> None:
        self._grid, self._options, self._remarks = grid, options, remarks
        self._roles = roles = roles_of(grid, options)
        self._locations = locations_for(self._meters(), options.location, grid.name)
        if roles.meter is None:
            roles.values = [f for f in roles.values if self._meter_of(f) in self._locations]
        self._settled = conventions.settle(grid, roles, options, dialect, remarks)
        valued = roles.valued
        numbers = Numbers((text for f in valued for text in f.texts), grid.separator, dialect)
        self._number = cache(numbers.parse)
        self._stamp = cache(lambda text: times.parse(text, self._settled.order))
        self._series: dict[_Key, list[Stamped]] = defaultdict(list)
        self._needed = max(column.index for column in (roles.start, *valued)) + 1

    def read(self) -> Understood:
        grid, settled = self._grid, self._settled
        for number, cells in track(grid.rows, f"Reading {grid.name}"):
            try:
                self._take(number, cells)
            except ValueError as error:
                self._remarks.problem(str(error), grid.name, number)
        for column in self._roles.left_out:
            if "multiplier" in column.words and not all(map(_IS_ONE, column.texts)):
                message = f"{column.label} is not applied. Check that the values include it."
                self._remarks.warn(message, grid.name)
        placer = Placer(grid.name, settled.convention, settled.minutes, self._remarks)
        flows: dict[bool, list[Metered]] = {False: [], True: []}
        for (meter, kind, is_export), values in self._series.items():
            flows[is_export] += placer.place(self._locations[meter], kind, values)
        readings = list(netted(flows[False], flows[True], grid.name, self._remarks))
        layout = self._layout() + (", export netted against delivery" if flows[True] else "")
        rows = f"{len(grid.rows):,}{grid.skipped}"
        account = {"layout": layout, **settled.account, "rows": rows}
        if self._roles.left_out:
            account["left out"] = listed((column.label for column in self._roles.left_out), 12)
        return Understood(readings, account)

    def _meters(self) -> list[str]:
        roles, wanted = self._roles, self._options.column
        if roles.meter is not None:
            return [wanted] if wanted and wanted in roles.meter.texts else sorted(roles.meter.texts)
        names = [self._meter_of(column) for column in roles.values] or [""]
        if len(set(names)) < len(names):
            raise self._grid.refusal("Two columns name one meter. Choose one with --column.")
        return names

    def _meter_of(self, column: Field) -> str:
        return "" if self._roles.export else meter_name(column)

    def _layout(self) -> str:
        roles = self._roles
        time = " + ".join(column.label for column in (roles.start, roles.clock) if column)
        meter = f", meters from {roles.meter.label}" if roles.meter else ""
        if roles.slots:
            extra = [column.label for column, slot in roles.slots.items() if slot.extra]
            repeated = f", the repeated autumn hour from {listed(extra)}" if extra else ""
            return f"a row for each day ({time}), a column for each interval{meter}{repeated}"
        shape = "a column for each meter" if len(roles.values) > 1 else "a row for each reading"
        return (
            f"{shape}: time from {time}, values from {listed(f.label for f in roles.values)}{meter}"
        )

    def _take(self, number: int, cells: list[str]) -> None:
        roles, width = self._roles, len(self._grid.fields)
        if not roles.slots and (len(cells) < self._needed or any(cells[width:])):
            raise ValueError(
                f"It has {len(cells)} fields, where the table has {width}. Correct it."
            )
        row = cells + [""] * (width - len(cells))
        meter = None if roles.meter is None else row[roles.meter.index]
        if meter is not None and (not meter or meter.casefold() in NO_READING):
            raise ValueError("It names no meter. Fill that in.")
        if meter is not None and meter not in self._locations:
            return
        if roles.unit and squashed(row[roles.unit.index]) in notes.REACTIVE:
            self._note(number, f"Rows in {row[roles.unit.index]} are passed over.")
            return
        kind = self._kind(number, row[roles.kind.index] if roles.kind else "")
        is_export = bool(roles.direction and EXPORTED & set(words(row[roles.direction.index])))
        estimated = any(notes.says_estimated(column, row[column.index]) for column in roles.remarks)
        missing = next(filter(notes.says_missing, (row[f.index] for f in roles.remarks)), None)
        if missing and not estimated:
            self._note(number, f"Rows marked {quoted(missing)} are taken as missing.")
        for column, clock, zone, minutes in self._day(row) if roles.slots else self._moment(row):
            key = self._meter_of(column) if meter is None and not roles.slots else meter or ""
            value = None if missing and not estimated else self._value(column, row)
            unit = self._unit(column, row, value)
            stamped = Stamped(number, clock, zone, minutes, value, unit, estimated)
            self._series[key, kind, is_export or column is roles.export].append(stamped)

    def _note(self, number: int | None, message: str) -> None:
        self._remarks.warn_once(message, self._grid.name, number)

    def _kind(self, number: int, text: str) -> Measure:
        if text and self._roles.kind and squashed(self._roles.kind.heading) == "kind":
            return Measure(choice(text, list(Measure)))
        kind = notes.KINDS.get(squashed(text), self._options.kind)
        if kind is not self._options.kind:
            self._note(number, f"Rows marked {quoted(text)} are recorded as kind {kind}.")
        return kind

    def _value(self, column: Field, row: list[str]) -> Decimal | None:
        text = row[column.index]
        try:
            return None if text.casefold() in NO_READING else self._number(text)
        except ValueError as error:
            raise ValueError(f"{column.label}: {error}") from None

    def _unit(self, column: Field, row: list[str], value: Decimal | None) -> Unit:
        if (unit := self._settled.units.get(column)) is not None:
            return unit
        text = row[self._roles.unit.index] if self._roles.unit else ""
        if squashed(text) not in UNITS and value is not None:
            known = listed((unit.name for unit in UNITS.values()), 6)
            raise ValueError(f"Its unit, {quoted(text)}, is not one of {known}. Remove such rows.")
        return UNITS.get(squashed(text), UNITS["kw"])

    def _moment(self, row: list[str]) -> Iterator[tuple[Field, datetime, tzinfo, int | None]]:
        roles = self._roles
        day, hour = row[roles.start.index], row[roles.clock.index] if roles.clock else ""
        if roles.clock is None:
            stamp = self._stamp(day)
        elif slot := hour_slot(hour):
            stamp = self._in_day(day, slot, HOUR, len(self._day_rows(row)))
        else:
            stamp = self._stamp(f"{self._stamp(day).clock.date()} {hour or '?'}")
        clock = stamp.clock
        if clock.second == 59 or (self._settled.convention == "end" and self._settled.inclusive):
            clock += timedelta(seconds=60 - clock.second)
        if clock.second:
            raise ValueError(f"{clock} has seconds. A reading starts and ends on the minute.")
        if roles.clock and self._settled.midnight_ends_day and clock == self._stamp(day).clock:
            clock += timedelta(days=1)
        minutes = self._length(row, stamp)
        for column in roles.valued:
            yield column, clock, stamp.zone or self._settled.zone, minutes

    def _day_rows(self, row: list[str]) -> list[list[str]]:
        """The rows of the same meter and day, if this row is for an extra hour."""
        roles = self._roles
        slot = hour_slot(row[roles.clock.index]) if roles.clock else None
        same = [column.index for column in (roles.start, roles.meter) if column]
        if not (slot and slot.extra):
            return []
        return [c for _, c in self._grid.rows if all(c[i : i + 1] == row[i : i + 1] for i in same)]

    def _length(self, row: list[str], start: times.Stamp) -> int | None:
        roles = self._roles
        if roles.minutes is not None and (
            given := re.fullmatch(r"([0-9]{1,4})(\.0*)? ?(m|min[a-z]*)?", row[roles.minutes.index])
        ):
            return int(given[1])
        if roles.end is None:
            return None
        text = row[roles.end.index]
        end = self._stamp(f"{start.clock.date()} {text or '?'}" if roles.clock else text)
        ends, starts = (
            s.clock.replace(tzinfo=s.zone if start.zone and end.zone else UTC) for s in (end, start)
        )
        minutes = -((starts - ends) // _MINUTE)
        if roles.clock:
            minutes %= DAY
        # An inclusive end, 00:59, is a minute short of the length that the row means.
        return minutes + (minutes % 5 == 4 or minutes == 0)

    def _day(self, row: list[str]) -> Iterator[tuple[Field, datetime, tzinfo, int | None]]:
        roles, zone = self._roles, self._settled.zone
        day = row[roles.start.index]
        marks = sorted({slot.minute for slot in roles.slots.values() if not slot.extra})
        minutes = min((b - a for a, b in pairwise(marks)), default=HOUR)
        beyond = row[len(self._grid.fields) :]
        cells = [row[column.index] for column in roles.slots] + beyond
        count = sum(cell.casefold() not in NO_READING for cell in cells)
        today = self._stamp(day).clock.date()
        if any(beyond):
            raise ValueError(too_many(today, count, minutes, zone))
        for column, slot in sorted(roles.slots.items(), key=lambda item: item[1].extra):
            blank = row[column.index].casefold() in NO_READING
            if not (blank and self._is_beyond_the_day(today, slot, minutes)):
                stamp = self._in_day(day, slot, minutes, count)
                yield column, stamp.clock, stamp.zone or zone, minutes

    def _is_beyond_the_day(self, day: date, slot: Slot, minutes: int) -> bool:
        length = day_length(day, self._settled.zone)
        if self._options.hours == "elapsed":
            return slot.minute + (minutes if self._settled.convention == "begin" else 0) > length
        return slot.extra and length <= DAY

    def _in_day(self, day: str, slot: Slot, minutes: int, count: int) -> times.Stamp:
        midnight, minute, zone = self._stamp(day).clock, slot.minute, self._settled.zone
        if self._is_beyond_the_day(midnight.date(), slot, minutes):
            raise ValueError(too_many(midnight.date(), count, minutes, zone))
        if self._options.hours == "elapsed":
            instant = midnight.replace(tzinfo=zone).astimezone(UTC) + minute * _MINUTE
            return times.Stamp(instant.replace(tzinfo=None), UTC)
        if minute == EXTRA_HOUR * HOUR:
            minute = 2 * HOUR if self._settled.convention == "end" else HOUR
            self._note(
                None,
                f"Hour 25 of {midnight.date()} is taken as the second 01:00-02:00. If the day's "
                "hours are numbered straight through, give --hours elapsed.",
            )
        return self._stamp(day)._replace(clock=midnight + minute * _MINUTE)
