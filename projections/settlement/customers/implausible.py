"""The finding `implausible_load`, with the dollars that rest on the load in doubt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.grouping import grouped
from ledger.units import ZERO, dollars
from projections.settlement.customers import stakes
from projections.settlement.measuring.measurement import Measurement, Measurements
from projections.settlement.measuring.reduction import LocationReduction, Reduction
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.curtailments import Curtailment, Timing
from projections.settlement.terms.findings import Findings, Flaw
from projections.tracing import bookkeeping

CODE = "implausible_load"
CLAUSE = bookkeeping("4.3")


class _Suspect(NamedTuple):
    own: LocationReduction
    curtailment: Curtailment
    stakes: stakes.Stakes
    instead_kw: Decimal
    """The other extreme: no reduction if it shows most of its nominated one, and else that."""

    @property
    def moved_kwh(self) -> Decimal:
        return sum((abs(Decimal(kw) - self.instead_kw) for kw in self.own.hourly_kw), ZERO)


def review(
    findings: Findings,
    reductions: Iterable[tuple[Reduction, stakes.Stakes]],
    charges: Sequence[Charge],
    measurements: Measurements,
    charges_on: Callable[[Measurements], Sequence[Charge]],
) -> None:
    """All that look too good are replaced at once, and share the dollars; then the others."""
    for too_good, own in grouped(_suspects(reductions), lambda one: not one.instead_kw).items():
        saved = stakes.savings(charges, charges_on(_replacing(measurements, own)))
        amounts = stakes.shared(saved, [(one.moved_kwh, one.stakes) for one in own])
        for one, amount in zip(own, amounts, strict=True):
            event, location = one.curtailment.name, one.own.location
            effect = (
                "would be charged without the reduction that it shows"
                if too_good
                else "would be saved if it showed its nominated reduction"
            )
            predicate = (
                f"{one.own.measurement.gaps.implausible}, the day of {event}. Check the meter and "
                f"the unit: {dollars(abs(amount))} rests on this data, and {effect}."
            )
            flaw = Flaw(CODE, event, predicate, CLAUSE, abs(amount))
            findings.add_flaw(location.name, flaw, one.curtailment.fact, location.fact)


def _suspects(reductions: Iterable[tuple[Reduction, stakes.Stakes]]) -> Iterator[_Suspect]:
    for reduction, keys in reductions:
        for one in reduction.locations:
            if one.measurement.gaps.implausible:
                nominated_kw = Decimal(one.location.nominated_kw.on(reduction.curtailment.day))
                too_good = sum(map(Decimal, one.hourly_kw)) * 2 >= nominated_kw * len(one.hourly_kw)
                yield _Suspect(one, reduction.curtailment, keys, ZERO if too_good else nominated_kw)


def _replacing(measurements: Measurements, suspects: Iterable[_Suspect]) -> Measurements:
    instead_kw = {(s.own.location.key, s.curtailment.timing.day): s.instead_kw for s in suspects}

    def replaced(key: str, timing: Timing) -> Measurement:
        found = measurements(key, timing)
        if (kw := instead_kw.get((key, timing.day))) is None:
            return found
        return found._replace(
            reductions_kw=[None if one is None else kw for one in found.reductions_kw]
        )

    return replaced
