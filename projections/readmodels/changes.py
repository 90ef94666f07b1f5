"""Which seller-years some events may have changed. Only those are settled again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ledger.calendar import DAY, ONE_DAY, DeliveryYear, at, hull, overlap
from ledger.events import Event, FactsRecorded, FactVoided, MeterEvent, MonthClosed
from ledger.facts import TABLES, Adoption, Commitment, Dispatch, Fact, Location, Retest, Test, Year
from ledger.facts.activity import LOOKBACK
from ledger.facts.base import LONGEST_EVENT
from ledger.meter import span_of
from ledger.standing import by_year, sellers_of
from projections.readmodels.loading import computes_comparisons, withholds
from projections.readmodels.view import View


@dataclass
class Stale:
    """What to settle again in one year. Its market-wide step is always among it."""

    sellers: set[str] = field(default_factory=set)
    metered: set[str] = field(default_factory=set)
    """Sellers with new readings, which need settling only if a measurement changes."""
    closed: set[str] = field(default_factory=set)
    """Months whose closing ends the wait for a test."""
    facts_changed: bool = False

    def among(self, awaiting: Mapping[str, list[str]]) -> dict[str, bool]:
        """Each seller, and whether more than its readings changed.

        `awaiting` has the months for whose closing each seller's groups wait.
        """
        ended = {seller for seller, months in awaiting.items() if self.closed & set(months)}
        return dict.fromkeys(self.metered, False) | dict.fromkeys(self.sellers | ended, True)


class Changes:
    def __init__(self) -> None:
        self.keys: dict[str, set[str]] = defaultdict(set)
        self._readings: dict[str, range] = {}
        self._closed: list[MonthClosed] = []

    @classmethod
    def between(cls, before: View, after: View) -> "Changes":
        changes = cls()
        for position in range(before.position + 1, after.position + 1):
            changes.add(after.events[position])
        return changes

    def add(self, event: Event) -> None:
        match event:
            case FactsRecorded():
                self.keys[event.facts[0].TABLE].update(fact.key for fact in event.facts)
            case FactVoided():
                self.keys[event.table].add(event.key)
            case MeterEvent():
                for location, _, runs in event.series:
                    self.add_readings(location, span_of(runs))
            case MonthClosed():
                self._closed.append(event)

    def add_readings(self, location: str, span: range) -> None:
        if (known := self._readings.get(location)) is not None:
            span = hull([known, span])
        self._readings[location] = span

    def stale(self, before: View, after: View) -> dict[str, Stale]:
        stale: dict[str, Stale] = defaultdict(Stale)
        years = {row.delivery_year for view in (before, after) for row in view.find(Year)}
        if before.position == 0:
            return {year: Stale(after.sellers(year), facts_changed=True) for year in years}
        for view in (before, after):
            for name, keys in self.keys.items():
                self._mark_facts(view, name, keys, stale)
        for year in years:
            if sellers := self._metered_sellers(after, year):
                stale[year].metered |= sellers
        for event in self._closed:
            stale[str(event.delivery_year)].closed.add(event.month)
        for year in sorted(years):
            # Withholding that is still running on 31 May goes on into the next year.
            following = str(DeliveryYear.parse(year).plus(1))
            if (
                year in stale
                and following in years
                and any(
                    withholds(view, year) and withholds(view, following) for view in (before, after)
                )
            ):
                stale[following].sellers |= stale[year].sellers | stale[year].metered
        return {year: found for year, found in stale.items() if year in years}

    def _mark_facts(self, view: View, name: str, keys: set[str], stale: dict[str, Stale]) -> None:
        table = TABLES[name]
        for year, facts in by_year(view, view.find(table, keys=keys)).items():
            sellers = _concerned(view, table, facts, year)
            stale[year].sellers |= sellers
            stale[year].facts_changed = True
            if table in (Dispatch, Test, Retest):
                # Next June's comparison loads must leave out the days of these events.
                following = str(DeliveryYear.parse(year).plus(1))
                if table is Dispatch:
                    sellers = _concerned(view, table, facts, following)
                affected = {s for s in sellers if computes_comparisons(view, following, s)}
                if affected:
                    stale[following].sellers |= affected

    def _metered_sellers(self, view: View, year: str) -> set[str]:
        delivery_year = DeliveryYear.parse(year)
        widest = _meter_reach(delivery_year, looks_back=True)
        usual = _meter_reach(delivery_year, looks_back=False)
        names = [name for name, span in self._readings.items() if overlap(span, widest)]
        locations = [
            row
            for row in view.find(Location, year, names=names)
            if row.comparison or overlap(self._readings[row.location], usual)
        ]
        return _concerned(view, Location, locations, year)


def _meter_reach(year: DeliveryYear, *, looks_back: bool) -> range:
    """The minutes whose readings can bear on a year, with or without computed comparison loads."""
    margin = LOOKBACK + DAY if looks_back else 0
    end = at(year.span.last + ONE_DAY) + LONGEST_EVENT + DAY
    return range(at(year.span.first) - margin, end + margin)


def _concerned(view: View, table: type[Fact], facts: Sequence[Fact], year: str) -> set[str]:
    """The sellers whose settlement of a year may depend on some rows of one table."""
    if table in (Year, Adoption):
        return view.sellers(year)
    if table.PARENT != "zone":
        return sellers_of(view, table, facts, year)
    zones = {fact.parent for fact in facts}
    if table is Dispatch:
        # A dispatch is billed by its earliest row, which may be in another zone.
        names = {str(fact.name) for fact in facts}
        zones |= {row.zone for row in view.find(Dispatch, year, names=names)}
    return {row.seller for row in view.find(Commitment, year) if row.zone in zones}
