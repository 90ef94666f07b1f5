"""The nomination that a location's own record supports. It is advice, and changes no charge."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Location, Method
from ledger.units import ZERO
from projections.settlement.customers.shares import ProRata
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.measuring.measurement import (
    firm_service_level_kw,
    guaranteed_load_drop_kw,
)
from projections.settlement.measuring.reduction import LocationReduction, Reduction
from projections.settlement.portfolio.nomination import NominatedLocation
from projections.settlement.testing.failure import Verdict
from projections.tracing import mean


class Showing(NamedTuple):
    """A location's reductions in the whole hours of one dispatch, test or retest, if it has any.

    An hour that was dispatched only in part mixes curtailed load with usual load.
    """

    day: date
    hourly_kw: Sequence[Decimal]
    hours_missing: int
    is_doubtful: bool
    """Its load that day is implausible, so it is given no reduction here."""


def showings(
    responses: Iterable[Response],
    verdicts: Iterable[Verdict],
    latest: Mapping[str, NominatedLocation],
) -> dict[str, list[Showing]]:
    """What each location did itself. A dispatch in which others stood in for it says nothing."""
    found: dict[str, list[Showing]] = defaultdict(list)
    counted = {(r.dispatch, one.registration): one for r in responses for one in r.counted()}
    each = [_of(one, latest) for one in counted.values()]
    for verdict in verdicts:
        for _, results in verdict.standing.sittings if verdict.standing else ():
            each += (
                _of(r.reduction, latest, r.kw if r.is_reported else None) for r in results.values()
            )
    for own in each:
        for name, showing in own:
            found[name].append(showing)
    return found


def _of(
    reduction: Reduction,
    latest: Mapping[str, NominatedLocation],
    reported_kw: Decimal | None = None,
) -> Iterator[tuple[str, Showing]]:
    curtailment, day = reduction.curtailment, reduction.curtailment.day
    whole = [n for n, minutes in enumerate(curtailment.timing.dispatched) if minutes == HOUR]
    if not curtailment.hours:
        return
    if reported_kw is not None or reduction.registration.is_switched:
        shares = ProRata(reduction.registration, day)
        kw = reduction.hourly_kw[0] if reported_kw is None else reported_kw
        for one in shares.locations:
            yield one.name, Showing(day, [shares.part(kw, one)] * len(whole), 0, False)
        return
    for own in reduction.locations:
        name, is_doubtful = own.location.name, own.measurement.gaps.implausible is not None
        row = latest.get(name, own.location)
        own_kw = [ZERO if is_doubtful else _reduction_kw(own, n, day, row) for n in whole]
        missing = sum(own.measurement.reductions_kw[n] is None for n in whole)
        yield name, Showing(day, own_kw, missing, is_doubtful)


def _reduction_kw(
    own: LocationReduction, index: int, day: date, latest: NominatedLocation
) -> Decimal:
    """What an hour's load would be worth at the latest peak and loss factor. No data is nothing."""
    loads_kw, comparisons_kw, reductions_kw, _, _ = own.measurement
    if (kw := reductions_kw[index]) is None:
        return ZERO
    if latest is not own.location and (load_kw := loads_kw[index]) is not None:
        terms = latest.peak_kw.on(day), load_kw, latest.fact.loss_factor
        comparison_kw = comparisons_kw[index] if comparisons_kw else None
        kw = (
            firm_service_level_kw(*terms)
            if comparison_kw is None
            else guaranteed_load_drop_kw(*terms, comparison_kw)
        )
    return max(kw, ZERO)


def supported_kw(record: Sequence[Showing]) -> Decimal | None:
    hourly_kw = [kw for one in record for kw in one.hourly_kw]
    return mean(hourly_kw) if hourly_kw else None


def target_kw(row: Location, method: Method, nominated_kw: Decimal) -> Decimal | None:
    """The summer target that gives a nominated value: rule 3.3, the other way round."""
    if method is Method.FSL:
        return max(row.plc_kw - nominated_kw, ZERO) / row.loss_factor
    if method is Method.GLD:
        return nominated_kw / row.loss_factor
    return nominated_kw / row.loss_factor / row.participants if row.participants else None
