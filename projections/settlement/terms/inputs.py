"""Everything that a settlement may depend on."""

from collections.abc import Sequence
from dataclasses import dataclass

from ledger.calendar import Month
from ledger.facts import (
    Commitment,
    ComparableDay,
    Dispatch,
    EconomicEvent,
    EnergyOnly,
    LoadShare,
    Location,
    Notification,
    Obligation,
    Pai,
    Registration,
    ReportedResult,
    Retest,
    Signal,
    Substitution,
    Temperature,
    Test,
    Year,
    Zone,
)
from ledger.meter import Channels
from projections.rulebooks import Rulebook


@dataclass(frozen=True, kw_only=True)
class MarketFacts:
    """The facts of a year that belong to no one seller."""

    year: Year
    rulebook: Rulebook
    zones: Sequence[Zone]
    dispatches: Sequence[Dispatch]
    pai: Sequence[Pai]
    obligations: Sequence[Obligation]
    load_shares: Sequence[LoadShare]
    closings: dict[Month, int]
    """The position of the event that closed each month."""


@dataclass(frozen=True, kw_only=True)
class SellerFacts:
    """One seller's facts of a year. Every sequence is in the order of its keys."""

    seller: str
    market: MarketFacts
    commitments: Sequence[Commitment]
    registrations: Sequence[Registration]
    energy_only: Sequence[EnergyOnly]
    locations: Sequence[Location]
    substitutions: Sequence[Substitution]
    notifications: Sequence[Notification]
    tests: Sequence[Test]
    retests: Sequence[Retest]
    reported: Sequence[ReportedResult]
    signals: Sequence[Signal]
    economic_events: Sequence[EconomicEvent]
    comparable_days: Sequence[ComparableDay]
    temperatures: Sequence[Temperature]
    last_year: Sequence[Dispatch | Test | Retest]
    """Events of the year before, which a comparison load in June must not draw on."""
    meters: Channels
