"""Non-performance charges, five minutes at a time: netting, the stop-loss, and credits."""

from collections import defaultdict
from fractions import Fraction

from tests.model.dispatches import pai_row
from tests.model.money import Instalments, Key, resource_key
from tests.model.portfolio import ZERO, pro_rata
from tests.model.rulebooks import NON_PAI_SHARE

TRANSITION_SCALE = {2016: Fraction(1, 2), 2017: Fraction(3, 5)}
STOP_LOSS_MULTIPLE = {2016: Fraction(3, 4), 2017: Fraction(9, 10)}


def _days_counted(year):
    return len(year.days) if year.first_year >= 2025 else 365


def pai_rate(resource):
    """Dollars per MWh short in a PAI."""
    year = resource.year
    if resource.product == "base":
        return resource.wdrr * _days_counted(year) / 30
    net_cone = year.zones[resource.zone].net_cone
    return net_cone * _days_counted(year) / 30 * TRANSITION_SCALE.get(year.first_year, 1)


def stop_loss_limit(resource):
    year = resource.year
    if resource.product == "base":
        return resource.revenue
    zone = year.zones[resource.zone]
    lda_prices = [row.lda_price for row in resource.rows if row.lda_price is not None]
    price = max(lda_prices, default=zone.bra_price) if year.first_year >= 2025 else zone.net_cone
    multiple = STOP_LOSS_MULTIPLE.get(year.first_year, Fraction(3, 2))
    largest_ucap = max(resource.commitment.values()) * year.ucap_factor
    return multiple * price * _days_counted(year) * largest_ucap


class Performance:
    """Walks the five-minute intervals of all dispatches in time order."""

    def __init__(self, year, dispatches):
        self.year, self.dispatches = year, dispatches
        resources = [resource for resource in year.resources if resource.has_stop_loss]
        self.rates = {resource: pai_rate(resource) for resource in resources}
        self.limits = {resource: stop_loss_limit(resource) for resource in resources}
        self.remaining = dict(self.limits)
        self.waived = dict.fromkeys(resources, ZERO)
        self.minutes = defaultdict(set)  # (dispatch, resource, kind) -> assessed instants
        self.net_mwh = defaultdict(Fraction)  # (dispatch, resource, kind) -> net shortfall
        self.charged = defaultdict(Fraction)  # (dispatch, resource, kind) -> dollars
        self.credits = defaultdict(Fraction)  # (dispatch, seller, kind) -> dollars
        # (interval, dispatch) -> (seller, kind) -> resource -> MWh short
        self._gross = defaultdict(lambda: defaultdict(lambda: defaultdict(Fraction)))
        for dispatch in dispatches:
            for call in dispatch.calls.values():
                if call.resource.has_stop_loss:
                    self._measure(dispatch, call)
                    self._reward_outside_window(dispatch, call)
        for interval, dispatch in sorted(self._gross, key=lambda at: (at[0], at[1].name)):
            self._settle(interval, dispatch)

    def _measure(self, dispatch, call):
        resource = call.resource
        for hour in call.hours:
            delivered = min(hour.reduction / hour.fraction, max(hour.reduction, call.committed))
            mwh_per_minute = (call.committed - delivered) / 60
            for interval in range(hour.start, hour.start + 60, 5):
                if minutes := hour.minutes.intersection(range(interval, interval + 5)):
                    kind = "pai" if pai_row(self.year, resource.zone, interval) else "non_pai"
                    self.minutes[dispatch, resource, kind] |= minutes
                    shortfalls = self._gross[interval, dispatch][resource.seller, kind]
                    shortfalls[resource] += mwh_per_minute * len(minutes)

    def _reward_outside_window(self, dispatch, call):
        resource = call.resource
        for hour in call.hours_outside_window:
            for minute in hour.minutes:
                if (pai := pai_row(self.year, resource.zone, minute)) and pai.bonus_rate:
                    bonus = hour.reduction / 60 * pai.bonus_rate
                    self.credits[dispatch, resource.seller, "bonus"] += bonus

    def _settle(self, interval, dispatch):
        collected, all_short, surpluses = ZERO, ZERO, {}
        for (seller, kind), shortfalls in self._gross[interval, dispatch].items():
            net = sum(shortfalls.values())
            if net > 0:
                paid = self._charge(dispatch, kind, pro_rata(net, shortfalls))
                if kind == "non_pai":
                    collected += paid
                    all_short += net
            elif net < 0 and kind == "non_pai":
                surpluses[seller] = -net
            elif net < 0:
                made = pro_rata(-net, {each: -mwh for each, mwh in shortfalls.items()})
                for resource, mwh in made.items():
                    rate = pai_row(self.year, resource.zone, interval).bonus_rate or 0
                    self.credits[dispatch, seller, "bonus"] += mwh * rate
        if collected and surpluses:
            pot = collected * min(1, sum(surpluses.values()) / all_short)
            for seller, credit in pro_rata(pot, surpluses).items():
                self.credits[dispatch, seller, "overperformance"] += credit

    def _charge(self, dispatch, kind, net_shortfalls):
        """Charge each resource up to its stop-loss, and return what was collected."""
        share = 1 if kind == "pai" else NON_PAI_SHARE[self.year.rulebook]
        collected = ZERO
        for resource, mwh in net_shortfalls.items():
            owed = mwh * self.rates[resource] * share
            paid = min(owed, self.remaining[resource])
            self.remaining[resource] -= paid
            self.waived[resource] += owed - paid
            self.net_mwh[dispatch, resource, kind] += mwh
            self.charged[dispatch, resource, kind] += paid
            collected += paid
        return collected

    def mean_shortfalls(self, resource):
        """Each dispatch that assessed a resource here, in time order, with its mean shortfall."""
        return {
            dispatch: self._mean_shortfall(dispatch, resource)
            for dispatch in self.dispatches
            if resource.has_stop_loss and any(c.resource is resource for c in dispatch.assessed)
        }

    def _mean_shortfall(self, dispatch, resource):
        """Net MW short outside PAIs, over the resource's assessed time outside PAIs."""
        minutes = len(self.minutes[dispatch, resource, "non_pai"])
        return self.net_mwh[dispatch, resource, "non_pai"] * 60 / minutes if minutes else ZERO

    def fell_short(self, dispatch, resource):
        return any(self.net_mwh[dispatch, resource, kind] for kind in ("pai", "non_pai"))

    def parts(self):
        for (dispatch, resource, kind), amount in self.charged.items():
            yield Instalments(resource_key(resource, kind, dispatch.name), dispatch, amount)
        for (dispatch, seller, kind), amount in self.credits.items():
            funding = "pai" if kind == "bonus" else "non_pai"
            yield Instalments(Key(seller, kind, dispatch=dispatch.name), dispatch, -amount, funding)
