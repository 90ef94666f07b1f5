"""A table with a row for each time, and one column of values or one for each meter."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

from commands.intake import times
from commands.intake.files import Remarks
from commands.intake.meter_files.opening import Document
from commands.intake.meter_files.request import Extracted, MeterOptions
from commands.intake.meter_files.tables.grid import Grid
from commands.intake.meter_files.tables.roles import hour_slot
from commands.intake.meter_files.tables.rows import Rows, TimedCell
from ledger.calendar import DAY, HOUR
from ledger.errors import listed

_MINUTE = timedelta(minutes=1)
_DRIFT_SECONDS = 5


def fits(document: Document) -> bool:
    return isinstance(document, Grid)


def extract(document: Grid, options: MeterOptions, remarks: Remarks) -> Extracted:
    return _Readings(document, options, remarks).extract()


class _Readings(Rows):
    def described(self) -> str:
        roles = self.roles
        when = " + ".join(column.label for column in (roles.start, roles.clock) if column)
        shape = "a column for each meter" if len(roles.values) > 1 else "a row for each reading"
        return f"{shape}: time from {when}, values from {listed(f.label for f in roles.values)}"

    def cells(self, row: list[str], width: int) -> Iterator[TimedCell]:
        roles, zone, columns = self.roles, self.zone(row), len(self.grid.fields)
        if width <= max(f.index for f in (roles.start, *roles.valued)) or any(row[columns:]):
            raise ValueError(f"It has {width} fields, where the table has {columns}. Correct it.")
        day, hour = row[roles.start.index], row[roles.clock.index] if roles.clock else ""
        if roles.clock is None:
            stamp = self.stamp(day)
        elif slot := hour_slot(hour):
            stamp = self.in_day(day, slot, HOUR, self._rows_of_day(row) if slot.extra else 0, zone)
        else:
            stamp = self.stamp(f"{self.stamp(day).clock.date()} {hour or '?'}")
        clock, settled = _on_the_minute(stamp.clock), self.settled
        if settled.convention == "end" and (
            (settled.inclusive and clock.minute % 5 == 4)
            or (settled.day_ends_early and clock.time() == time(23, 59))
        ):
            clock += _MINUTE
        minutes = self._length(row, stamp._replace(clock=clock))
        for column in roles.valued:
            yield column, clock, stamp.zone or zone, minutes

    def _rows_of_day(self, row: list[str]) -> int:
        same = [column.index for column in (self.roles.start, self.roles.meter) if column]
        return sum(all(c[i : i + 1] == row[i : i + 1] for i in same) for _, c in self.grid.rows)

    def _length(self, row: list[str], start: times.Stamp) -> int | None:
        roles = self.roles
        if roles.minutes is not None and (
            given := re.fullmatch(r"([0-9]{1,4})(\.0*)? ?(m|min[a-z]*)?", row[roles.minutes.index])
        ):
            return int(given[1])
        if roles.end is None:
            return None
        text = row[roles.end.index]
        is_dated = times.is_written_date(text) or not (roles.clock or times.is_clock(text))
        end = self.stamp(text if is_dated else f"{start.clock.date()} {text or '?'}")
        ends, starts = (
            s.clock.replace(tzinfo=s.zone if start.zone and end.zone else UTC) for s in (end, start)
        )
        minutes = round((ends - starts) / _MINUTE)
        if not is_dated or (minutes < 0 and end.clock.time() == time()):
            minutes %= DAY
        # An inclusive end, 00:59, is a minute short of the length that the row means.
        return minutes + (minutes % 5 == 4 or minutes == 0)


def _on_the_minute(clock: datetime) -> datetime:
    if _DRIFT_SECONDS < clock.second < 60 - _DRIFT_SECONDS:
        raise ValueError(f"{clock} has seconds. A reading starts and ends on the minute.")
    return (clock + timedelta(seconds=_DRIFT_SECONDS)).replace(second=0) if clock.second else clock
