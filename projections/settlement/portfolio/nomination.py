"""Locations and registrations, and the load reduction that each is nominated for (rule 3.3)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ledger.calendar import is_summer
from ledger.facts import EnergyOnly, Location, Method, Product, Registration, Zone
from ledger.meter import Channel, Measure
from ledger.units import ZERO
from projections.settlement.terms.products import YEAR_ROUND
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, TARIFF_8_9
from projections.tracing import Quantity, assumed, given, greater, lesser, stated, total

WINTER_PEAK = Quantity("winter peak", "kW", stated("4.2", TARIFF_8_9))
SITE_NOMINATION = Quantity("nominated value of location", "kW", assumed("3.3"))
NOMINATION = Quantity("nominated value", "kW", assumed("3.3"))
LESSER_NOMINATION = Quantity("nominated value, lesser season", "kW", stated("10", MONITOR))

NO_READINGS = Channel()


class NominatedLocation:
    """A location, with its peak and nominated value in summer and in winter."""

    __slots__ = ("fact", "load", "loss_factor", "name", "nominated_kw", "peak_kw", "scale")

    def __init__(
        self, terms: SellerTerms, fact: Location, method: Method, winter_zone: Zone | None
    ) -> None:
        self.fact, self.name = fact, fact.location
        self.load = terms.facts.meters.get((fact.location, Measure.LOAD), NO_READINGS)
        self.loss_factor = loss_factor = given(fact, "loss_factor")
        self.scale = None if fact.meter_scale == 1 else given(fact, "meter_scale")
        peak_kw = given(fact, "plc_kw")
        summer_kw = self._nomination(method, peak_kw, given(fact, "target_kw"), "in summer")
        self.peak_kw, self.nominated_kw = [peak_kw, peak_kw], [summer_kw, summer_kw]
        """Each is indexed by whether the day is in winter."""
        if winter_zone is not None and fact.wpl_kw is not None:
            weather_adjusted_kw = given(fact, "wpl_kw") * given(winter_zone, "zwwaf")
            self.peak_kw[1] = peak_kw = WINTER_PEAK(weather_adjusted_kw * loss_factor, self.name)
            all_year = fact.winter_target_kw is None or method is Method.LDLC
            target = "target_kw" if all_year else "winter_target_kw"
            self.nominated_kw[1] = self._nomination(
                method, peak_kw, given(fact, target), "in winter"
            )

    def _nomination(
        self, method: Method, peak_kw: Decimal, target_kw: Decimal, season: str
    ) -> Decimal:
        if method is Method.FSL:
            value_kw = greater(peak_kw - target_kw * self.loss_factor, ZERO)
        elif method is Method.GLD:
            value_kw = lesser(target_kw * self.loss_factor, peak_kw)
        else:
            # A ledger as of the middle of an import may not have the participants yet.
            participants = given(self.fact, "participants") if self.fact.participants else ZERO
            value_kw = target_kw * participants * self.loss_factor
        return SITE_NOMINATION(value_kw, self.name, season)


class NominatedRegistration:
    """A registration with its locations."""

    __slots__ = (
        "fact",
        "is_dated",
        "is_switched",
        "locations",
        "method",
        "name",
        "nominations_kw",
        "product",
        "zone",
    )

    def __init__(
        self,
        terms: SellerTerms,
        fact: Registration | EnergyOnly,
        locations: Sequence[Location],
        zone: Zone,
        product: Product,
    ) -> None:
        self.fact, self.name, self.method = fact, fact.registration, fact.method
        self.is_dated = bool(fact.first_day or fact.last_day)
        self.is_switched = fact.method is Method.LDLC
        self.zone, self.product = zone.zone, product
        winter_zone = zone if product in YEAR_ROUND else None
        self.locations = [
            NominatedLocation(terms, location, fact.method, winter_zone) for location in locations
        ]
        self.nominations_kw = [self._nomination(0)] * 2
        if any(
            location.nominated_kw[1] is not location.nominated_kw[0] for location in self.locations
        ):
            self.nominations_kw[1] = self._nomination(1)
        if product is Product.PRD and terms.rules.prd_nomination == "lesser":
            self.nominations_kw = [LESSER_NOMINATION(lesser(*self.nominations_kw), self.name)] * 2

    def _nomination(self, winter: int) -> Decimal:
        values_kw = [location.nominated_kw[winter] for location in self.locations]
        return NOMINATION(total(values_kw), self.name, because=(self.fact,))

    def nominated_kw(self, day: date) -> Decimal:
        if self.is_dated and not self.fact.in_force(day):
            return ZERO
        return self.nominations_kw[not is_summer(day)]

    @property
    def affiliate_group(self) -> str | None:
        return self.fact.affiliate_group if isinstance(self.fact, Registration) else None

    @property
    def has_minute_data(self) -> bool:
        return isinstance(self.fact, Registration) and self.fact.minute_data
