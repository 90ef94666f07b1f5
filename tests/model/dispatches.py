"""Whom a dispatch calls, which hours are assessed, and what substitutions change."""

from dataclasses import dataclass
from fractions import Fraction

from tests.model.clock import day_of, hours_touched, is_available
from tests.model.portfolio import ZERO, mean, pro_rata
from tests.model.reductions import has_minute_data, metered_mw, reduction_mw


@dataclass
class CalledHour:
    start: int
    minutes: set  # the instants for which the registration was dispatched
    fraction: Fraction
    reduction: Fraction
    metered: dict | None  # location -> MW, unless the reduction exists only for the registration


class Call:
    """One registration, called by one dispatch row for some minutes."""

    def __init__(self, registration, row, minutes):
        self.registration, self.resource, self.row = registration, registration.resource, row
        self.day = day_of(row.start)
        self.span = row.start, row.end
        self.committed = registration.committed(self.day)
        self.minutes = minutes
        self.hours = []  # the assessed ones
        self.hours_outside_window = []  # those that only the window keeps from being assessed
        for hour in hours_touched(*self.span):
            self._assess(hour, {minute for minute in range(hour, hour + 60) if minute in minutes})

    def _assess(self, hour, minutes):
        registration = self.registration
        is_controlled = registration.method == "LDLC"
        if len(minutes) < (1 if is_controlled else 30):
            return
        by_minute = has_minute_data(registration, self.day, hour)
        fraction = Fraction(60 if is_controlled or by_minute else len(minutes), 60)
        measured = minutes if by_minute else None
        reduction = reduction_mw(registration, self.day, self.span, hour, measured)
        metered = metered_mw(registration, self.day, hour, measured)
        hours = self.hours if self.is_in_window(hour) else self.hours_outside_window
        hours.append(CalledHour(hour, minutes, fraction, reduction, metered))

    def is_in_window(self, minute):
        return is_available(self.resource.product, self.resource.year.first_year, minute)

    def mean_commitment(self):
        return mean(self.committed * hour.fraction for hour in self.hours)

    def mean_reduction(self):
        return mean(hour.reduction for hour in self.hours)

    def position(self):
        return self.mean_commitment() - self.mean_reduction()


def pai_row(year, zone, minute):
    """The row that makes this minute part of a PAI in this zone, if any."""
    for row in year.facts.rows("pai"):
        if row.zone == zone and row.start <= minute < row.end:
            return row
    return None


def matches(row, registration):
    """Whether a row's zone, subzone, products, lead time and type take in a registration."""
    return (
        row.zone == registration.resource.zone
        and row.subzone in (None, registration.row.subzone)
        and (row.products is None or registration.product in row.products)
        and row.lead_minutes in (None, registration.row.lead_minutes)
        and row.resource_type in (None, registration.row.resource_type)
    )


def called_minutes(row, registration):
    day, year, strike = day_of(row.start), registration.year, registration.row.strike_price
    if not (matches(row, registration) and registration.is_active(day)):
        return set()
    if row.subzone and not (row.subzone_posted_on and row.subzone_posted_on < day):
        return set()
    minutes = set(range(row.start, row.end))
    if registration.product != "prd" or None in (row.price, strike) or row.price >= strike:
        return minutes
    if year.rulebook == "imm-2026":
        return {minute for minute in minutes if pai_row(year, row.zone, minute)}
    return set()


class Dispatch:
    """A dispatch's calls, after its effective substitutions."""

    def __init__(self, year, name):
        self.year, self.name = year, name
        rows = [row for row in year.facts.rows("dispatches") if row.dispatch == name]
        self.start = min(row.start for row in rows)
        self.day = day_of(self.start)
        self.calls = {
            registration.name: Call(registration, row, minutes)
            for row in rows
            for registration in year.registrations.values()
            if (minutes := called_minutes(row, registration))
        }
        self.assessed = [call for call in self.calls.values() if call.hours]
        self.substituted = set()
        self.faults = {}  # substitution -> the conditions that it breaks
        offers = [row for row in year.facts.rows("substitutions") if row.dispatch == name]
        for offer in sorted(offers, key=lambda row: (row.submitted_at, row.substitution)):
            self.faults[offer.substitution] = self.substitution_faults(offer)
            if not self.faults[offer.substitution]:
                self._substitute(offer)

    def substitution_faults(self, offer):
        """The conditions that a substitution breaks. It is effective if there are none."""
        if not offer.non_performers <= self.calls.keys():
            return ["non-performers called"]
        calls = [self.calls[name] for name in offer.non_performers]
        day = min(call.day for call in calls)
        absent = [call.registration for call in calls]
        substitutes = [self.year.registrations[name] for name in offer.substitutes]
        everyone = absent + substitutes
        needed = sum(each.nominated(day) for each in absent)
        offered = sum(each.nominated(day) for each in substitutes)
        pairs = [(call, each) for call in calls for each in substitutes]
        conditions = {
            "one seller": len({each.resource.seller for each in everyone}) == 1,
            "substitutes not called": not offer.substitutes & self.calls.keys(),
            "active": all(each.is_active(day) for each in substitutes),
            "other product": all(each.product != call.resource.product for call, each in pairs),
            "zone": all(each.resource.zone == call.row.zone for call, each in pairs),
            "subzone": all(call.row.subzone in (None, each.row.subzone) for call, each in pairs),
            "one lead time": len({each.row.lead_minutes for each in everyone}) == 1,
            "size": abs(offered - needed) <= max(needed / 4, Fraction(1, 2)),
            "on time": day_of(offer.submitted_at) <= day,
            "unused": not any(each.name in self.substituted for each in everyone),
        }
        return [name for name, holds in conditions.items() if not holds]

    def _substitute(self, offer):
        self.substituted |= offer.non_performers | offer.substitutes
        calls = [self.calls[name] for name in offer.non_performers]
        substitutes = [self.year.registrations[name] for name in offer.substitutes]
        nominated = {call: call.registration.nominated(call.day) for call in calls}
        for call in calls:
            for hour in call.hours:
                total = ZERO
                for each in substitutes:
                    both = each, call.registration
                    finely = all(has_minute_data(r, call.day, hour.start) for r in both)
                    minutes = (
                        hour.minutes if finely and call.registration.method != "LDLC" else None
                    )
                    total += reduction_mw(each, call.day, call.span, hour.start, minutes)
                hour.reduction = pro_rata(total, nominated).get(call, ZERO)
                hour.metered = None


def all_dispatches(year):
    """The year's dispatches in order of start, then name."""
    names = {row.dispatch for row in year.facts.rows("dispatches")}
    return sorted((Dispatch(year, name) for name in names), key=lambda d: (d.start, d.name))
