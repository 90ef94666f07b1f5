"""Which measurements are wanted of each location, and under which conditions."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ledger.calendar import Days, day_of, hull, minute_of
from ledger.facts import (
    Comparison,
    Dispatch,
    EnergyOnly,
    Fact,
    Location,
    Method,
    Product,
    Registration,
    Retest,
    Test,
    Zone,
)
from ledger.grouping import grouped
from projections.settlement.measuring.conditions import Comparing, Conditions
from projections.settlement.portfolio.nomination import winter_zone
from projections.settlement.terms.curtailments import Timing, digest_of
from projections.settlement.terms.seller_terms import SellerTerms


class Wanted(NamedTuple):
    """A registration, and when its locations are to be measured."""

    registration: Registration | EnergyOnly
    zone: str
    product: Product
    timings: tuple[Timing, ...]


class Request(NamedTuple):
    """One row of a location, and the conditions of each curtailment during its days."""

    location: Location
    conditions: tuple[Conditions, ...]
    digest: str
    reach: range
    """Each is that of all the conditions together."""


def has_minute_data(registration: Registration | EnergyOnly) -> bool:
    return isinstance(registration, Registration) and registration.minute_data


class Requests:
    """Makes the requests. Locations that are alike share their conditions."""

    def __init__(self, terms: SellerTerms) -> None:
        self._terms, facts = terms, terms.facts
        self._locations = grouped(facts.locations, lambda row: row.registration)
        self._named_days = grouped(facts.comparable_days, lambda row: row.location)
        self._temperatures = {
            zone: {minute_of(row.start): row for row in rows}
            for zone, rows in grouped(facts.temperatures, lambda row: row.zone).items()
        }
        retests = [*facts.retests, *(one for one in facts.last_year if isinstance(one, Retest))]
        self._singled_out = {
            *(name for row in retests for name in row.registrations),
            *(name for row in facts.substitutions for name in row.substitutes),
            *(row.registration for row in facts.economic_events),
        }
        """The registrations that may have event days which others like them have not."""
        self._known: dict[Hashable, tuple[tuple[Conditions, ...], str, range]] = {}
        self._known_plain: dict[Hashable, Conditions] = {}

    def of(self, wanted: Wanted) -> Iterator[Request]:
        row = wanted.registration
        if row.method is Method.LDLC:
            return
        kind = (*wanted[1:], row.method, has_minute_data(row))
        for location in self._locations[row.registration]:
            alike: Hashable = kind, location.first_day, location.last_day
            if row.method is Method.GLD and location.comparison:
                own = row.registration in self._singled_out or location.location in self._named_days
                alike = alike, location.comparison, row.how_called, own and location.key
            if (known := self._known.get(alike)) is None:
                conditions = tuple(self._conditions(wanted, location))
                reach = hull([one.reach for one in conditions] or [range(0)])
                known = conditions, digest_of(*(one.digest for one in conditions)), reach
                self._known[alike] = known
            if known[0]:
                yield Request(location, *known)

    def _conditions(self, wanted: Wanted, location: Location) -> Iterator[Conditions]:
        row, rules = wanted.registration, self._terms.rules
        in_winter = winter_zone(self._terms.zones[wanted.zone], wanted.product)
        method = location.comparison if row.method is Method.GLD else None
        event_days = self._event_days(wanted) if method else {}
        named_days = {one.event_day: one for one in self._named_days.get(location.location, ())}
        by_regression = method is Comparison.REGRESSION
        own = [one for one in wanted.timings if one.hours and location.in_force(one.day)]
        if has_minute_data(row):
            own += [one.over_dispatched_minutes for one in own if one.has_partial_hours]
        for timing in {one.key: one for one in own}.values():
            zone = in_winter if timing.winter else None
            if method is None:
                yield self._plain(timing, row.method, zone)
                continue
            comparing = Comparing(
                method=method,
                rules=rules,
                event_days=event_days,
                named_day=named_days.get(timing.compared_as.day),
                temperatures=self._temperatures.get(wanted.zone, {}) if by_regression else {},
            )
            yield Conditions(timing, row.method, zone, comparing)

    def _plain(self, timing: Timing, method: Method, zone: Zone | None) -> Conditions:
        if (key := (timing, method, zone and zone.zone)) not in self._known_plain:
            self._known_plain[key] = Conditions(timing, method, zone)
        return self._known_plain[key]

    def _event_days(self, wanted: Wanted) -> dict[date, Fact]:
        """The days on which a registration was dispatched, stood in, or was tested."""
        facts, name = self._terms.facts, wanted.registration.registration
        stood_in = {row.dispatch for row in facts.substitutions if name in row.substitutes}
        days: dict[date, Fact] = {}
        for event in (*facts.last_year, *facts.market.dispatches, *facts.tests, *facts.retests):
            if event.start is not None and _involves(event, wanted, stood_in):
                start = minute_of(event.start)
                minutes = event.minutes if isinstance(event, Dispatch) else range(start, start + 1)
                days |= dict.fromkeys(_days(minutes), event)
        for economic in facts.economic_events:
            if economic.registration == name:
                days |= dict.fromkeys(_days(economic.minutes), economic)
        return days


def _involves(event: Fact, wanted: Wanted, stood_in: set[str]) -> bool:
    match event:
        case Test():
            in_group = (event.zone, event.product) == (wanted.zone, wanted.product)
            return in_group and not event.cancelled
        case Retest():
            return wanted.registration.registration in event.registrations and not event.cancelled
        case Dispatch() if event.zone == wanted.zone:
            # Last year's rows are judged by this year's registration, whatever its dates.
            undated = wanted.registration.model_copy(update={"first_day": None, "last_day": None})
            if isinstance(undated, Registration):
                return event.dispatch in stood_in or event.calls(undated, wanted.product)
            return event.addresses(undated, event.day)
    return False


def _days(minutes: Sequence[int]) -> Iterator[date]:
    return Days(day_of(minutes[0]), day_of(minutes[-1])).each()
