"""What a seller has agreed with its own customers. PJM has no part in it."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, ClassVar

from pydantic import Field

from ledger.facts.base import Amount, Cell, Flag, Name, Yearly, implausible
from ledger.facts.capacity import HIGHEST_PRICE
from ledger.units import ZERO

Share = Annotated[Decimal, Cell.SHARE]


class Contract(Yearly):
    """What a seller pays the customer behind a location. It is the seller's own bookkeeping."""

    TABLE: ClassVar = "contracts"
    KEY: ClassVar = ("delivery_year", "location", "seller")
    PARENT: ClassVar = "location"

    location: Name = Field(description="The location that it pays for.")
    seller: Name | None = Field(None, description="Needed where the location has two in the year.")
    customer: Name = Field(description="Who is paid.")
    share: Share = Field(description="The customer's part of the location's value, from 0 to 1.")
    price: Amount | None = Field(None, description="$/MW-day of UCAP; blank is the resource's.")
    by_performance: Flag = Field(False, description="The payout is scaled by performance.")
    pass_through: Share = Field(ZERO, description="Its part of the location's charges, 0 to 1.")

    def faults(self) -> Iterator[str]:
        yield from implausible("share", self.share, "0", "1")
        yield from implausible("pass_through", self.pass_through, "0", "1")
        yield from implausible("price", self.price, "0", HIGHEST_PRICE)
