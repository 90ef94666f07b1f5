"""All that a location's measurement depends on, besides its own row and its readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from ledger.calendar import DAY, HOUR, at, hull
from ledger.facts import ComparableDay, Comparison, Fact, Method, Temperature, Zone
from projections.rulebooks.rules import ComparisonRules
from projections.settlement.terms.curtailments import Timing, clock_hours, digest_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparing:
    """What a computed comparison load draws on."""

    method: Comparison
    rules: ComparisonRules
    event_days: Mapping[date, Fact]
    named_day: ComparableDay | None
    temperatures: Mapping[int, Temperature]


@dataclass(frozen=True, eq=False)
class Conditions:
    timing: Timing
    method: Method
    winter_zone: Zone | None
    """Given where the winter formulas apply."""
    comparing: Comparing | None = None

    @cached_property
    def reach(self) -> range:
        """The whole hours outside which no reading can change the measurement."""
        days = self.timing.whole_days
        return clock_hours(hull([*days, *_drawn_on(self.comparing, self.timing)]))

    @cached_property
    def digest(self) -> str:
        """Changes whenever anything here changes that the measurement could depend on."""
        zone = self.winter_zone
        parts: list[object] = [self.timing.key, str(self.method), zone and str(zone.zwwaf)]
        if (comparing := self.comparing) is not None:
            start, stop = self.reach.start, self.reach.stop
            parts += [
                [str(getattr(comparing.rules, name)) for name in ComparisonRules.model_fields],
                sorted(day for day in comparing.event_days if start <= at(day) < stop),
                comparing.named_day and comparing.named_day.comparable_day,
                [
                    (hour, str(row.temperature_f))
                    for hour, row in comparing.temperatures.items()
                    if start <= hour < stop
                ],
            ]
        return digest_of(*parts)


def _drawn_on(comparing: Comparing | None, timing: Timing) -> list[range]:
    """The minutes beyond the event's own days that a method may read."""
    if comparing is None:
        return []
    rules, day, event = (
        comparing.rules,
        timing.compared_as.day,
        clock_hours(timing.compared_as.span),
    )
    match comparing.method:
        case Comparison.CBL:
            first = event.start - rules.cbl_adjustment_lead_hours * HOUR
            adjusted = range(first, first + rules.cbl_adjustment_hours * HOUR)
            earliest = at(day - timedelta(days=rules.cbl_lookback_days + 2))
            return [range(earliest, event.stop), adjusted]
        case Comparison.REGRESSION:
            return [range(at(day - timedelta(days=rules.regression_lookback_days)), event.stop)]
        case Comparison.SAME_DAY:
            before = (rules.same_day_hours_skipped + rules.same_day_hours_before) * HOUR
            after = (rules.same_day_hours_skipped + rules.same_day_hours_after) * HOUR
            return [range(event.start - before, event.stop + after)]
        case Comparison.COMPARABLE_DAY if comparing.named_day is not None:
            begins = at(comparing.named_day.comparable_day)
            return [range(begins, begins + event.stop - at(day) + DAY)]
    return []
