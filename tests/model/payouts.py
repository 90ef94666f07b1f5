"""What a resource earns its seller, and what the seller pays for each of its locations."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.model.clock import month_of
from tests.model.locations import commitments
from tests.model.money import Part, resource_key
from tests.model.portfolio import ZERO, pro_rata


def _by_month(days, daily_amount):
    """The same amount on each of these days, summed by month."""
    return {month: count * daily_amount for month, count in Counter(map(month_of, days)).items()}


def revenue_part(resource):
    """Each day's earnings, even below zero. A year that earns nothing has nothing on any day."""
    by_month = Counter()
    for days in resource.alike_days if resource.revenue else ():
        by_month.update(_by_month(days, resource.earned(days[0])))
    return Part(resource_key(resource, "revenue"), resource.year.june, by_month)


class Payout:
    """One location's year with one seller."""

    def __init__(self, year, seller, location, duties, charges):
        self.year, self.seller, self.location, self.charges = year, seller, location, charges
        contracts = year.facts.tables["contracts"]
        self.contract = contracts.get((location, seller)) or contracts.get((location, None))
        self.key = seller, self.contract and self.contract.customer, location
        owed = sum(duty.owed_kwh for duty in duties)
        delivered = sum(duty.delivered_kwh for duty in duties)
        self.performance = min(1, delivered / owed) if owed else 1
        self.value_by_month = Counter()

    def add_days(self, days, committed, resource):
        """Count days on which the location has the same commitment, to one resource."""
        has_price = self.contract and self.contract.price is not None
        price = self.contract.price if has_price else resource.wdrr
        self.value_by_month.update(_by_month(days, committed * self.year.ucap_factor * price))

    def value(self):
        return sum(self.value_by_month.values(), ZERO)

    def amount(self):
        if not self.contract:
            return ZERO
        earned = self.contract.share * self.value()
        if self.contract.by_performance:
            earned *= self.performance
        return max(ZERO, earned - self.contract.pass_through * self.charges)

    def part(self):
        by_month = pro_rata(self.amount(), self.value_by_month)
        return Part(self.key, self.year.june, by_month, funding="payout")


def all_payouts(year, duties, attribution):
    """A payout for each seller of each location, given the `attribution` report."""
    duties_of, charges_of = defaultdict(list), defaultdict(Fraction)
    for duty in duties:
        duties_of[duty.resource.seller, duty.location].append(duty)
    for (seller, *_, location), amount in attribution.items():
        charges_of[seller, location] += amount
    pairs = {
        (each.resource.seller, row.location)
        for each in year.registrations.values()
        for row in each.location_rows
    }
    payouts = {pair: Payout(year, *pair, duties_of[pair], charges_of[pair]) for pair in pairs}
    for registration in year.registrations.values():
        resource = registration.resource
        for days in resource.alike_days:
            for location, committed in commitments(registration, days[0]).items():
                payouts[resource.seller, location].add_days(days, committed, resource)
    return list(payouts.values())
