"""What one seller's settlement hands to the market-wide step and the next year. It is stored."""

from dataclasses import dataclass
from decimal import Decimal

from projections.settlement.terms.charges import Charge
from projections.tracing import At


@dataclass(frozen=True, slots=True)
class Flow:
    """An amount spread evenly over the five-minute intervals of a stretch of a dispatch."""

    dispatch: str
    start: int
    end: int
    amount: Decimal

    @classmethod
    def during(cls, dispatch: str, when: At, amount: Decimal) -> "Flow":
        return cls(dispatch, when.start, when.end or when.start, amount)


@dataclass(frozen=True, slots=True)
class Claim:
    """A resource's over-compliance in a dispatch, and the most that it can earn for it."""

    dispatch: str
    allocated_mw: Decimal
    cap: Decimal


@dataclass(frozen=True, slots=True)
class Carried:
    """A resource's run of failures that is open on 31 May, and goes on into the next year."""

    resource: str
    shortfall_mw: Decimal


@dataclass(frozen=True, slots=True)
class Contribution:
    seller: str
    charges: tuple[Charge, ...]
    collected: tuple[Flow, ...]
    """Dollars of non-PAI charges, after the stop-loss."""
    net_mwh: tuple[Flow, ...]
    """The net shortfall outside PAIs; negative for over-performance."""
    claims: tuple[Claim, ...]
    carried: tuple[Carried, ...]
