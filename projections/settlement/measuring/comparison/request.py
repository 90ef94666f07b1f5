"""What each method of computing a comparison load is given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from ledger.calendar import at, clock, eastern, hours_of
from ledger.errors import listed
from ledger.facts import ComparableDay, Fact, Temperature
from projections.settlement.measuring.load import load_kw
from projections.settlement.portfolio.nomination import NominatedLocation
from projections.settlement.terms.curtailments import Curtailment, clock_hours
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_8_9
from projections.tracing import Ground, Reason, assumed

CLAUSE = assumed("4.5", TARIFF_8_9)


class NoComparison(Exception):
    """A method lacks what it needs, so the hours count as missing."""

    def __init__(self, message: str, *because: Ground) -> None:
        self.reason = Reason(message, CLAUSE, because)


@dataclass(frozen=True, kw_only=True)
class Request:
    terms: SellerTerms
    location: NominatedLocation
    zone: str
    curtailment: Curtailment
    hours: Sequence[int]
    """The hours that need a comparison load."""
    event_days: Mapping[date, Fact]
    named_day: ComparableDay | None
    temperatures: Mapping[tuple[str, int], Temperature]

    @property
    def event_hours(self) -> range:
        return clock_hours(self.curtailment.span)

    def moved(self, hours: Sequence[int], day: date) -> list[int]:
        """The hours with the same clock times, had the event begun on another day."""
        shift = day - self.curtailment.day
        return [at(eastern(hour).date() + shift, eastern(hour).hour) for hour in hours]

    def loads_kw(self, hours: Sequence[int]) -> list[Decimal]:
        """The load in some hours, every one of which the method needs."""
        loads = load_kw(self.location, hours)
        if gaps := [hour for hour, load in zip(hours, loads, strict=True) if load is None]:
            raise NoComparison(
                f"Its {self.location.fact.comparison} comparison needs the load at "
                f"{listed(map(clock, gaps), 3)}."
            )
        return [load for load in loads if load is not None]

    def earlier_days(self, count: int) -> Iterator[date]:
        return (self.curtailment.day - timedelta(days=back) for back in range(1, count + 1))

    def unfit(self, day: date) -> Reason | None:
        """Why an earlier day cannot stand for an ordinary one, if it cannot."""
        if day in self.event_days:
            message = f"{day} is left out: it had an event or a test."
            return Reason(message, CLAUSE, [self.event_days[day]])
        if len(hours_of(day)) != 24:
            return Reason(f"{day} is left out: the clocks changed.", CLAUSE)
        if self.location.load.incomplete(hours_of(day)):
            return Reason(f"{day} is left out: its load is incomplete.", CLAUSE)
        return None
