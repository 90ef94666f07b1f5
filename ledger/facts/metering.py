"""Whose a utility's meter is, and how its files are read. Nothing settles on these rows."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from typing import ClassVar

from pydantic import Field

from ledger.facts.base import Count, Date, Fact, Flag, Name, Text
from ledger.meter import Measure


class Stamp(StrEnum):
    BEGIN = "begin"
    END = "end"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    MDY = "mdy"
    DMY = "dmy"


class UtilityMeter(Fact):
    """A utility's account or meter, and its files' options. A location's meters are summed."""

    TABLE: ClassVar = "utility_meters"
    KEY: ClassVar = ("number",)

    number: Name = Field(description="The account or meter, as its files or their names give it.")
    location: Name = Field(description="The location.")
    kind: Measure = Field(Measure.LOAD, description="What it meters.")
    column: Text | None = Field(None, description="The column to take.")
    unit: Text | None = Field(None, description="kW, kWh, MW, MWh, W or Wh.")
    stamp: Stamp | None = Field(None, description="What a time marks.")
    tz: Text | None = Field(None, description="The time zone.")
    minutes: Count | None = Field(None, description="A reading's length.")
    cumulative: Flag | None = Field(None, description="Its values are a dial's running totals.")
    elapsed_hours: Flag = Field(False, description="Hours are numbered through a clock change.")
    sheet: Text | None = Field(None, description="The workbook's sheet.")
    time_column: Text | None = Field(None, description="The column of times.")
    encoding: Text | None = Field(None, description="If not UTF-8.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark.")
    dates: DateOrder | None = Field(None, description="Month first, or day first.")
    first_day: Date | None = Field(None, alias="from", description="First day in the sum.")
    last_day: Date | None = Field(None, alias="to", description="Last day in the sum.")

    def in_force(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)

    def faults(self) -> Iterator[str]:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            yield f"to ({self.last_day}) is before from ({self.first_day}). Swap or correct them."
