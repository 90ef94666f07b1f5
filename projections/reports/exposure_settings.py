"""The scenario that the settings of the report exposure ask for."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.calendar import parse_day
from ledger.errors import Problem, Refused, listed, suggestion
from projections.reports.query import Query
from projections.settlement.scenario import LONGEST_HOURS, Scenario

DEFAULT_HOURS = 10
_MOST_HOURS = 1_500


def asked(query: Query) -> tuple[Scenario, Decimal | None]:
    """The scenario, and any performance that is set. Each refusal opens with its setting's name."""
    zones = [row.zone for row in query.results.facts.zones]
    readers: dict[str, Callable[[], Any]] = {
        "hours": lambda: _whole_hours(query, "hours", DEFAULT_HOURS, _MOST_HOURS),
        "in_pai": lambda: _in_pai(query),
        "performance": lambda: _performance(query),
        "zone": lambda: _zone(query, zones),
        "first_day": lambda: _first_day(query),
        "hours_each": lambda: _whole_hours(query, "length", LONGEST_HOURS, LONGEST_HOURS),
        "today": lambda: parse_day(query.settings["on"]),
    }
    values, problems = {}, list[Problem]()
    for name, read in readers.items():
        try:
            values[name] = read()
        except Refused as refusal:
            problems += refusal.problems
    if problems:
        raise Refused(*problems)
    performance = values.pop("performance")
    return Scenario(**values), performance


def _in_pai(query: Query) -> bool:
    if (pai := query.settings.get("pai", "yes").strip().casefold()) not in ("yes", "no"):
        raise Refused(f"pai is {pai!r}, but must be yes or no.")
    return pai == "yes"


def _zone(query: Query, zones: list[str]) -> str | None:
    if (zone := query.settings.get("zone")) not in (None, *zones):
        hint = suggestion(str(zone), zones) or f" It has {listed(zones, 25)}."
        raise Refused(f"zone is {zone}, which {query.results.name} does not have.{hint}")
    return zone


def _whole_hours(query: Query, setting: str, default: int, most: int) -> int:
    hours = query.number(setting, str(default))
    if hours % 1 or not 1 <= hours <= most:
        raise Refused(f"{setting} is {hours}, but must be whole hours, from 1 to {most:,}.")
    return int(hours)


def _first_day(query: Query) -> date | None:
    if (text := query.settings.get("from")) is None:
        return None
    span = query.results.year.span
    if (day := next((day for day in span.each() if str(day) == text.strip()), None)) is None:
        raise Refused(f"from is {text!r}, but must be a day from {span}.")
    return day


def _performance(query: Query) -> Decimal | None:
    if (text := query.settings.get("performance")) is None:
        return None
    try:
        value = Decimal(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
        if 0 <= value <= 1:
            return value
    except ArithmeticError:
        pass
    raise Refused(f"performance is {text!r}, but must be from 0 to 1, like 0.8 or 80%.")
