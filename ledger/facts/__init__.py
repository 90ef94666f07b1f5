"""The tables of a book. A row is a fact: it says what happened, never what follows from it."""

from ledger.facts.accounts import Bill, Kind, LoadShare, Mark, Obligation, Stance
from ledger.facts.activity import (
    ComparableDay,
    Dispatch,
    EconomicEvent,
    Notification,
    Pai,
    ReportedResult,
    Retest,
    RunBy,
    Signal,
    Substitution,
    Temperature,
    Test,
)
from ledger.facts.base import Fact
from ledger.facts.capacity import (
    Adoption,
    Commitment,
    Comparison,
    EnergyOnly,
    Location,
    Method,
    Product,
    Registration,
    Seller,
    SellerType,
    Year,
    Zone,
)
from ledger.facts.customers import Contract
from ledger.facts.metering import UtilityMeter

__all__ = [
    "BOOK_TABLES",
    "TABLES",
    "Adoption",
    "Bill",
    "Commitment",
    "ComparableDay",
    "Comparison",
    "Contract",
    "Dispatch",
    "EconomicEvent",
    "EnergyOnly",
    "Fact",
    "Kind",
    "LoadShare",
    "Location",
    "Mark",
    "Method",
    "Notification",
    "Obligation",
    "Pai",
    "Product",
    "Registration",
    "ReportedResult",
    "Retest",
    "RunBy",
    "Seller",
    "SellerType",
    "Signal",
    "Stance",
    "Substitution",
    "Temperature",
    "Test",
    "UtilityMeter",
    "Year",
    "Zone",
    "named_by",
    "references",
]

_IN_BOOKS: tuple[type[Fact], ...] = (
    Year,
    Zone,
    Commitment,
    Registration,
    EnergyOnly,
    Location,
    Contract,
    UtilityMeter,
    Seller,
    Obligation,
    LoadShare,
    Dispatch,
    Pai,
    Substitution,
    Notification,
    Test,
    Retest,
    ReportedResult,
    Signal,
    EconomicEvent,
    ComparableDay,
    Temperature,
    Bill,
)
BOOK_TABLES = {table.TABLE: table for table in _IN_BOOKS}
"""The tables that people write, each after those that it refers to."""
TABLES: dict[str, type[Fact]] = {**BOOK_TABLES, Adoption.TABLE: Adoption, Mark.TABLE: Mark}

_NAMED_BY: dict[str, tuple[type[Fact], ...]] = {
    "zone": (Zone,),
    "resource": (Commitment,),
    "registration": (Registration, EnergyOnly),
    "registrations": (Registration,),
    "non_performers": (Registration,),
    "substitutes": (Registration,),
    "location": (Location,),
    "dispatch": (Dispatch,),
    "substitution": (Substitution,),
    "test": (Test, Retest),
}


def named_by(table: type[Fact], field: str) -> tuple[type[Fact], ...]:
    """The tables in which a field's value must be found."""
    return tuple(target for target in _NAMED_BY[field] if target is not table)


def references(table: type[Fact]) -> list[str]:
    """The fields of a table that name rows of another."""
    return [field for field in table.model_fields if field in _NAMED_BY and field != table.NAME]
