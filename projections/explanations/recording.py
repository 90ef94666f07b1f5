"""A settlement done again while recording. What lies behind another stage is traced on demand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from functools import cache, cached_property, partial
from itertools import count
from typing import Any, TypeVar, cast

from ledger.errors import Refused
from ledger.facts import Kind, Location
from ledger.units import exact
from projections.readmodels.year import YearResults
from projections.settlement.market import sharing
from projections.settlement.measuring.conditions import Conditions
from projections.settlement.measuring.load import MeteredLocation
from projections.settlement.measuring.measurement import REDUCTIONS, Measurement, measure
from projections.settlement.seller import Settled, settle
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.curtailments import Timing
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.to_measure import requests_of
from projections.tracing import Deferred, Ground, Measured, Reason, Traced, recording, traced

T = TypeVar("T")

MARKET_WIDE = (Kind.OVERPERFORMANCE, Kind.DISTRIBUTION)


class RecordedSeller:
    """A seller's stored measurements, each of which can be measured again with its sources."""

    def __init__(self, results: YearResults, name: str) -> None:
        with recording(False):
            self.facts, self._view = results.facts_of(name), results.view
            self._stored = results.measurements(self.facts)
        self._earlier = results.earlier if self.facts.market.carried.get(name) else None
        self._traced: dict[tuple[str, str], Measurement] = {}

    def settled(self, facts: SellerFacts | None = None) -> Settled:
        """On all its facts, or on those that one result can depend on."""
        facts, name = facts or self.facts, self.facts.seller
        if self._earlier is not None and facts is self.facts:
            carried = RecordedSeller(self._earlier, name).settled().contribution.carried
            facts = replace(facts, market=replace(facts.market, carried={name: carried}))
        with recording():
            return settle(facts, self._unopened)

    @exact()
    def traced(self, key: str, timing: Timing) -> Measurement:
        if (key, timing.key) not in self._traced:
            row, conditions = self._requests[key][0], self._requests[key][1][timing.key]
            channels = self._view.channels({row.location: conditions.reach})
            with recording():
                measurement = measure(MeteredLocation(row, channels), conditions)
            if [*measurement.reductions_kw] != [*self._stored(key, timing).reductions_kw]:
                raise Refused(
                    f"The stored measurement of {row.location} on {timing.day} does not "
                    "follow from its readings. Run `drledger verify`, then `drledger replay`."
                )
            self._traced[key, timing.key] = measurement
        return self._traced[key, timing.key]

    @cached_property
    def _requests(self) -> dict[str, tuple[Location, dict[str, Conditions]]]:
        with recording():
            return {
                one.location.key: (one.location, {c.timing.key: c for c in one.conditions})
                for one in requests_of(self.facts)
            }

    def _unopened(self, key: str, timing: Timing) -> Measurement:
        stored, (row, conditions) = self._stored(key, timing), self._requests[key]
        quantity = REDUCTIONS[conditions[timing.key].method]
        opened = partial(self.traced, key, timing)

        def arithmetic(hour: int) -> Decimal | int:
            return cast(Traced, opened().reductions_kw[timing.hours.index(hour)]).operands[0]

        reductions_kw = [
            None if kw is None else traced(kw, Measured(quantity, row.location, hour, arithmetic))
            for hour, kw in zip(timing.hours, stored.reductions_kw, strict=True)
        ]
        if (why := stored.no_comparison) is not None:
            why = replace(why, because=_Later(lambda: cast(Reason, opened().no_comparison).because))
        return stored._replace(reductions_kw=reductions_kw, no_comparison=why)


class _Later(Sequence[Ground]):
    """Grounds that are found only when they are looked at."""

    def __init__(self, grounds: Callable[[], Sequence[Ground]]) -> None:
        self._grounds = grounds

    def __len__(self) -> int:
        return len(self._grounds())

    def __getitem__(self, index: Any) -> Any:
        return self._grounds()[index]

    def __iter__(self) -> Iterator[Ground]:
        return iter(self._grounds())


def traced_payables(results: YearResults, account: str, kind: str) -> Sequence[Payable]:
    """The charges among which those of an account and kind are, with their derivations."""
    if kind == Kind.REVENUE:
        with recording():
            return [one for one in results.revenues() if one.account == account]
    if kind in MARKET_WIDE:
        with recording(False):
            contributions = results.contributions
        with recording():
            charges = sharing.settle(results.facts, [_deferred(results, c) for c in contributions])
        return [charge for charge in charges if charge.account == account]
    if account not in results.sellers:
        return ()
    return RecordedSeller(results, account).settled().contribution.charges


def _deferred(results: YearResults, contribution: Contribution) -> Contribution:
    """A contribution whose numbers trace their seller's settlement only when they are opened."""

    @cache
    def recorded() -> list[Decimal]:
        numbers: list[Decimal] = []
        settled = RecordedSeller(results, contribution.seller).settled()
        replace_numbers(settled.contribution, _noting(numbers))
        return numbers

    indexes = count()

    def defer(value: Decimal) -> Decimal:
        index = next(indexes)
        return traced(value, Deferred(contribution.seller, lambda: recorded()[index]))

    return replace_numbers(contribution, defer)


def _noting(numbers: list[Decimal]) -> Callable[[Decimal], Decimal]:
    def note(value: Decimal) -> Decimal:
        numbers.append(value)
        return value

    return note


def replace_numbers(value: T, change: Callable[[Decimal], Decimal]) -> T:
    """A copy of nested dataclasses and tuples with each decimal changed, in a fixed order."""
    result: Any = value
    if isinstance(value, Decimal):
        result = change(value)
    elif type(value) is tuple:
        result = tuple(replace_numbers(item, change) for item in result)
    elif is_dataclass(value) and not isinstance(value, type):
        changed = {f.name: replace_numbers(getattr(value, f.name), change) for f in fields(value)}
        result = replace(value, **changed)
    return cast(T, result)
