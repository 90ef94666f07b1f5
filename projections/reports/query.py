"""What a report is, and what is asked of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import cached_property

from ledger.calendar import DeliveryYear
from ledger.errors import NotFound, Refused, listed
from ledger.facts import Dispatch, Location, Registration, Test, Year
from ledger.standing import sellers_of
from projections.readmodels.ownership import Ownership, minutes_of
from projections.readmodels.rows import Row
from projections.readmodels.view import View
from projections.readmodels.year import YearResults
from projections.rulebooks import Rulebook

_LOCATIONS_AT_A_TIME = 50


def the_year(view: View, named: str | None) -> str:
    """The year that was named or, where the ledger has only one, that one."""
    if named is not None:
        return named
    years = [row.delivery_year for row in view.find(Year)]
    if not years:
        raise NotFound("The ledger has no delivery year yet. Import a book with the table years.")
    if len(years) > 1:
        raise Refused(f"The ledger has several years ({listed(years, 20)}). Give --year.")
    return years[0]


def latest_active_year(view: View) -> str | None:
    """Of several years, the latest that has a dispatch, a test or a reading."""
    years = sorted((row.delivery_year for row in view.find(Year)), reverse=True)
    return next((year for year in years if _is_active(view, year)), None) if years[1:] else None


def _is_active(view: View, year: str) -> bool:
    if any(view.find(table, year) for table in (Dispatch, Test)):
        return True
    span, names = minutes_of(DeliveryYear.parse(year).span), view.metered_locations()
    for start in range(0, len(names), _LOCATIONS_AT_A_TIME):
        channels = view.channels(dict.fromkeys(names[start : start + _LOCATIONS_AT_A_TIME], span))
        if any(channel.during(span) for channel in channels.values()):
            return True
    return False


@dataclass(frozen=True)
class Query:
    view: View
    named_year: str | None = None
    what_if: Callable[[str], Rulebook] | None = None
    """Gives another rulebook for a year."""
    where: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    only_for: str | None = None
    """The seller who is asking, if the asker may see no one else's data."""

    @cached_property
    def results(self) -> YearResults:
        return self.results_of(the_year(self.view, self.named_year))

    def results_of(self, year: str) -> YearResults:
        if self.only_for is not None:
            Ownership(self.view, self.only_for).require_undisputed(self.view)
        return YearResults(self.view, year, self.what_if)

    @property
    def account(self) -> str | None:
        return self.only_for or self.where.get("account")

    @cached_property
    def seller(self) -> str | None:
        """The one seller whom the filters leave, so that the others need not be settled."""
        year = self.results.name
        for table in () if self.account else (Registration, Location):
            if (name := self.where.get(str(table.NAME))) is not None:
                rows = self.view.find(table, year, names=[name])
                sellers = sellers_of(self.view, table, rows, year)
                return sellers.pop() if len(sellers) == 1 else None
        return self.account

    def number(self, setting: str, default: str) -> Decimal:
        text = self.settings.get(setting, default)
        try:
            value = Decimal(text)
            if value.is_finite() and 0 <= value < 10**12:
                return value
        except InvalidOperation:
            pass
        raise Refused(f"{setting} is {text!r}, but must be a number that is not negative.")


@dataclass(frozen=True)
class Report:
    name: str
    about: str
    produce: Callable[[Query], Iterable[Row]]
    columns: tuple[str, ...]
    brief: tuple[str, ...]
    """The columns that fit a terminal."""
    settings: tuple[str, ...]

    def needs_year(self, settings: Mapping[str, str]) -> bool:
        """Whether it is about one year. Otherwise, with none named, it spans them all."""
        by = [part.strip() for part in settings.get("by", "").split(",")]
        return self.name not in ("load", "readings") and "year" not in by


REPORTS: dict[str, Report] = {}
Producer = Callable[[Query], Iterable[Row]]


def report(name: str, columns: str, settings: str = "") -> Callable[[Producer], Producer]:
    """Register a report. Its docstring is its help; its table omits columns in brackets."""

    def register(produce: Producer) -> Producer:
        names = columns.split()
        REPORTS[name] = Report(
            name,
            " ".join(str(produce.__doc__).split("\n\n")[0].split()),
            produce,
            tuple(column.strip("()") for column in names),
            tuple(column for column in names if not column.startswith("(")),
            tuple(settings.split()),
        )
        return produce

    return register
