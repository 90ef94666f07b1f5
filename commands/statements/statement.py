"""What one customer's statement says. The HTML and the workbook both show just this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from commands.statements import wording
from commands.statements.arithmetic import Step
from commands.statements.causes import Cause
from ledger.calendar import DeliveryYear, Month
from ledger.events import LineType
from ledger.units import ZERO
from projections.readmodels.event_days import EventDay, Sitting


@dataclass(frozen=True, kw_only=True)
class LocationPart:
    name: str
    lines: Mapping[LineType, Decimal]
    """As issued."""
    steps: Sequence[Step]
    causes: Sequence[Cause]
    """Of its catch-up or adjustment."""
    is_held: bool
    """False for a location that the customer has lost. Then nothing is shown of its events."""
    sittings: Sequence[Sitting]
    """All of the year's that were known at the close, since all count in its performance."""
    days: Sequence[EventDay]
    """Those that are charted."""

    @property
    def amount(self) -> Decimal:
        return sum(self.lines.values(), ZERO)

    @property
    def current(self) -> Decimal:
        return self.lines.get(LineType.CURRENT, ZERO)

    @property
    def for_earlier_months(self) -> Decimal:
        return self.amount - self.current

    @property
    def owed_kwh(self) -> Decimal:
        return sum((one.delivery.owed_kwh for one in self.sittings if one.stands), ZERO)

    @property
    def delivered_kwh(self) -> Decimal:
        return sum((one.delivery.delivered_kwh for one in self.sittings if one.stands), ZERO)

    @property
    def lacks_data(self) -> bool:
        return any(one.missing_hours for one in self.sittings if one.stands)


@dataclass(frozen=True, kw_only=True)
class CustomerStatement:
    seller: str
    customer: str
    year: DeliveryYear
    month: Month
    closed_on: date
    locations: Sequence[LocationPart]

    @property
    def amount(self) -> Decimal:
        """The sum of the issued lines. Negative where the customer owes it back."""
        return sum((one.amount for one in self.locations), ZERO)

    @property
    def current(self) -> Decimal:
        return sum((one.current for one in self.locations), ZERO)

    @property
    def for_earlier_months(self) -> Decimal:
        return self.amount - self.current

    @property
    def has_events(self) -> bool:
        return any(one.sittings for one in self.locations)

    @property
    def lacks_data(self) -> bool:
        return any(one.lacks_data for one in self.locations)

    @property
    def title(self) -> str:
        return f"Demand response statement for {wording.month(self.month)}"

    @property
    def verdict(self) -> str:
        """What its amount, without a sign, is."""
        if self.amount < 0:
            return f"Owed back by you to {self.seller}"
        return f"Due to you from {self.seller}"

    @property
    def notes(self) -> list[str]:
        return [
            wording.NOTICE.format(seller=self.seller),
            f"It shows what was known when the month was closed, on {wording.day(self.closed_on)}, "
            "and does not change. A later dispatch, test or correction changes the year's payout, "
            "and appears on a later statement as an adjustment.",
            "Times are Eastern. Loads include line losses, so they can be above what your meter "
            "shows. Amounts are worked out from unrounded figures.",
        ]
