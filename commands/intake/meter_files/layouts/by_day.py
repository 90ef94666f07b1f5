"""A table with a row for each day, and a column for each interval."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from commands.intake.files import Remarks
from commands.intake.meter_files.opening import Document
from commands.intake.meter_files.request import Extracted, MeterOptions
from commands.intake.meter_files.tables.grid import Grid
from commands.intake.meter_files.tables.roles import slots_of
from commands.intake.meter_files.tables.rows import Rows, TimedCell
from commands.intake.numbers import NO_READING, is_zero
from commands.intake.times import too_many
from ledger.calendar import HOUR
from ledger.errors import listed


def fits(document: Document) -> bool:
    return isinstance(document, Grid) and bool(slots_of(document))


def extract(document: Grid, options: MeterOptions, remarks: Remarks) -> Extracted:
    return _Days(document, options, remarks).extract()


class _Days(Rows):
    def described(self) -> str:
        extra = [column.label for column, slot in self.roles.slots.items() if slot.extra]
        repeated = f", the repeated autumn hour from {listed(extra)}" if extra else ""
        return (
            f"a row for each day ({self.roles.start.label}), a column for each interval{repeated}"
        )

    @cached_property
    def _minutes(self) -> int:
        marks = sorted({slot.minute for slot in self.roles.slots.values() if not slot.extra})
        return min((b - a for a, b in pairwise(marks)), default=HOUR)

    def cells(self, row: list[str], width: int) -> Iterator[TimedCell]:
        roles, zone, minutes = self.roles, self.zone(row), self._minutes
        day, beyond = row[roles.start.index], row[len(self.grid.fields) :]
        texts = [row[column.index] for column in roles.slots] + beyond
        count = sum(text.casefold() not in NO_READING for text in texts)
        today = self.stamp(day).clock.date()
        if any(beyond):
            raise ValueError(too_many(today, count, minutes, zone))
        for column, slot in sorted(roles.slots.items(), key=lambda item: item[1].extra):
            text = row[column.index]
            is_filler = self.is_beyond_the_day(today, slot, minutes, zone) and (
                text.casefold() in NO_READING or is_zero(text)
            )
            if not is_filler:
                stamp = self.in_day(day, slot, minutes, count, zone)
                yield column, stamp.clock, stamp.zone or zone, minutes
