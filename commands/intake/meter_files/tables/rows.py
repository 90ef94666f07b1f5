"""Takes the values from a table's rows. A layout says which cell is for which time."""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cache

from commands.intake import times
from commands.intake.cells import choice
from commands.intake.files import Remarks, fault_in, quoted
from commands.intake.meter_files.request import (
    UNITS,
    Channel,
    Extracted,
    Flow,
    MeterOptions,
    Plain,
    Stamped,
    Unit,
)
from commands.intake.meter_files.tables import conventions, notes
from commands.intake.meter_files.tables.grid import Field, Grid
from commands.intake.meter_files.tables.roles import EXTRA_HOUR, Slot, meter_name, roles_of
from commands.intake.meter_files.tables.vocabulary import DIAL, EXPORTED, unit_in, words
from commands.intake.numbers import NO_READING, Numbers
from commands.intake.sheets import squashed
from commands.intake.totals import is_total
from ledger.calendar import DAY, HOUR
from ledger.errors import Doubt, listed
from ledger.meter import Measure
from projections.progress import track

TimedCell = tuple[Field, datetime, tzinfo, int | None]
"""A value's column, its time as written, the zone of that, and its minutes if the row says."""

_MINUTE = timedelta(minutes=1)
_IS_ONE = re.compile("1([.,]0*)?").fullmatch


class Rows(ABC):
    def __init__(self, grid: Grid, options: MeterOptions, remarks: Remarks) -> None:
        self.grid, self._options, self._remarks = grid, options, remarks
        self.roles = roles = roles_of(grid, options)
        self._meters = set(options.chosen(self._all_meters(), grid.name, remarks))
        if roles.meter is None:
            roles.values = [f for f in roles.values if self._meter_of(f) in self._meters]
        self.settled = conventions.settle(grid, roles, options, remarks)
        texts = (text for column in roles.valued for text in column.texts)
        self._number = cache(Numbers(texts, grid.separator, options.dialect).parse)
        self.stamp = cache(lambda text: times.parse(text, self.settled.order))
        self._marks = notes.Marks(grid, roles.remarks, roles.valued)
        self._series: dict[Channel, list[Stamped]] = defaultdict(list)

    @abstractmethod
    def described(self) -> str: ...

    @abstractmethod
    def cells(self, row: list[str], width: int) -> Iterator[TimedCell]:
        """The row is padded with blanks, from the width that it had."""

    def extract(self) -> Extracted:
        grid, roles, settled = self.grid, self.roles, self.settled
        for number, cells in track(grid.rows, f"Reading {grid.name}"):
            try:
                self._take(number, cells)
            except ValueError as error:
                self._remarks.problem(fault_in(error), grid.name, number)
        self._warn_of_what_is_not_applied()
        layout = self.described() + (f", meters from {roles.meter.label}" if roles.meter else "")
        account = {"layout": layout, **settled.account, "rows": f"{len(grid.rows):,}{grid.skipped}"}
        if roles.left_out:
            account["left out"] = listed((column.label for column in roles.left_out), 12)
        return Extracted(
            series=self._series,
            convention=settled.convention,
            minutes=settled.minutes,
            account=account,
            numbers_hours=bool(roles.slots or roles.clock),
            named_as_dial=any(column.words & DIAL for column in roles.values),
            plain=self._plain(),
        )

    def _plain(self) -> Plain | None:
        roles = self.roles
        if roles.slots or len(roles.valued) != 1 or self._marks.vary:
            return None
        costs = frozenset(column.index for column in roles.left_out if "cost" in column.words)
        return Plain(roles.values[0].index, roles.meter.index if roles.meter else None, costs)

    def _warn_of_what_is_not_applied(self) -> None:
        for total in self.grid.totals[:1]:
            self._note(total, "Rows of totals are passed over.")
        multipliers = [*self.grid.stated.multipliers]
        for column in self.roles.left_out:
            if "multiplier" in column.words and not all(map(_IS_ONE, column.texts)):
                multipliers.append(column.label)
            elif column.words & EXPORTED and not any("net" in f.words for f in self.roles.values):
                self._note(None, f"{column.label} is not netted. Check that the values are net.")
        for what in multipliers:
            self._note(None, f"{what} is not applied. Check that the values include it.")

    def _all_meters(self) -> list[str]:
        if self.roles.meter is not None:
            return sorted(self.roles.meter.texts)
        names = [self._meter_of(column) for column in self.roles.values] or [""]
        if len(set(names)) < len(names):
            columns = listed(map(self.grid.offered, self.roles.values), 12)
            advice = f"Choose one with --column: {columns}."
            raise self.grid.which(
                "column", "Two columns name one meter.", advice, self.roles.values
            )
        return names

    def _meter_of(self, column: Field) -> str:
        return "" if self.roles.export or self.roles.slots else meter_name(column)

    def _take(self, number: int, cells: list[str]) -> None:
        roles = self.roles
        row = cells + [""] * (len(self.grid.fields) - len(cells))
        meter = None if roles.meter is None else row[roles.meter.index]
        if meter is not None and meter.casefold() in NO_READING:
            raise ValueError("It names no meter. Fill that in.")
        if meter is not None and meter not in self._meters:
            return
        if roles.unit and squashed(row[roles.unit.index]) in notes.REACTIVE:
            self._note(number, f"Rows in {row[roles.unit.index]} are passed over.")
            return
        if (flow := self._flow(number, row)) is None:
            return
        kind = self._kind(number, row[roles.kind.index] if roles.kind else "")
        estimated = self._marks.estimated(row)
        missing = None if estimated else self._marks.missing(row)
        if missing:
            self._note(number, f"Rows marked {quoted(missing)} are taken as missing.")
        for column, clock, zone, minutes in self.cells(row, len(cells)):
            value = None if missing else self._value(column, row)
            channel = Channel(
                meter or self._meter_of(column),
                kind,
                Flow.EXPORTED if column is roles.export else flow,
            )
            unit = self._unit(column, row, value)
            self._series[channel].append(
                Stamped(number, clock, zone, minutes, value, unit, estimated)
            )

    def _flow(self, number: int, row: list[str]) -> Flow | None:
        """None for a row that only restates others."""
        direction = self.roles.direction
        text = row[direction.index] if direction else ""
        if direction and len(direction.texts) > 2 and ("net" in words(text) or is_total(text)):
            self._note(number, f"Rows marked {quoted(text)} are passed over.")
            return None
        if "net" in words(text) and not EXPORTED & set(words(text)):
            return Flow.NET
        is_export = number in self.grid.exported or EXPORTED & set(words(text))
        return Flow.EXPORTED if is_export else Flow.DELIVERED

    def _note(self, number: int | None, message: str | Doubt) -> None:
        self._remarks.warn_once(message, self.grid.name, number)

    def _kind(self, number: int, text: str) -> Measure:
        if text and self.roles.kind and squashed(self.roles.kind.heading) == "kind":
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
            raise ValueError(fault_in(error, column.label)) from None

    def _unit(self, column: Field, row: list[str], value: Decimal | None) -> Unit:
        if (unit := self.settled.units.get(column)) is not None:
            return unit
        text = row[self.roles.unit.index] if self.roles.unit else ""
        unit = UNITS.get(squashed(text)) or unit_in(text)
        if unit is None and value is not None:
            known = listed((unit.name for unit in UNITS.values()), 6)
            raise ValueError(f"Its unit, {quoted(text)}, is not one of {known}. Remove such rows.")
        return unit or UNITS["kw"]

    def zone(self, row: list[str]) -> tzinfo:
        column = self.roles.zone
        return self.settled.zones.get(row[column.index] if column else "", self.settled.zone)

    def is_beyond_the_day(self, day: date, slot: Slot, minutes: int, zone: tzinfo) -> bool:
        length = times.day_length(day, zone)
        if self._options.hours == "elapsed":
            return slot.minute + (minutes if self.settled.convention == "begin" else 0) > length
        return slot.extra and length <= DAY

    def in_day(self, day: str, slot: Slot, minutes: int, count: int, zone: tzinfo) -> times.Stamp:
        midnight, minute = self.stamp(day).clock, slot.minute
        if self.is_beyond_the_day(midnight.date(), slot, minutes, zone):
            raise ValueError(times.too_many(midnight.date(), count, minutes, zone))
        if self._options.hours == "elapsed":
            instant = midnight.replace(tzinfo=zone).astimezone(UTC) + minute * _MINUTE
            return times.Stamp(instant.replace(tzinfo=None), UTC)
        if minute == EXTRA_HOUR * HOUR:
            minute = 2 * HOUR if self.settled.convention == "end" else HOUR
            cause = f"Hour 25 of {midnight.date()} is taken as the second 01:00-02:00."
            advice = "If the day's hours are numbered straight through, give --hours elapsed."
            self._note(None, Doubt(cause, advice, {"hours": ()}))
        return self.stamp(day)._replace(clock=midnight + minute * _MINUTE)
