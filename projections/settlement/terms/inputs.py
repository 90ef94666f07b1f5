"""The facts that a settlement may depend on. Readings reach it only as measurements."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

from ledger.calendar import Month
from ledger.facts import (
    Commitment,
    ComparableDay,
    Contract,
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
from ledger.grouping import grouped
from projections.rulebooks import Rulebook
from projections.settlement.terms.contribution import Carried
from projections.settlement.terms.pai import PaiIndex


class DispatchRow(NamedTuple):
    """A row that binds, with its times worked out."""

    row: Dispatch
    day: date
    minutes: range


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
    carried: Mapping[str, Sequence[Carried]] = field(default_factory=dict)
    """Each seller's withholding that goes on from the year before."""

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps({one.name: getattr(self, one.name) for one in fields(self)})

    @cached_property
    def first_rows(self) -> dict[str, Dispatch]:
        """Each dispatch's earliest row, which gives the dispatch its day and month."""
        return {row.dispatch: row for row in sorted(self.dispatches, key=lambda r: r.start)[::-1]}

    @cached_property
    def rows_by_zone(self) -> Mapping[str, Sequence[DispatchRow]]:
        rows = (DispatchRow(row, row.day, row.minutes) for row in self.dispatches if row.binds)
        return grouped(rows, lambda one: one.row.zone)

    @cached_property
    def pai_index(self) -> PaiIndex:
        return PaiIndex(self.pai)


@lru_cache(maxsize=4)
def _unpickled(pickled: bytes) -> MarketFacts:
    """A worker is sent the same market with every seller, and need index it only once."""
    return MarketFacts(**pickle.loads(pickled))


@dataclass(frozen=True, kw_only=True)
class SellerFacts:
    """One seller's facts of a year. Every sequence is in the order of its keys."""

    seller: str
    market: MarketFacts
    commitments: Sequence[Commitment]
    registrations: Sequence[Registration]
    energy_only: Sequence[EnergyOnly]
    locations: Sequence[Location]
    contracts: Sequence[Contract]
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
