"""The filters of a report's page, whatever the report calls the columns that they look at."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from commands.operations.nearest import recorded_names
from commands.output import holds_times
from commands.service.pages.rendering import Screen
from ledger.calendar import EPT, Month, parse_day
from projections.readmodels.rows import Row
from projections.reports import Report

_CATEGORIES = ("kind", "status", "code", "topic", "type")
_DAYS = ("date", "start", "period")
_COLUMNS = {
    "account": ("account",),
    "customer": ("customer",),
    "location": ("location", "failed_locations"),
    "registration": ("registration", "registrations", "non_performers", "substitutes"),
    "event": ("event", "dispatch", "test", "retest"),
    "month": ("month", *_DAYS),
    "day": _DAYS,
    **{name: (name,) for name in _CATEGORIES},
}
LISTS = ("failed_locations", "registrations", "non_performers", "substitutes")
_FEW = 40
_MOST_OFFERED = 2_500


@dataclass(frozen=True)
class Filter:
    name: str
    columns: tuple[str, ...]
    value: str | None

    @property
    def is_period(self) -> bool:
        return self.name in ("month", "day")

    @property
    def holds_names(self) -> bool:
        return not self.is_period and not holds_times(self.name)

    @property
    def is_for_the_report(self) -> bool:
        """Whether the report itself applies it, and so may skip work.

        A category stays with the page, which offers the values that it finds in the rows.
        """
        return self.columns == (self.name,) and not self.is_period and self.name not in _CATEGORIES

    def values_in(self, row: Row) -> list[str]:
        found: list[str] = []
        for column in self.columns:
            if (value := row.get(column)) and self.is_period:
                found.append(_eastern_day(value)[: 7 if self.name == "month" else None])
            elif value:
                found += value.split("|") if column in LISTS else [value]
        return found


@dataclass(frozen=True)
class Field:
    """A filter in the form."""

    name: str
    value: str | None
    control: str
    """A `select`, or the type of an input."""
    options: Sequence[str] = ()


def filters_of(screen: Screen, report: Report, added: Sequence[str]) -> list[Filter]:
    """The usual filters that the report has a column for, and any other column in the address."""
    found = {
        name: tuple(column for column in columns if column in (*report.columns, *added))
        for name, columns in _COLUMNS.items()
    }
    others = (name for name in report.columns if name not in (*found, *report.settings))
    found |= {name: (name,) for name in others if screen.get(name)}
    return [Filter(name, own, _value(screen, name)) for name, own in found.items() if own]


def matching(rows: Sequence[Row], filters: Iterable[Filter]) -> Sequence[Row]:
    """Apply the filters that the report has not."""
    for one in filters:
        if one.value and not one.is_for_the_report:
            rows = [row for row in rows if one.value in one.values_in(row)]
    return rows


def known_values(screen: Screen, one: Filter, rows: Sequence[Row]) -> list[str]:
    """The names that the year has on record, and the values in some rows."""
    recorded = recorded_names("seller" if one.name == "account" else one.name, screen.recorded)
    return sorted({*recorded, *(value for row in rows for value in one.values_in(row))})


def field_of(screen: Screen, one: Filter, rows: Sequence[Row]) -> Field | None:
    """None where there is nothing to choose between."""
    if one.name == "day":
        return Field(one.name, one.value, "date")
    if one.name == "month" and not (rows and one.columns == ("month",)):
        return Field(one.name, one.value, "month")
    options = known_values(screen, one, rows)
    if len(options) > _FEW:
        return Field(one.name, one.value, "text", options[:_MOST_OFFERED])
    if one.value is None and len(options) < (1 if one.name == "location" else 2):
        return None
    options += [one.value] if one.value and one.value not in options else []
    return Field(one.name, one.value, "select", options)


def _value(screen: Screen, name: str) -> str | None:
    value = screen.get(name)
    if value and name in ("month", "day"):
        return str(Month.parse(value) if name == "month" else parse_day(value))
    return value


def _eastern_day(value: str) -> str:
    """An instant's day. A day or a month stays as it is."""
    return str(datetime.fromisoformat(value).astimezone(EPT).date()) if "T" in value else value
