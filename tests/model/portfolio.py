"""A delivery year's resources and registrations: commitments, nominated values, deficiencies."""

from fractions import Fraction

from tests.model.clock import days_of, is_summer, month_number
from tests.model.facts import in_force

ZERO = Fraction(0)
EVENT_COMPLIANCE_PRODUCTS = ("limited", "extended_summer", "annual")
WINTER_PRODUCTS = ("annual", "capacity_performance", "prd")


def mean(values):
    values = list(values)
    return sum(values, ZERO) / len(values)


def pro_rata(total, weights):
    """Share a total among the positive weights. With none, nobody gets anything."""
    positive = {name: weight for name, weight in weights.items() if weight > 0}
    whole = sum(positive.values())
    return {name: total * weight / whole for name, weight in positive.items()}


def weighted_rate(resources):
    """The WDRR: price averaged over the MW-days of positive commitment rows."""
    rows = [(mw_days, price) for each in resources for mw_days, price in each.sales if mw_days > 0]
    if not rows:
        return ZERO
    return sum(mw_days * price for mw_days, price in rows) / sum(mw_days for mw_days, _ in rows)


def penalty_rate(resources):
    """The daily rate of a deficiency or a test failure."""
    rate = weighted_rate(resources)
    return rate + max(rate / 5, 20)


class Year:
    """The facts of one delivery year, read under one rulebook."""

    def __init__(self, facts, rulebook=None):
        (row,) = facts.rows("years")
        self.facts = facts
        self.rulebook = rulebook or row.rulebook
        self.first_year = int(row.delivery_year[:4])
        self.days = days_of(self.first_year)
        self.june = month_number(self.first_year, 6)
        self.may = self.june + 11
        self.ucap_factor = row.dr_factor * row.fpr if row.elcc is None else row.elcc
        self.zones = {zone.zone: zone for zone in facts.rows("zones")}
        names = sorted({row.resource for row in facts.rows("commitments")})
        self.resources = [Resource(self, name) for name in names]
        self.registrations = {
            each.name: each for resource in self.resources for each in resource.registrations
        }

    def groups(self):
        """The resources of each (seller, zone, product)."""
        groups = {}
        for resource in self.resources:
            groups.setdefault(resource.group, []).append(resource)
        return groups


class Resource:
    """A resource's commitment, and how each day's is shared among its registrations."""

    def __init__(self, year, name):
        self.year, self.name = year, name
        self.rows = [row for row in year.facts.rows("commitments") if row.resource == name]
        first = self.rows[0]
        self.group = self.seller, self.zone, self.product = first.seller, first.zone, first.product
        self.caa = year.zones[self.zone].caa or self.zone
        self.has_stop_loss = self.product not in EVENT_COMPLIANCE_PRODUCTS
        self.days = [day for day in year.days if self.product != "summer_period" or is_summer(day)]
        self.sales = [
            (self._icap(row) * sum(in_force(row, day) for day in self.days), row.price)
            for row in self.rows
        ]
        self.wdrr = weighted_rate([self])
        earned = sum(mw_days * price for mw_days, price in self.sales)
        self.revenue = max(ZERO, earned * year.ucap_factor)
        self.registrations = [
            Registration(self, row)
            for row in year.facts.rows("registrations")
            if row.resource == name
        ]
        self.commitment, self.shares, self.deficiency = {}, {}, {}
        dated = self.rows + [
            row for each in self.registrations for row in (each.row, *each.location_rows)
        ]
        dated = [row for row in dated if row.since or row.to]
        alike = {}  # Days with the same season and the same rows in force allocate alike.
        for day in year.days:
            situation = (is_summer(day), *(in_force(row, day) for row in dated))
            alike.setdefault(situation, []).append(day)
        self.alike_days = list(alike.values())
        for days in self.alike_days:
            allocation = self._allocate(days[0])
            for day in days:
                self.commitment[day], self.shares[day], self.deficiency[day] = allocation

    def earned(self, day):
        """What the day's rows earn, which a dear buy-back can take below zero."""
        in_icap = sum(self._icap(row) * row.price for row in self._rows_in_force(day))
        return in_icap * self.year.ucap_factor

    def payment(self, day):
        """The day's capacity payment."""
        return max(ZERO, self.earned(day))

    def _rows_in_force(self, day):
        return [row for row in self.rows if in_force(row, day)] if day in self.days else []

    def _icap(self, row):
        return row.ucap_mw / self.year.ucap_factor if row.icap_mw is None else row.icap_mw

    def _allocate(self, day):
        commitment = sum((self._icap(row) for row in self._rows_in_force(day)), ZERO)
        nominated = {each: each.nominated(day) for each in self.registrations}
        uncapped = pro_rata(commitment, nominated)
        shares = {each: min(uncapped.get(each, ZERO), value) for each, value in nominated.items()}
        return commitment, shares, commitment - sum(shares.values())


class Registration:
    """A registration with its locations. Values are in MW unless named kW."""

    def __init__(self, resource, row):
        self.resource, self.row, self.year = resource, row, resource.year
        self.name, self.method, self.product = row.registration, row.method, resource.product
        self.zwwaf = self.year.zones[resource.zone].zwwaf
        self.location_rows = [
            each for each in self.year.facts.rows("locations") if each.registration == self.name
        ]

    def is_active(self, day):
        return in_force(self.row, day)

    def locations(self, day):
        return [each for each in self.location_rows if in_force(each, day)]

    def nominated(self, day):
        if not self.is_active(day):
            return ZERO
        at_the_lesser = self.product == "prd" and self.year.rulebook == "imm-2026"
        return min(
            sum((self.nominated_kw(each, is_winter) for each in self.locations(day)), ZERO) / 1000
            for is_winter in ((False, True) if at_the_lesser else (not is_summer(day),))
        )

    def committed(self, day):
        return self.resource.shares[day][self]

    def _uses_winter_formulas(self, location, is_winter):
        return is_winter and self.product in WINTER_PRODUCTS and location.wpl_kw is not None

    def peak_kw(self, location, is_winter):
        if self._uses_winter_formulas(location, is_winter):
            return location.wpl_kw * self.zwwaf * location.loss_factor
        return location.plc_kw

    def nominated_kw(self, location, is_winter):
        target, losses = location.target_kw, location.loss_factor
        if self.method == "LDLC":
            value = target * location.participants * losses
        elif self._uses_winter_formulas(location, is_winter):
            peak = location.wpl_kw * self.zwwaf
            if location.winter_target_kw is not None:
                target = location.winter_target_kw
            value = (peak - target if self.method == "FSL" else min(target, peak)) * losses
        elif self.method == "FSL":
            value = location.plc_kw - target * losses
        else:
            value = min(target * losses, location.plc_kw)
        return max(ZERO, value)
