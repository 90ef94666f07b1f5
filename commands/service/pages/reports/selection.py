"""The rows that an address asks of a report, or the reason that there are none."""

from collections.abc import Sequence
from functools import cached_property

from commands.service.pages import absence
from commands.service.pages.absence import Absence
from commands.service.pages.effort import is_large
from commands.service.pages.rendering import Screen
from commands.service.pages.reports import columns, filters
from commands.service.pages.reports.catalogue import layout_of
from projections.readmodels.rows import Row
from projections.reports import Report

_OF_METERS = ("load", "readings")
_FEW_METERS = 20
_LEFT_OUT = {
    "payout-statement": "Only a location with a contract and a payout is issued lines.",
    "coverage": "A location that is counted by control signal needs no readings.",
    "comparisons": "Only a GLD location that has been in an event has a comparison load.",
    "attribution": "Only a location that fell short in an event bears any of its charge.",
}
_WITH_THE_WHOLE_MARKET = ("assumptions",)


class Selection:
    def __init__(self, screen: Screen, report: Report) -> None:
        self._screen, self._report, self.layout = screen, report, layout_of(report)
        self.filters = filters.filters_of(screen, report, columns.added_columns(report))
        self.given = {one.name: one.value for one in self.filters if one.value}
        filtered = {one.name for one in self.filters}
        self.settings = [name for name in report.settings if name not in filtered]

    @cached_property
    def rows(self) -> Sequence[Row]:
        return filters.matching(self.candidates, self.filters)

    @cached_property
    def candidates(self) -> Sequence[Row]:
        """The rows that are left by the filters which the report itself applies."""
        screen, report = self._screen, self._report
        where = {one.name: one.value for one in self.filters if one.value and one.is_for_the_report}
        # A day is looked up in whichever year it lies: a baseline may reach into the year before.
        year = None if report.name in _OF_METERS and self._has_period else screen.year
        rows = screen.caller.report(
            report.name, screen.position, year, screen.get("what_if"), where, self._settings()
        )
        return columns.described(screen, report, rows)

    def _settings(self) -> dict[str, str]:
        names = self._report.settings
        settings = {name: value for name in names if (value := self._screen.get(name))}
        if self._report.name == "performance" and self._has_period and "by" in settings:
            settings["by"] += ",day"
        return settings

    @property
    def _has_period(self) -> bool:
        return "day" in self.given or "month" in self.given

    def question(self) -> Absence | None:
        """What to ask before a report is worked out, if it would be slow or very long."""
        screen, layout = self._screen, self.layout
        if screen.get("all") or screen.get("format"):
            return None
        if self._report.name in _OF_METERS:
            return None if "location" in self.given else self._which_meter()
        if layout.most_locations is None or self.given.keys() & set(layout.narrowed_by):
            return None
        if not is_large(screen, layout.most_locations, self._seller):
            return None
        usable = [one.name for one in self.filters if one.name in layout.narrowed_by]
        advice = f" Narrow it by {' or '.join(usable)} above." if usable else ""
        reason = f"This year is large, and all of this report takes a while.{advice}"
        return Absence(reason, "Work out all of it", screen.here(all=1))

    @property
    def _seller(self) -> str | None:
        if self._report.name in _WITH_THE_WHOLE_MARKET:
            return None
        return self._screen.user.seller or self.given.get("account")

    def _which_meter(self) -> Absence:
        reason = "Choose a location and a day above."
        if self._screen.year and is_large(self._screen, _FEW_METERS, self._seller):
            return Absence(reason)
        return Absence(reason, "Or list every location", self._screen.here(all=1))

    def caveat(self, rows: Sequence[Row]) -> Absence | None:
        """Without contracts there are still rows of payouts, each of nothing."""
        is_unpaid = self._report.name == "payouts" and not any(row["customer"] for row in rows)
        return absence.CONTRACT(self._screen) if is_unpaid else None

    def why_empty(self) -> Absence:
        screen = self._screen
        if lacking := absence.first_lacking(screen, self.layout.needs):
            return lacking
        if unknown := self._unknown_value() or self._open_month() or self._of_its_location():
            return unknown
        if self._report.name in _OF_METERS and not self.candidates:
            return self._no_readings()
        if not self.given:
            return Absence(self.layout.if_empty)
        wanted = " and ".join(f"{name.replace('_', ' ')} {v}" for name, v in self.given.items())
        return Absence(f"No row has {wanted}.", "Clear the filters", self.unfiltered)

    def _unknown_value(self) -> Absence | None:
        for one in (one for one in self.filters if one.value and one.holds_names):
            known = filters.known_values(self._screen, one, self.candidates)
            if known and one.value not in known:
                return absence.no_match(self._screen, one.name, known)
        return None

    def _open_month(self) -> Absence | None:
        is_of_statements = absence.closed_month in self.layout.needs and "month" in self.given
        return absence.open_month(self._screen, self.given["month"]) if is_of_statements else None

    def _of_its_location(self) -> Absence | None:
        """What the report lacks for a location, the location's own page explains."""
        name, why = self.given.get("location"), _LEFT_OUT.get(self._report.name)
        if not (name and why) or self.candidates:
            return None
        reason = f"{name} has no row here. {why}"
        return Absence(reason, "See the location", self._screen.about("location", name))

    def _no_readings(self) -> Absence:
        what = "No whole hour of load" if self._report.name == "load" else "No reading"
        whose = f" for {self.given['location']}" if "location" in self.given else ""
        period = self.given.get("day") or self.given.get("month") or self._screen.year
        when = f" {'on' if 'day' in self.given else 'in'} {period}" if period else ""
        reason = f"{what} has been recorded{whose}{when}."
        return absence.to_record(self._screen, reason, "Upload meter files", "/upload")

    @property
    def unfiltered(self) -> str:
        return self._screen.here(**dict.fromkeys([*self.given, "page", "all"]))
