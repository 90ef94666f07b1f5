"""The events: the only thing that a ledger stores for good.

An event is stored as the UTF-8 JSON of its model. It carries its own topic and version, so the
bytes alone say what they are, and moving or renaming a class never breaks a stored ledger. Facts
travel in batches of one table, one year and one seller.
"""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, get_args
from uuid import UUID

from pydantic import BaseModel, ConfigDict, ValidationError

from ledger import facts as tables
from ledger.errors import Refused
from ledger.facts import Fact, Kind
from ledger.meter import StoredSeries


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Source(_Frozen):
    """Where an event's content came from: a file and its digest, or a command."""

    name: str
    sha256: str | None = None


class Act(NamedTuple):
    """Who did something, why and when. Its events are recorded together or not at all."""

    position: int
    """The position of its first event."""
    actor: str
    reason: str
    recorded_at: datetime


_BY_TOPIC: dict[str, type["Event"]] = {}


class Event(_Frozen):
    TOPIC: ClassVar[str]
    VERSION: ClassVar[int] = 1

    topic: str
    version: int
    originator_id: UUID
    originator_version: int
    act: int
    actor: str
    reason: str
    recorded_at: datetime
    source: Source
    delivery_year: str | None = None
    seller: str | None = None
    """Whose data it was when it was recorded. The settlement does not rely on this label."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "TOPIC" in vars(cls):
            _BY_TOPIC[cls.TOPIC] = cls

    def encode(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True, by_alias=True)


def decode(topic: str, state: bytes, position: int) -> Event:
    """The event that some stored bytes hold."""
    try:
        event = _BY_TOPIC[topic].model_validate_json(state)
    except (KeyError, ValidationError):
        event = None
    if event is None or event.version > event.VERSION:
        raise Refused(
            f"Event {position} ({topic}) cannot be read: it is damaged, or a newer drledger wrote "
            "it. Run `drledger verify` to tell which."
        )
    return event


class FactsRecorded(Event):
    """Rows of one table, each new or a correction of the row with its key."""

    facts: tuple[Fact, ...]
    rows: tuple[int | None, ...]
    """The row of the source from which each fact came."""


class FactVoided(Event):
    TOPIC: ClassVar = "FactVoided"
    table: str
    key: str


class MeterEvent(Event):
    series: tuple[StoredSeries, ...]


class MeterDataSubmitted(MeterEvent):
    TOPIC: ClassVar = "MeterDataSubmitted"


class MeterDataVoided(MeterEvent):
    """Blank readings that take the place of mistaken ones."""

    TOPIC: ClassVar = "MeterDataVoided"


class LineType(StrEnum):
    CURRENT = "current"
    CATCH_UP = "catch_up"
    ADJUSTMENT = "adjustment"


class Line(NamedTuple):
    """One line of an issued statement."""

    charge: str
    account: str
    kind: Kind
    line: LineType
    amount: Decimal


class Statement(StrEnum):
    """The three sets of lines that closing a month issues."""

    CHARGES = "charges"
    REVENUE = "revenue"
    PAYOUTS = "payouts"

    @classmethod
    def of(cls, kind: str) -> "Statement":
        return {"revenue": cls.REVENUE, "payout": cls.PAYOUTS}.get(kind, cls.CHARGES)


class PayoutsIssued(Event):
    """One seller's payout lines, just before the close of their month.

    They stand apart from it, so that a statement can be proved to PJM without showing them.
    """

    TOPIC: ClassVar = "PayoutsIssued"
    month: str
    lines: tuple[Line, ...]


class MonthClosed(Event):
    """A stored conclusion: a statement was issued, so it is a fact."""

    TOPIC: ClassVar = "MonthClosed"
    month: str
    computed_at: int
    """The position whose facts it settles."""
    rulebook: str
    rulebook_digest: str
    program: str
    lines: tuple[Line, ...]
    revenue: tuple[Line, ...] | None = None
    """None where the release that closed the month issued neither revenue nor payouts."""

    def issued(self, statement: Statement) -> bool:
        return statement is Statement.CHARGES or self.revenue is not None


class DeliveryYearOpened(FactsRecorded):
    TOPIC: ClassVar = "DeliveryYearOpened"
    facts: tuple[tables.Year, ...]


class RulebookAdopted(FactsRecorded):
    TOPIC: ClassVar = "RulebookAdopted"
    facts: tuple[tables.Adoption, ...]


class ZonesPriced(FactsRecorded):
    TOPIC: ClassVar = "ZonesPriced"
    facts: tuple[tables.Zone, ...]


class SellersClassified(FactsRecorded):
    TOPIC: ClassVar = "SellersClassified"
    facts: tuple[tables.Seller, ...]


class CapacityCommitted(FactsRecorded):
    TOPIC: ClassVar = "CapacityCommitted"
    facts: tuple[tables.Commitment, ...]


class RegistrationsApproved(FactsRecorded):
    TOPIC: ClassVar = "RegistrationsApproved"
    facts: tuple[tables.Registration, ...]


class EnergyOnlyRegistered(FactsRecorded):
    TOPIC: ClassVar = "EnergyOnlyRegistered"
    facts: tuple[tables.EnergyOnly, ...]


class LocationsEnrolled(FactsRecorded):
    TOPIC: ClassVar = "LocationsEnrolled"
    facts: tuple[tables.Location, ...]


class ContractsAgreed(FactsRecorded):
    TOPIC: ClassVar = "ContractsAgreed"
    facts: tuple[tables.Contract, ...]


class UtilityMetersAssigned(FactsRecorded):
    TOPIC: ClassVar = "UtilityMetersAssigned"
    facts: tuple[tables.UtilityMeter, ...]


class ObligationsAssigned(FactsRecorded):
    TOPIC: ClassVar = "ObligationsAssigned"
    facts: tuple[tables.Obligation, ...]


class LoadSharesAssigned(FactsRecorded):
    TOPIC: ClassVar = "LoadSharesAssigned"
    facts: tuple[tables.LoadShare, ...]


class DispatchCalled(FactsRecorded):
    TOPIC: ClassVar = "DispatchCalled"
    facts: tuple[tables.Dispatch, ...]


class PaiDeclared(FactsRecorded):
    TOPIC: ClassVar = "PaiDeclared"
    facts: tuple[tables.Pai, ...]


class SubstitutionSubmitted(FactsRecorded):
    TOPIC: ClassVar = "SubstitutionSubmitted"
    facts: tuple[tables.Substitution, ...]


class SubstitutesNotified(FactsRecorded):
    TOPIC: ClassVar = "SubstitutesNotified"
    facts: tuple[tables.Notification, ...]


class TestScheduled(FactsRecorded):
    TOPIC: ClassVar = "TestScheduled"
    facts: tuple[tables.Test, ...]


class TestResultsReported(FactsRecorded):
    TOPIC: ClassVar = "TestResultsReported"
    facts: tuple[tables.ReportedResult, ...]


class RetestElected(FactsRecorded):
    TOPIC: ClassVar = "RetestElected"
    facts: tuple[tables.Retest, ...]


class SignalSent(FactsRecorded):
    TOPIC: ClassVar = "SignalSent"
    facts: tuple[tables.Signal, ...]


class EconomicEventAnswered(FactsRecorded):
    TOPIC: ClassVar = "EconomicEventAnswered"
    facts: tuple[tables.EconomicEvent, ...]


class ComparableDayNamed(FactsRecorded):
    TOPIC: ClassVar = "ComparableDayNamed"
    facts: tuple[tables.ComparableDay, ...]


class TemperaturesObserved(FactsRecorded):
    TOPIC: ClassVar = "TemperaturesObserved"
    facts: tuple[tables.Temperature, ...]


class BillReceived(FactsRecorded):
    TOPIC: ClassVar = "BillReceived"
    facts: tuple[tables.Bill, ...]


class DifferenceMarked(FactsRecorded):
    TOPIC: ClassVar = "DifferenceMarked"
    facts: tuple[tables.Mark, ...]


RECORDED_BY: dict[type[Fact], type[FactsRecorded]] = {
    get_args(event.model_fields["facts"].annotation)[0]: event
    for event in FactsRecorded.__subclasses__()
}
