"""Locations and registrations, and the load reduction that each is nominated for (rule 3.3)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import Days, is_summer
from ledger.facts import EnergyOnly, Location, Method, Product, Registration, Zone
from ledger.units import ZERO
from projections.settlement.terms.products import YEAR_ROUND
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, TARIFF_8_9
from projections.tracing import Quantity, assumed, given, greater, lesser, stated, total

WINTER_PEAK = Quantity("winter peak", "kW", stated("4.2", TARIFF_8_9))
LOCATION_NOMINATION = Quantity("nominated value of location", "kW", assumed("3.3"))
NOMINATION = Quantity("nominated value", "kW", assumed("3.3"))
LESSER_NOMINATION = Quantity("nominated value, lesser season", "kW", stated("10", MONITOR))


class Seasonal(NamedTuple):
    summer: Decimal
    winter: Decimal

    def on(self, day: date) -> Decimal:
        return self.summer if is_summer(day) else self.winter


def winter_zone(zone: Zone, product: Product) -> Zone | None:
    """The zone whose weather factor applies, for a product that has winter formulas."""
    return zone if product in YEAR_ROUND else None


def peaks_kw(row: Location, zone: Zone | None) -> Seasonal:
    """The PLC and, given a winter zone and a WPL, the weather-adjusted winter peak."""
    plc_kw = given(row, "plc_kw")
    if zone is None or row.wpl_kw is None:
        return Seasonal(plc_kw, plc_kw)
    winter_kw = given(row, "wpl_kw") * given(zone, "zwwaf") * given(row, "loss_factor")
    return Seasonal(plc_kw, WINTER_PEAK(winter_kw, row.location))


class NominatedLocation:
    """One row of a location, with its peak and its nominated value in each season."""

    __slots__ = ("fact", "key", "name", "nominated_kw", "peak_kw")

    def __init__(self, fact: Location, method: Method, zone: Zone | None) -> None:
        self.fact, self.name, self.key = fact, fact.location, fact.key
        self.peak_kw = peak_kw = peaks_kw(fact, zone)
        summer_kw = winter_kw = self._nomination(method, peak_kw.summer, "target_kw", "in summer")
        if peak_kw.winter is not peak_kw.summer:
            all_year = fact.winter_target_kw is None or method is Method.LDLC
            target = "target_kw" if all_year else "winter_target_kw"
            winter_kw = self._nomination(method, peak_kw.winter, target, "in winter")
        self.nominated_kw = Seasonal(summer_kw, winter_kw)

    def _nomination(self, method: Method, peak_kw: Decimal, target: str, season: str) -> Decimal:
        target_kw, loss_factor = given(self.fact, target), given(self.fact, "loss_factor")
        if method is Method.FSL:
            value_kw = greater(peak_kw - target_kw * loss_factor, ZERO)
        elif method is Method.GLD:
            value_kw = lesser(target_kw * loss_factor, peak_kw)
        else:
            # A ledger as of the middle of an import may not have the participants yet.
            participants = given(self.fact, "participants") if self.fact.participants else ZERO
            value_kw = target_kw * participants * loss_factor
        return LOCATION_NOMINATION(value_kw, self.name, season)


class NominatedRegistration:
    """A registration, with every row of a location that is in it at some time of the year."""

    __slots__ = (
        "_at_lesser_season",
        "_nominations_kw",
        "all_locations",
        "dated_spans",
        "fact",
        "is_switched",
        "name",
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
        self.fact, self.name = fact, fact.registration
        self.is_switched = fact.method is Method.LDLC
        self.zone, self.product = zone.zone, product
        in_winter = winter_zone(zone, product)
        self.all_locations = tuple(
            [NominatedLocation(row, fact.method, in_winter) for row in locations]
        )
        self.dated_spans: list[Days] = [
            row.span for row in (fact, *locations) if row.first_day or row.last_day
        ]
        """The days of those of its rows that are not in force all year."""
        self._at_lesser_season = product is Product.PRD and terms.rules.prd_nomination == "lesser"
        self._nominations_kw: dict[tuple[NominatedLocation, ...], Seasonal] = {}

    def locations_on(self, day: date) -> tuple[NominatedLocation, ...]:
        if not self.dated_spans:
            return self.all_locations
        return tuple(one for one in self.all_locations if one.fact.in_force(day))

    def nominated_kw(self, day: date) -> Decimal:
        locations = self.all_locations
        if self.dated_spans:
            if not self.fact.in_force(day):
                return ZERO
            locations = self.locations_on(day)
        if (values_kw := self._nominations_kw.get(locations)) is None:
            values_kw = self._nominations_kw[locations] = self._nomination(locations)
        return values_kw.on(day)

    def _nomination(self, locations: Sequence[NominatedLocation]) -> Seasonal:
        def summed(values_kw: list[Decimal]) -> Decimal:
            return NOMINATION(total(values_kw), self.name, because=(self.fact,))

        own_kw = [location.nominated_kw for location in locations]
        summer_kw = winter_kw = summed([kw.summer for kw in own_kw])
        if any(kw.winter is not kw.summer for kw in own_kw):
            winter_kw = summed([kw.winter for kw in own_kw])
        if self._at_lesser_season:
            summer_kw = winter_kw = LESSER_NOMINATION(lesser(summer_kw, winter_kw), self.name)
        return Seasonal(summer_kw, winter_kw)

    @property
    def affiliate_group(self) -> str | None:
        return self.fact.affiliate_group if isinstance(self.fact, Registration) else None
