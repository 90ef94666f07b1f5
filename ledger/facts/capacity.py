"""What was promised: years, zones, commitments, and the registrations that back them."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from enum import StrEnum
from typing import ClassVar

from pydantic import Field

from ledger.calendar import Days, DeliveryYear
from ledger.facts.base import (
    Amount,
    Count,
    Dated,
    Fact,
    Factor,
    Flag,
    Name,
    Number,
    Yearly,
    implausible,
)
from ledger.units import ONE

LSE_POOL = "lse-pool"
BONUS_POOL = "bonus-pool"
HIGHEST_PRICE = "10000"
_HIGHEST_KW = "100000000"


class Product(StrEnum):
    LIMITED = "limited"
    EXTENDED_SUMMER = "extended_summer"
    ANNUAL = "annual"
    BASE = "base"
    CAPACITY_PERFORMANCE = "capacity_performance"
    SUMMER_PERIOD = "summer_period"
    PRD = "prd"

    def days_in(self, span: Days, year: DeliveryYear) -> list[Days]:
        """The parts of a span in which a commitment of this product is in force."""
        parts = year.summers if self is Product.SUMMER_PERIOD else (year.span,)
        return [days for part in parts if (days := span.within(part)).length]


class Method(StrEnum):
    FSL = "FSL"
    GLD = "GLD"
    LDLC = "LDLC"


class ResourceType(StrEnum):
    PRE_EMERGENCY = "pre_emergency"
    EMERGENCY = "emergency"


class Comparison(StrEnum):
    COMPARABLE_DAY = "comparable_day"
    SAME_DAY = "same_day"
    CBL = "cbl"
    REGRESSION = "regression"
    GENERATION = "generation"


class SellerType(StrEnum):
    CSP = "CSP"
    EDC = "EDC"


def reserved(account: str) -> Iterator[str]:
    if account in (LSE_POOL, BONUS_POOL):
        yield f"{account} is the name of one of the ledger's own accounts. Choose another."


class Year(Yearly):
    """A delivery year and the factors that turn ICAP into UCAP."""

    TABLE: ClassVar = "years"
    KEY: ClassVar = ("delivery_year",)
    NAME: ClassVar = "delivery_year"

    elcc: Factor | None = Field(None, description="ELCC class rating; this or fpr is needed.")
    dr_factor: Factor = Field(ONE, description="DR factor, used with fpr.")
    fpr: Factor | None = Field(None, description="Forecast pool requirement.")
    rulebook: Name | None = Field(None, description="A built-in rulebook; blank is tariff.")

    def faults(self) -> Iterator[str]:
        if self.elcc is None and self.fpr is None:
            yield "Neither elcc nor fpr is given. Give one, so that ICAP can be turned into UCAP."
        yield from implausible("elcc", self.elcc, "0.05", "1.5")
        yield from implausible("dr_factor", self.dr_factor, "0.05", "1.5")
        yield from implausible("fpr", self.fpr, "0.05", "2")

    def ucap_factor(self, read: Callable[[Fact, str], Decimal] = getattr) -> Decimal:
        """What turns ICAP into UCAP. The settlement reads the columns in a way that cites them."""
        if self.elcc is not None:
            return read(self, "elcc")
        return read(self, "dr_factor") * read(self, "fpr")


class Zone(Yearly):
    """A zone's prices in a year."""

    TABLE: ClassVar = "zones"
    KEY: ClassVar = ("delivery_year", "zone")
    NAME: ClassVar = "zone"
    PARENT: ClassVar = "zone"

    zone: Name = Field(description="The zone's name.")
    bra_price: Amount = Field(description="Base Residual Auction clearing price, $/MW-day.")
    net_cone: Amount = Field(description="Net CONE in ICAP terms, $/MW-day.")
    zwwaf: Factor = Field(ONE, description="Zonal winter weather adjustment factor.")
    caa: Name | None = Field(None, description="Compliance aggregation area; blank is the zone.")

    def faults(self) -> Iterator[str]:
        yield from implausible("bra_price", self.bra_price, "0", HIGHEST_PRICE)
        yield from implausible("net_cone", self.net_cone, "0", HIGHEST_PRICE)
        yield from implausible("zwwaf", self.zwwaf, "0.2", "3")


class Seller(Fact):
    """What kind of company a seller is, for the performance report."""

    TABLE: ClassVar = "sellers"
    KEY: ClassVar = ("seller",)

    seller: Name = Field(description="The seller.")
    type: SellerType = Field(description="Curtailment service provider or distribution company.")


class Commitment(Dated):
    """Capacity that a resource sold in one auction, or bought back."""

    TABLE: ClassVar = "commitments"
    KEY: ClassVar = ("delivery_year", "resource", "auction", "first_day")
    NAME: ClassVar = "resource"
    PARENT: ClassVar = "seller"

    resource: Name = Field(description="The demand resource.")
    auction: Name = Field("BRA", description="The auction or transaction.")
    seller: Name = Field(description="Who is charged for it.")
    zone: Name = Field(description="Its zone.")
    product: Product = Field(description="Its product.")
    icap_mw: Number | None = Field(None, description="This or ucap_mw; a buy-back is negative.")
    ucap_mw: Number | None = Field(None, description="The same in UCAP terms.")
    price: Amount = Field(description="$/MW-day of UCAP.")
    lda_price: Amount | None = Field(None, description="Its LDA's BRA price, for the stop-loss.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if (self.icap_mw is None) == (self.ucap_mw is None):
            yield "Give icap_mw or ucap_mw: one of them, and not both."
        yield from implausible("icap_mw", self.icap_mw, "-100000", "100000")
        yield from implausible("ucap_mw", self.ucap_mw, "-100000", "100000")
        yield from implausible("price", self.price, "0", HIGHEST_PRICE)
        yield from implausible("lda_price", self.lda_price, "0", HIGHEST_PRICE)
        yield from reserved(self.seller)


class Registration(Dated):
    """Locations that are dispatched and measured together, behind one resource."""

    TABLE: ClassVar = "registrations"
    KEY: ClassVar = ("delivery_year", "registration")
    NAME: ClassVar = "registration"
    PARENT: ClassVar = "resource"

    registration: Name = Field(description="The registration's name.")
    resource: Name = Field(description="The resource that it backs.")
    method: Method = Field(description="How its reduction is measured.")
    lead_minutes: Count = Field(30, description="The notice that it needs.")
    resource_type: ResourceType = Field(
        ResourceType.PRE_EMERGENCY, description="Which of PJM's two actions calls it."
    )
    subzone: Name | None = Field(None, description="Its subzone.")
    affiliate_group: Name | None = Field(None, description="Shared by those that can shift load.")
    minute_data: Flag = Field(False, description="PJM approved its one-minute data.")
    strike_price: Amount | None = Field(None, description="For prd: $/MWh at which it responds.")

    @property
    def how_called(self) -> tuple[object, ...]:
        """All that a dispatch row asks of it, besides its resource and its days."""
        return self.lead_minutes, self.subzone, self.resource_type, self.strike_price


class EnergyOnly(Dated):
    """A registration with no commitment and no charges, whose reductions are only added back."""

    TABLE: ClassVar = "energy_only"
    KEY: ClassVar = ("delivery_year", "registration")
    NAME: ClassVar = "registration"
    PARENT: ClassVar = "seller"

    registration: Name = Field(description="The registration's name.")
    seller: Name = Field(description="Who registered it.")
    zone: Name = Field(description="Its zone.")
    method: Method = Field(description="How its reduction is measured.")
    lead_minutes: Count = Field(30, description="The notice that it needs.")
    subzone: Name | None = Field(None, description="Its subzone.")

    @property
    def how_called(self) -> tuple[object, ...]:
        return self.lead_minutes, self.subzone


class Location(Dated):
    """One metered site, or one sampled or switched population. It has a row for each stay."""

    TABLE: ClassVar = "locations"
    KEY: ClassVar = ("delivery_year", "location", "first_day")
    KEY_GREW: ClassVar = True
    NAME: ClassVar = "location"
    PARENT: ClassVar = "registration"

    location: Name = Field(description="The location's name, as in its meter data.")
    registration: Name = Field(description="The registration that it is part of.")
    plc_kw: Amount = Field(description="Peak load contribution.")
    target_kw: Amount = Field(description="Firm level, guaranteed drop, or kW per participant.")
    loss_factor: Factor = Field(ONE, description="Like 1.05.")
    wpl_kw: Amount | None = Field(None, description="Winter peak load.")
    winter_target_kw: Amount | None = Field(None, description="Blank is the summer target.")
    participants: Count | None = Field(None, description="For LDLC: how many are switched.")
    meter_scale: Factor = Field(ONE, description="A sample's population over its size.")
    comparison: Comparison | None = Field(None, description="For GLD with no submitted one.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from implausible("loss_factor", self.loss_factor, "0.5", "2")
        yield from implausible("plc_kw", self.plc_kw, "0", _HIGHEST_KW)
        yield from implausible("wpl_kw", self.wpl_kw, "0", _HIGHEST_KW)

    @property
    def peak_kw(self) -> Decimal:
        return max(self.plc_kw, self.wpl_kw or self.plc_kw)


class Adoption(Yearly):
    """A rulebook adopted for a year, with every parameter as it stood at adoption."""

    TABLE: ClassVar = "rulebooks"
    KEY: ClassVar = ("delivery_year",)

    rulebook: Name
    extends: Name
    parameters: dict[str, str]
