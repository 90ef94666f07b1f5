"""Who receives the money, and what PJM itself billed."""

from collections.abc import Iterator
from enum import StrEnum
from typing import ClassVar

from pydantic import Field

from ledger.calendar import DeliveryYear, Month
from ledger.facts.base import Amount, Dated, Factor, MonthName, Name, Number, Text, Yearly
from ledger.facts.capacity import reserved
from ledger.units import CENT

_LATEST_BILL_MONTHS = 120


class Kind(StrEnum):
    """What an amount is for. Revenue and payouts are not among a year's charges."""

    TEST_FAILURE = "test_failure"
    DEFICIENCY = "deficiency"
    PAI = "pai"
    NON_PAI = "non_pai"
    EVENT_PENALTY = "event_penalty"
    WITHHOLDING = "withholding"
    OVERPERFORMANCE = "overperformance"
    BONUS = "bonus"
    DISTRIBUTION = "distribution"
    REVENUE = "revenue"
    PAYOUT = "payout"


class Stance(StrEnum):
    DISPUTED = "disputed"
    ACCEPTED = "accepted"


class Obligation(Dated):
    """A load-serving entity's daily UCAP obligation, by which it shares in penalties."""

    TABLE: ClassVar = "obligations"
    KEY: ClassVar = ("delivery_year", "lse", "first_day")

    lse: Name = Field(description="The load-serving entity.")
    ucap_mw: Amount = Field(description="Its daily obligation.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from reserved(self.lse)


class LoadShare(Dated):
    """A load-serving entity's load ratio share, by which it shares in withholding."""

    TABLE: ClassVar = "load_shares"
    KEY: ClassVar = ("delivery_year", "lse", "first_day")

    lse: Name = Field(description="The load-serving entity.")
    share: Factor = Field(description="Its weight; the weights need not sum to one.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from reserved(self.lse)


class _Billed(Yearly):
    KEY: ClassVar = ("delivery_year", "month", "account", "kind")

    month: MonthName = Field(description="The month of the bill, like 2027-10.")
    account: Name = Field(description="The account billed.")
    kind: Kind = Field(description="What it was billed for; never a payout.")

    def faults(self) -> Iterator[str]:
        if Month.parse(self.month) < DeliveryYear.parse(self.delivery_year).month(6):
            yield f"{self.month} is before {self.delivery_year} began. Correct one of them."


class Bill(_Billed):
    """An amount on PJM's own bill, to reconcile with ours."""

    TABLE: ClassVar = "bills"

    amount: Number = Field(description="Dollars; negative where the account was paid.")
    reference: Text | None = Field(None, description="The invoice or its line.")

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        ended = DeliveryYear.parse(self.delivery_year).month(5)
        if Month.parse(self.month).since(ended) > _LATEST_BILL_MONTHS:
            yield (
                f"{self.month} is over {_LATEST_BILL_MONTHS} months after {self.delivery_year} "
                "ended, the limit. Correct one of them."
            )
        if self.kind is Kind.PAYOUT:
            yield "kind is payout, but PJM has no part in payouts. Leave the row out."
        if self.amount % CENT:
            yield f"amount is {self.amount}, but a bill is in whole cents. Correct it."


class Mark(_Billed):
    """A decision about one difference from PJM's bill. It lapses if the difference moves."""

    TABLE: ClassVar = "marks"

    stance: Stance
    difference: Number
