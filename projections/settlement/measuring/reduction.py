"""`R`: the reduction that a registration is credited with, from its locations' measurements."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, cast

from ledger.calendar import overlap
from ledger.facts import Dispatch
from ledger.units import ZERO
from projections.settlement.measuring.load import Hourly
from projections.settlement.measuring.measurement import (
    NO_HOURS,
    Measurement,
    Measurements,
    lacking,
)
from projections.settlement.measuring.requests import has_minute_data
from projections.settlement.portfolio.nomination import NominatedLocation, NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18, TARIFF_8_9
from projections.tracing import (
    At,
    Quantity,
    Reason,
    assumed,
    greater,
    hourly_totals,
    is_recording,
    stated,
)

RECOGNISED = Quantity("reduction, not counted below zero", "kW", assumed("4.2"))
UNMEASURED = Quantity("reduction without data", "kW", assumed("4.3"))
SWITCHED_REDUCTION = Quantity("reduction by control signal", "kW", stated("4.4", MANUAL_18))
REDUCTION = Quantity("registration's reduction", "kW", stated("4.2", TARIFF_8_9))

_NO_LOAD = Reason("The hour's load is missing, whole or in part.", UNMEASURED.clause)


class LocationReduction(NamedTuple):
    location: NominatedLocation
    measurement: Measurement
    hourly_kw: Sequence[Decimal]


@dataclass(slots=True)
class Reduction:
    """One registration in one dispatch or test."""

    registration: NominatedRegistration
    curtailment: Curtailment
    locations: Sequence[LocationReduction]
    """Those in force on its day. Under direct load control none is measured."""
    hourly_kw: Sequence[Decimal]
    by_minute: Collection[int] = ()
    """The partial hours that one-minute data measured over their dispatched minutes alone."""
    signalled: bool = False
    """Under direct load control: some signal overlaps the curtailment."""
    covered: bool = False
    """Under direct load control: one signal covers all of it."""

    @property
    def has_data(self) -> bool:
        hours = len(self.curtailment.hours)
        return self.signalled or any(len(missing) < hours for missing in self._missing)

    @property
    def is_complete(self) -> bool:
        return not any(self._missing) if self.locations else self.covered

    @property
    def _missing(self) -> list[tuple[int, ...]]:
        return [one.measurement.gaps.without_reduction for one in self.locations]


class Reductions:
    def __init__(self, terms: SellerTerms, measurements: Measurements) -> None:
        self._terms, self._measurements = terms, measurements
        self._negative_counts = terms.rules.negative_reduction == "counts"
        self._missing_is_nominated = terms.rules.missing_hour == "nominated"

    def of(
        self,
        registration: NominatedRegistration,
        curtailment: Curtailment,
        like: Reduction | None = None,
    ) -> Reduction:
        """A substitute's one-minute data counts only where that of whom it is `like` does."""
        if registration.is_switched:
            fact = curtailment.fact
            span = fact.minutes if isinstance(fact, Dispatch) else curtailment.span
            return self.by_signal(registration, curtailment, span)
        when = curtailment.timing
        locations, hours = registration.locations_on(when.day), when.hours
        by_minute: Collection[int] = ()
        finer: list[Measurement] = []
        if when.has_partial_hours and has_minute_data(registration.fact):
            finer = [self._measurements(one.key, when.over_dispatched_minutes) for one in locations]
            by_minute = {*(hours if like is None else like.by_minute)}.difference(
                *(one.gaps.without_load for one in finer)
            )
        own: list[LocationReduction] = []
        for location in locations:
            measured = self._measurements(location.key, when) if hours else NO_HOURS
            if by_minute:
                measured = _merged(measured, finer[len(own)], curtailment, by_minute)
            recognised_kw = self._recognised_kw(location, measured, curtailment)
            own.append(LocationReduction(location, measured, recognised_kw))
        if len(own) == 1:
            return Reduction(registration, curtailment, own, own[0].hourly_kw, by_minute)
        totals_kw = hourly_totals([one.hourly_kw for one in own]) or [ZERO] * len(hours)
        totals_kw = REDUCTION.hourly(totals_kw, registration.name, hours)
        return Reduction(registration, curtailment, own, totals_kw, by_minute)

    def _recognised_kw(
        self, location: NominatedLocation, measurement: Measurement, curtailment: Curtailment
    ) -> Sequence[Decimal]:
        """A missing hour (rule 4.3) and a negative reduction (rule 4.2) each count as zero."""
        values_kw = cast("Sequence[Decimal]", measurement.reductions_kw)
        if measurement.gaps.without_reduction:
            values_kw = self._filled_kw(location, measurement, curtailment)
        if self._negative_counts or not values_kw or min(values_kw) >= ZERO:
            return values_kw
        return [
            RECOGNISED(greater(kw, ZERO), location.name, At(hour)) if kw < ZERO else kw
            for hour, kw in zip(curtailment.hours, values_kw, strict=True)
        ]

    def _filled_kw(
        self, location: NominatedLocation, measurement: Measurement, curtailment: Curtailment
    ) -> list[Decimal]:
        value_kw = location.nominated_kw.on(curtailment.day) if self._missing_is_nominated else ZERO
        values_kw = [value_kw if kw is None else kw for kw in measurement.reductions_kw]
        for hour in measurement.gaps.without_reduction if is_recording() else ():
            why = None if hour in measurement.gaps.without_load else measurement.no_comparison
            values_kw[curtailment.hours.index(hour)] = UNMEASURED(
                value_kw, location.name, At(hour), because=[why or _NO_LOAD, location.fact]
            )
        return values_kw

    def by_signal(
        self, registration: NominatedRegistration, curtailment: Curtailment, span: range
    ) -> Reduction:
        """The nominated value if one control signal covers the whole row or test (rule 4.4)."""
        signals = [s for s in self._terms.signals[registration.name] if overlap(s.minutes, span)]
        covered = any(overlap(signal.minutes, span) == span for signal in signals)
        credited = covered or (not signals and self._missing_is_nominated)
        verdict = "One control signal covers" if covered else "No one control signal covers"
        reason = Reason(f"{verdict} all of {curtailment.name}.", SWITCHED_REDUCTION.clause, signals)
        value_kw = registration.nominated_kw(curtailment.day) if credited else ZERO
        hourly_kw = [SWITCHED_REDUCTION(value_kw, registration.name, because=[reason])]
        return Reduction(
            registration,
            curtailment,
            [],
            hourly_kw * len(curtailment.hours),
            signalled=bool(signals),
            covered=covered,
        )


def _merged(
    hourly: Measurement, finer: Measurement, curtailment: Curtailment, by_minute: Collection[int]
) -> Measurement:
    """A measurement by the hour, with some hours taken from that over the dispatched minutes."""

    def chosen(coarse_kw: Hourly, fine_kw: Hourly) -> Hourly:
        pairs = zip(curtailment.hours, coarse_kw, fine_kw, strict=True)
        return [fine if hour in by_minute else coarse for hour, coarse, fine in pairs]

    reductions_kw = chosen(hourly.reductions_kw, finer.reductions_kw)
    return hourly._replace(
        loads_kw=chosen(hourly.loads_kw, finer.loads_kw),
        reductions_kw=reductions_kw,
        gaps=hourly.gaps._replace(without_reduction=lacking(reductions_kw, curtailment.timing)),
    )
