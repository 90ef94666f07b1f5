"""What was done: dispatches, substitutions, tests, retests, and the evidence about them."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from typing import ClassVar

from pydantic import Field

from ledger.calendar import DAY, HOUR, DeliveryYear, day_of, minute_of, years_between
from ledger.errors import listed
from ledger.facts.base import (
    Amount,
    Count,
    Date,
    Fact,
    Flag,
    Name,
    Names,
    Number,
    Text,
    Time,
    Timed,
    implausible,
    whole_minutes,
)
from ledger.facts.capacity import EnergyOnly, Product, Registration, ResourceType

INTERVAL = 5
"""The minutes in a settlement interval."""
LOOKBACK = 92 * DAY
"""How far from its event a comparison load may draw on readings or temperatures."""


class RunBy(StrEnum):
    SELLER = "seller"
    PJM = "pjm"


class Dispatch(Timed):
    """One instruction to cut load. A dispatch has a row for each zone, or part of one."""

    TABLE: ClassVar = "dispatches"
    KEY: ClassVar = ("dispatch", "zone", "subzone", "products", "lead_minutes", "resource_type")
    KEY_GREW: ClassVar = True
    NAME: ClassVar = "dispatch"
    PARENT: ClassVar = "zone"

    dispatch: Name = Field(description="The dispatch's name, unique across years.")
    zone: Name = Field(description="The zone called.")
    subzone: Name | None = Field(None, description="Blank calls the whole zone.")
    products: tuple[Product, ...] = Field((), description="Blank calls every product.")
    lead_minutes: Count | None = Field(None, description="Blank calls every lead time.")
    resource_type: ResourceType | None = Field(None, description="Blank calls both types.")
    start: Time = Field(description="When load had to be down.")
    subzone_posted_on: Date | None = Field(None, description="When PJM posted the subzone.")
    price: Number | None = Field(None, description="$/MWh, against prd strike prices.")

    @property
    def year(self) -> str:
        return str(DeliveryYear.of(self.day))

    def years(self) -> list[str]:
        return [self.year]

    @property
    def binds(self) -> bool:
        """A subzone row is mandatory only if the subzone was posted on an earlier day."""
        return self.subzone is None or (self.subzone_posted_on or self.day) < self.day

    def addresses(self, registration: Registration | EnergyOnly, day: date) -> bool:
        """Whether a registration of the zone is active, and of the row's subzone, lead and type."""
        return (
            (self.subzone is None or self.subzone == registration.subzone)
            and (self.lead_minutes is None or self.lead_minutes == registration.lead_minutes)
            and (
                isinstance(registration, EnergyOnly)
                or self.resource_type in (None, registration.resource_type)
            )
            and registration.in_force(day)
        )

    def includes(self, product: Product) -> bool:
        return not self.products or product in self.products

    def reaches_strike(self, registration: Registration | EnergyOnly) -> bool:
        strike = registration.strike_price if isinstance(registration, Registration) else None
        return self.price is None or strike is None or self.price >= strike

    def calls(self, registration: Registration, product: Product) -> bool:
        return (
            self.binds
            and self.includes(product)
            and self.addresses(registration, self.day)
            and (product is not Product.PRD or self.reaches_strike(registration))
        )


class Pai(Timed):
    """Performance assessment intervals that PJM declared in a zone."""

    TABLE: ClassVar = "pai"
    KEY: ClassVar = ("zone", "start")
    PARENT: ClassVar = "zone"

    zone: Name = Field(description="The zone.")
    bonus_rate: Amount | None = Field(None, description="The published bonus rate, $/MWh.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.minutes.start % INTERVAL or self.minutes.stop % INTERVAL:
            yield "A PAI starts and ends on five-minute marks. Correct start or end."


class Substitution(Fact):
    """A seller's list of registrations that stood in for others in a dispatch."""

    TABLE: ClassVar = "substitutions"
    KEY: ClassVar = ("substitution",)
    NAME: ClassVar = "substitution"
    PARENT: ClassVar = "non_performers"
    OCCASION: ClassVar = "dispatch"

    substitution: Name = Field(description="The substitution's name.")
    dispatch: Name = Field(description="The dispatch.")
    non_performers: Names = Field(description="The registrations that could not respond.")
    substitutes: Names = Field(description="The registrations that responded instead.")
    submitted_at: Time = Field(description="When the list reached PJM.")

    def faults(self) -> Iterator[str]:
        if both := sorted(set(self.non_performers) & set(self.substitutes)):
            yield f"{listed(both)} cannot substitute for itself. Take it off one list."


class Notification(Fact):
    """Evidence that a substitute was told to respond, which PJM may ask for."""

    TABLE: ClassVar = "notifications"
    KEY: ClassVar = ("substitution", "registration")
    PARENT: ClassVar = "substitution"
    OCCASION: ClassVar = "substitution"

    substitution: Name = Field(description="The substitution.")
    registration: Name = Field(description="The substitute.")
    notified_at: Time = Field(description="When it was told.")
    evidence: Text | None = Field(None, description="Where the proof is kept, or its text.")


class Test(Fact):
    """A test of one seller's registrations of one product in one zone."""

    __test__: ClassVar = False

    TABLE: ClassVar = "tests"
    KEY: ClassVar = ("test",)
    NAME: ClassVar = "test"
    PARENT: ClassVar = "seller"

    test: Name = Field(description="The test's name, unique across years.")
    seller: Name = Field(description="The seller tested.")
    zone: Name = Field(description="The zone tested.")
    product: Product = Field(description="The product tested.")
    start: Time = Field(description="When it began.")
    cancelled: Flag = Field(False, description="PJM cancelled it.")
    window_noticed_at: Time | None = Field(None, description="Notice of the two-week window.")
    noticed_at: Time | None = Field(None, description="Notice of the day.")
    dispatch: Name | None = Field(None, description="The dispatch that is elected as the test.")

    @property
    def day(self) -> date:
        return day_of(minute_of(self.start))

    @property
    def year(self) -> str:
        return str(DeliveryYear.of(self.day))

    def faults(self) -> Iterator[str]:
        yield from whole_minutes(self.start)


class ReportedResult(Fact):
    """A registration's reduction in a test or retest, as reported without meter data."""

    TABLE: ClassVar = "test_results"
    KEY: ClassVar = ("test", "registration")
    PARENT: ClassVar = "test"
    OCCASION: ClassVar = "test"

    test: Name = Field(description="The test or retest.")
    registration: Name = Field(description="The registration.")
    reduction_kw: Number = Field(description="Its mean reduction.")


class Retest(Fact):
    """A seller's election to retest, or its request that PJM do so."""

    TABLE: ClassVar = "retests"
    KEY: ClassVar = ("retest",)
    NAME: ClassVar = "retest"
    PARENT: ClassVar = "test"
    OCCASION: ClassVar = "test"

    retest: Name = Field(description="The retest's name.")
    test: Name = Field(description="The test that it repeats.")
    run_by: RunBy = Field(description="Who runs it.")
    registrations: Names = Field(description="The registrations retested.")
    start: Time | None = Field(None, description="Blank until it is scheduled.")
    elected_at: Time | None = Field(None, description="When the seller elected, or asked PJM.")
    similar_weather: Flag = Field(False, description="The seller attests similar weather.")
    noticed_at: Time | None = Field(None, description="PJM's notice of the day.")
    cancelled: Flag = Field(False, description="It was called off.")

    def faults(self) -> Iterator[str]:
        yield from whole_minutes(self.start)


class Signal(Timed):
    """A control signal sent to a direct load control registration."""

    TABLE: ClassVar = "signals"
    KEY: ClassVar = ("registration", "start")
    PARENT: ClassVar = "registration"

    registration: Name = Field(description="The registration.")


class EconomicEvent(Timed):
    """A time in which a registration answered an economic event, for add-backs."""

    TABLE: ClassVar = "economic_events"
    KEY: ClassVar = ("registration", "start")
    PARENT: ClassVar = "registration"

    registration: Name = Field(description="The registration.")


class ComparableDay(Fact):
    """The day that a seller names as a location's comparison for the day of an event or test."""

    TABLE: ClassVar = "comparable_days"
    KEY: ClassVar = ("location", "event_day")
    PARENT: ClassVar = "location"

    location: Name = Field(description="The location.")
    event_day: Date = Field(description="The day on which the dispatch or test began.")
    comparable_day: Date = Field(description="The day whose load stands for it.")

    @property
    def year(self) -> str:
        return str(DeliveryYear.of(self.event_day))

    def faults(self) -> Iterator[str]:
        if not 0 < abs((self.event_day - self.comparable_day).days) <= LOOKBACK // DAY:
            yield f"comparable_day must be another day within {LOOKBACK // DAY} days of event_day."


class Temperature(Fact):
    """A zone's temperature in one hour, for comparison loads by regression."""

    TABLE: ClassVar = "temperatures"
    KEY: ClassVar = ("zone", "start")
    PARENT: ClassVar = "zone"

    zone: Name = Field(description="The zone.")
    start: Time = Field(description="The start of the hour.")
    temperature_f: Number = Field(description="Degrees Fahrenheit.")

    def years(self) -> list[str]:
        start = minute_of(self.start)
        return [str(year) for year in years_between(start - LOOKBACK, start + LOOKBACK)]

    def faults(self) -> Iterator[str]:
        if minute_of(self.start) % HOUR or self.start.second:
            yield "A temperature is for a whole hour. Give the hour's start."
        yield from implausible("temperature_f", self.temperature_f, "-60", "130")
