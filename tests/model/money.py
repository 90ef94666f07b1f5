"""Charges, their schedules, and rounding to the cent."""

from collections import defaultdict, namedtuple
from fractions import Fraction
from math import floor

from tests.model.clock import month_of
from tests.model.portfolio import ZERO, pro_rata

CENT = Fraction(1, 100)
HALF_A_CENT_WITH_TOLERANCE = CENT / 2 + Fraction(1, 10**9)

Key = namedtuple("Key", "account kind zone product resource dispatch", defaults=[None] * 4)


def resource_key(resource, kind, dispatch=None):
    return Key(resource.seller, kind, resource.zone, resource.product, resource.name, dispatch)


def summed(pairs):
    """Sum (key, amount) pairs by key, and leave out the zeros."""
    totals = defaultdict(Fraction)
    for key, amount in pairs:
        totals[key] += amount
    return {key: amount for key, amount in totals.items() if amount}


def to_cents(amount):
    """Round dollars to the cent, half away from zero."""
    magnitude = (abs(amount) + HALF_A_CENT_WITH_TOLERANCE) // CENT * CENT
    return magnitude if amount >= 0 else -magnitude


def largest_remainder(total, weights):
    """Split whole cents in proportion to weights. Ties go to the first name."""
    cents = int(abs(total) / CENT)
    exact = pro_rata(Fraction(cents), weights)
    whole = {name: floor(share) for name, share in exact.items()}
    by_remainder = sorted(exact, key=lambda name: (whole[name] - exact[name], name))
    for name in by_remainder[: cents - sum(whole.values())]:
        whole[name] += 1
    return {name: count * (CENT if total >= 0 else -CENT) for name, count in whole.items()}


def third_month_after(day):
    return month_of(day) + 3


class Part:
    """A charge, or one of its parts: the unrounded money that falls due in each month.

    `funding` is the kind of charge whose pot the money goes into or, for a credit, comes out of.
    """

    def __init__(self, key, billable, by_month, funding=None):
        self.key, self.billable, self.by_month = key, billable, by_month
        self.funding = funding or key.kind

    def through(self, month):
        """The rounded amount due from the start of the year to the end of a month."""
        return to_cents(sum(amount for due, amount in self.by_month.items() if due <= month))

    def total(self):
        return to_cents(sum(self.by_month.values()))


class Accrual(Part):
    """Money that accrues day by day."""

    def __init__(self, key, billable, by_day, funding=None):
        self.by_day = {day: amount for day, amount in by_day.items() if amount}
        by_month = defaultdict(Fraction)
        for day, amount in self.by_day.items():
            by_month[month_of(day)] += amount
        super().__init__(key, billable, by_month, funding)

    def rounded_days(self):
        """Yield each day with its cumulatively rounded amount."""
        exact = rounded = ZERO
        for day in sorted(self.by_day):
            exact += self.by_day[day]
            before, rounded = rounded, to_cents(exact)
            yield day, rounded - before


class Instalments(Part):
    """A dispatch's money, due in equal months through May, or at once after that."""

    def __init__(self, key, dispatch, amount, funding=None):
        self.day = dispatch.day
        first = third_month_after(dispatch.day)
        months = range(first, max(first, dispatch.year.may) + 1)
        super().__init__(key, first, dict.fromkeys(months, amount / len(months)), funding)
