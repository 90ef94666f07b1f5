"""The nomination that a location's own record supports. It is advice, and changes no charge."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Location, Method
from ledger.units import ZERO
from projections.settlement.customers.shares import ProRata
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.testing.failure import Verdict
from projections.tracing import mean


class Showing(NamedTuple):
    """A location's reductions in the whole hours of one dispatch, test or retest."""

    day: date
    hourly_kw: Sequence[Decimal]
    hours_missing: int
    is_doubtful: bool
    """Its load that day is implausible, so it is given no reduction here."""


def showings(
    responses: Iterable[Response], verdicts: Iterable[Verdict]
) -> dict[str, list[Showing]]:
    """What each location did itself. A dispatch in which others stood in for it says nothing."""
    found: dict[str, list[Showing]] = defaultdict(list)
    counted = {(r.dispatch, one.registration): one for r in responses for one in r.counted()}
    each = [_of(one) for one in counted.values()]
    for verdict in verdicts:
        for _, results in verdict.standing.sittings if verdict.standing else ():
            each += (_of(r.reduction, r.kw if r.is_reported else None) for r in results.values())
    for own in each:
        for name, showing in own:
            found[name].append(showing)
    return found


def _of(reduction: Reduction, reported_kw: Decimal | None = None) -> Iterator[tuple[str, Showing]]:
    """An hour that was dispatched only in part mixes curtailed load with usual load."""
    curtailment, day = reduction.curtailment, reduction.curtailment.day
    whole = [n for n, minutes in enumerate(curtailment.timing.dispatched) if minutes == HOUR]
    if not whole:
        return
    if reported_kw is not None or reduction.registration.is_switched:
        shares = ProRata(reduction.registration, day)
        kw = reduction.hourly_kw[0] if reported_kw is None else reported_kw
        for one in shares.locations:
            yield one.name, Showing(day, [shares.part(kw, one)] * len(whole), 0, False)
        return
    for location, (_, _, measured_kw, gaps, _), hourly_kw in reduction.locations:
        is_doubtful = gaps.implausible is not None
        own_kw = [ZERO if is_doubtful else hourly_kw[n] for n in whole]
        missing = sum(measured_kw[n] is None for n in whole)
        yield location.name, Showing(day, own_kw, missing, is_doubtful)


def supported_kw(record: Sequence[Showing]) -> Decimal | None:
    """Its mean reduction. An hour without data counts as it does in settlement."""
    hourly_kw = [kw for one in record for kw in one.hourly_kw]
    return mean(hourly_kw) if hourly_kw else None


def target_kw(row: Location, method: Method, nominated_kw: Decimal) -> Decimal | None:
    """The summer target that gives a nominated value: rule 3.3, the other way round."""
    if method is Method.FSL:
        return max(row.plc_kw - nominated_kw, ZERO) / row.loss_factor
    if method is Method.GLD:
        return nominated_kw / row.loss_factor
    return nominated_kw / row.loss_factor / row.participants if row.participants else None
