"""What each method of computing a comparison load is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from ledger.calendar import HOUR, at, clock, eastern, hours_of
from ledger.errors import listed
from projections.settlement.measuring.conditions import Comparing
from projections.settlement.measuring.load import MeteredLocation
from projections.settlement.terms.curtailments import Timing, clock_hours, compact
from projections.settlement.terms.sources import TARIFF_8_9
from projections.tracing import Ground, Reason, assumed

CLAUSE = assumed("4.5", TARIFF_8_9)


class NoComparison(Exception):
    """A method lacks what it needs, so the hours count as missing."""

    def __init__(self, message: str, *because: Ground) -> None:
        self.reason = Reason(message, CLAUSE, because)


@dataclass(frozen=True)
class ComparisonRequest:
    location: MeteredLocation
    timing: Timing
    hours: Sequence[int]
    """The hours that need a comparison load."""
    comparing: Comparing

    @property
    def day(self) -> date:
        return self.timing.compared_as.day

    @property
    def event_hours(self) -> range:
        return clock_hours(self.timing.compared_as.span)

    def moved(self, hours: Sequence[int], day: date) -> Sequence[int]:
        """The hours with the same clock times, had the event begun on another day."""
        return _shifted(hours, day - self.day)

    def loads_kw(self, hours: Sequence[int]) -> list[Decimal]:
        """The load in some hours, every one of which the method needs."""
        loads = self.location.load_kw(hours)
        if gaps := [hour for hour, load in zip(hours, loads, strict=True) if load is None]:
            raise NoComparison(
                f"Its {self.comparing.method} comparison needs the load at "
                f"{listed(map(clock, gaps), 3)}."
            )
        return [load for load in loads if load is not None]

    def unfit(self, day: date) -> Reason | None:
        """Why an earlier day cannot stand for an ordinary one, if it cannot."""
        if day in self.comparing.event_days:
            message = f"{day} is left out: it had an event or a test."
            return Reason(message, CLAUSE, [self.comparing.event_days[day]])
        if len(hours_of(day)) != 24:
            return Reason(f"{day} is left out: the clocks changed.", CLAUSE)
        if self.location.load.incomplete(hours_of(day)):
            return Reason(f"{day} is left out: its load is incomplete.", CLAUSE)
        return None


def earlier_days(day: date, count: int) -> Iterator[date]:
    return (day - timedelta(days=back) for back in range(1, count + 1))


@lru_cache(maxsize=1 << 12)
def _shifted(hours: Sequence[int], shift: timedelta) -> Sequence[int]:
    return compact(
        [at(eastern(hour).date() + shift, eastern(hour).hour) + hour % HOUR for hour in hours]
    )
