"""Charges, and the schedules on which they fall due (rules 1.3 and 9.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.calendar import ONE_DAY, Days, DeliveryYear, Month
from ledger.facts import Kind
from ledger.units import ZERO
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import Ground, Quantity, assumed, stated, to_cents, total

DAYS = Quantity("days", "", stated("1.1", "the calendar"))
ACCRUED = Quantity("accrued", "$", assumed("1.3", f"{TARIFF_11A}(d)"))
FALLEN_DUE = Quantity("instalments fallen due", "$", assumed("9.1"))
DAILY_AMOUNT = Quantity("daily amount", "$", assumed("1.3", f"{TARIFF_11A}(d)"))


def days_in(span: Days) -> Decimal:
    return DAYS(Decimal(span.length), span)


@dataclass(frozen=True, slots=True)
class Accrual:
    days: Days
    per_day: Decimal


def accrued(accruals: Sequence[Accrual], through: date) -> Decimal:
    return total(
        accrual.per_day * days_in(Days(accrual.days.first, min(accrual.days.last, through)))
        for accrual in accruals
        if accrual.days.first <= through
    )


@dataclass(frozen=True, slots=True)
class Daily:
    """Money that accrues day by day."""

    billable: Month
    accruals: tuple[Accrual, ...]

    @property
    def unrounded(self) -> Decimal:
        return accrued(self.accruals, date.max)

    def through(self, month: Month) -> Decimal:
        return self.through_day(month.last_day)

    def through_day(self, day: date) -> Decimal:
        return ACCRUED(to_cents(accrued(self.accruals, day)), "through", day)


@dataclass(frozen=True, slots=True)
class Instalments:
    """Money that belongs to one day, and falls due in equal monthly parts."""

    billable: Month
    count: int
    day: date
    unrounded: Decimal

    @classmethod
    def through_may(cls, billable: Month, day: date, amount: Decimal) -> "Instalments":
        return cls(billable, max(DeliveryYear.of(day).month(5).since(billable) + 1, 1), day, amount)

    def through(self, month: Month) -> Decimal:
        due = min(max(month.since(self.billable) + 1, 0), self.count)
        amount = to_cents(self.unrounded * due / self.count) if due else ZERO
        return FALLEN_DUE(amount, f"{due} of {self.count} by", month)


Part = Daily | Instalments


@dataclass(frozen=True, slots=True, kw_only=True)
class Payable:
    """What an account pays, if positive, or is paid, for the whole year."""

    id: str
    account: str
    kind: Kind
    amount: Decimal
    zone: str | None = None
    product: str | None = None
    resource: str | None = None
    dispatch: str | None = None

    @property
    def billable(self) -> Month | None:
        """The first month whose statement may carry any of it."""
        raise NotImplementedError

    def due(self, statement: Month, through: Month) -> Decimal:
        """What has accrued or fallen due through a month, and is billable on a statement."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True, kw_only=True)
class Charge(Payable):
    """A seller's charge or credit. Nearly all have one part; each part is rounded by itself."""

    parts: tuple[Part, ...]

    @property
    def billable(self) -> Month | None:
        return min((part.billable for part in self.parts), default=None)

    def due(self, statement: Month, through: Month) -> Decimal:
        return total(part.through(through) for part in self.parts if part.billable <= statement)

    def on(self, day: date) -> Decimal:
        """One day's amount, rounded cumulatively so that the days sum to the charge."""
        return DAILY_AMOUNT(self._through_day(day) - self._through_day(day - ONE_DAY), day)

    def day_by_day(self, year: DeliveryYear) -> Iterator[tuple[date, Decimal]]:
        if any(isinstance(part, Daily) for part in self.parts):
            yield from ((day, amount) for day in year.span.each() if (amount := self.on(day)))

    def _through_day(self, day: date) -> Decimal:
        return total(part.through_day(day) for part in self.parts if isinstance(part, Daily))


def amount_of(
    quantity: Quantity, parts: Sequence[Part], *subject: object, because: Sequence[Ground] = ()
) -> Decimal:
    """The whole year's amount: the only place where a charge is rounded."""
    return quantity(total(to_cents(part.unrounded) for part in parts), *subject, because=because)
