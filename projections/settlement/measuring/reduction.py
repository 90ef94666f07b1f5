"""`R`: the load reduction of a registration in each hour of a dispatch or test (rules 4.2-4.4)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ledger.calendar import HOUR, clock, day_of, overlap, utc_text
from ledger.errors import counted, listed
from ledger.facts import Dispatch, Method
from ledger.units import ZERO
from projections.settlement.measuring.comparison import Comparisons
from projections.settlement.measuring.load import Hourly, load_kw, minute_load_kw, plain_kw
from projections.settlement.portfolio.nomination import NominatedLocation, NominatedRegistration
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.products import YEAR_ROUND
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18, TARIFF_8_9
from projections.tracing import (
    At,
    Ground,
    Quantity,
    Reason,
    assumed,
    is_recording,
    lesser,
    not_negative,
    stated,
    total,
)

FIRM_REDUCTION = Quantity("reduction below the peak", "kW", stated("4.2", TARIFF_8_9))
GUARANTEED_REDUCTION = Quantity("guaranteed load drop", "kW", stated("4.2", TARIFF_8_9))
RECOGNISED = Quantity("reduction, not counted below zero", "kW", assumed("4.2"))
UNMEASURED = Quantity("reduction without data", "kW", assumed("4.3"))
SWITCHED_REDUCTION = Quantity("reduction by control signal", "kW", stated("4.4", MANUAL_18))
REDUCTION = Quantity("registration's reduction", "kW", stated("4.2", TARIFF_8_9))


@dataclass(slots=True)
class SiteMeasurement:
    location: NominatedLocation
    loads_kw: Hourly
    comparisons_kw: Hourly | None
    reductions_kw: list[Decimal]
    missing: Sequence[int]
    """The hours without a load, or without the comparison load that they need."""


@dataclass(slots=True)
class Measurement:
    registration: NominatedRegistration
    curtailment: Curtailment
    locations: list[SiteMeasurement]
    reductions_kw: list[Decimal]
    by_minute: Collection[int] = ()
    """The partial hours that one-minute data measured over their dispatched minutes alone."""
    signalled: bool = False
    """Under direct load control: some signal overlaps the curtailment."""
    covered: bool = False
    """Under direct load control: one signal covers all of it."""

    @property
    def has_data(self) -> bool:
        hours = len(self.curtailment.hours)
        return self.signalled or any(len(location.missing) < hours for location in self.locations)

    @property
    def is_complete(self) -> bool:
        return (
            not any(location.missing for location in self.locations)
            if self.locations
            else self.covered
        )


def comparison_id(terms: SellerTerms, measurement: Measurement, location: str, hour: int) -> str:
    compact_time = utc_text(hour).replace(":", "")
    return terms.id("comparison", measurement.curtailment.name, location, compact_time)


class Reductions:
    """Measures registrations, and says what is wrong with the data behind a measurement."""

    def __init__(self, terms: SellerTerms) -> None:
        self._terms = terms
        self.comparisons = Comparisons(terms)
        self._negative_counts = terms.rules.negative_reduction == "counts"

    def measure_all(
        self,
        registrations: Sequence[NominatedRegistration],
        curtailment: Curtailment,
        like: Measurement | None = None,
    ) -> list[Measurement]:
        """A substitute's one-minute data counts only where that of whom it is `like` does."""
        measurements, hours = [], curtailment.hours
        eligible = hours if like is None else like.by_minute
        for registration in registrations:
            if registration.is_switched:
                measurements.append(self._switched(registration, curtailment))
                continue
            by_the_minute = curtailment.has_partial_hours and registration.has_minute_data
            finer = _minute_loads(registration, curtailment, eligible) if by_the_minute else {}
            locations = []
            for location in registration.locations:
                loads_kw = load_kw(location, hours)
                for hour, by_site in finer.items():
                    loads_kw[hours.index(hour)] = by_site[location]
                locations.append(self._site(registration, location, curtailment, loads_kw))
            if len(locations) == 1:
                reductions_kw = locations[0].reductions_kw
            else:
                summed = [total([s.reductions_kw[n] for s in locations]) for n in range(len(hours))]
                reductions_kw = REDUCTION.hourly(summed, registration.name, hours)
            measurements.append(
                Measurement(registration, curtailment, locations, reductions_kw, finer)
            )
        return measurements

    def total_kw(
        self, registrations: Sequence[NominatedRegistration], curtailment: Curtailment
    ) -> list[Decimal]:
        """The hourly sum of what `measure_all` would give, where nothing else of it is needed.

        That is the usual terms: firm service levels, whole hours, and data that gives no finding.
        Any other gives an empty list, and must be measured.
        """
        hours, days = curtailment.hours, curtailment.whole_days
        if (
            is_recording()
            or curtailment.has_partial_hours
            or not (hours and isinstance(hours, range))
        ):
            return []
        within, series = range(days[0].start, days[-1].stop), []
        for registration in registrations:
            if registration.method is not Method.FSL:
                return []
            for location in registration.locations:
                loads = plain_kw(location.load, hours, within)
                if (
                    not loads
                    or location.scale is not None
                    or _lacks_peak(registration, location, curtailment)
                ):
                    return []
                values = _below_peak_kw(location, curtailment, loads)
                series.append(self._recognised_kw(values, location, hours))
        return hourly_totals(series)

    def _site(
        self,
        registration: NominatedRegistration,
        location: NominatedLocation,
        curtailment: Curtailment,
        loads: Hourly,
    ) -> SiteMeasurement:
        values = _below_peak_kw(location, curtailment, loads)
        hours, comparisons = curtailment.hours, None
        if len(values) < len(loads):
            hours = [hour for hour, load in zip(hours, loads, strict=True) if load is not None]

        if registration.method is Method.GLD:
            comparisons = self.comparisons.of(registration, location, curtailment)
            below_peak = dict(zip(hours, values, strict=True))
            drops = {
                hour: lesser((comparison - load) * location.loss_factor, below_peak[hour])
                for hour, load, comparison in zip(
                    curtailment.hours, loads, comparisons, strict=True
                )
                if load is not None and comparison is not None
            }
            hours = list(drops)
            values = GUARANTEED_REDUCTION.hourly(
                not_negative([*drops.values()]), location.name, hours
            )
        else:
            values = self._recognised_kw(
                FIRM_REDUCTION.hourly(values, location.name, hours), location, hours
            )

        if len(values) == len(loads):
            return SiteMeasurement(location, loads, comparisons, values, ())
        measured = dict(zip(hours, values, strict=True))
        values = [
            measured[hour]
            if hour in measured
            else self._unmeasured(location, curtailment, index, loads)
            for index, hour in enumerate(curtailment.hours)
        ]
        missing = [hour for hour in curtailment.hours if hour not in measured]
        return SiteMeasurement(location, loads, comparisons, values, missing)

    def _recognised_kw(
        self, values: list[Decimal], location: NominatedLocation, hours: Sequence[int]
    ) -> list[Decimal]:
        if values and min(values) < ZERO and not self._negative_counts:
            return RECOGNISED.hourly(not_negative(values), location.name, hours)
        return values

    def _unmeasured(
        self, location: NominatedLocation, curtailment: Curtailment, index: int, loads: Hourly
    ) -> Decimal:
        credited = self._terms.rules.missing_hour == "nominated"
        value_kw = location.nominated_kw[curtailment.winter] if credited else ZERO
        if loads[index] is None:
            reason = Reason("The hour's load is missing, whole or in part.", assumed("4.3"))
        else:
            reason = self.comparisons.why_missing(location, curtailment)
        return UNMEASURED(
            value_kw, location.name, At(curtailment.hours[index]), because=[reason, location.fact]
        )

    def _switched(
        self, registration: NominatedRegistration, curtailment: Curtailment
    ) -> Measurement:
        span = (
            curtailment.fact.minutes if isinstance(curtailment.fact, Dispatch) else curtailment.span
        )
        signals = [s for s in self._terms.signals[registration.name] if overlap(s.minutes, span)]
        covered = any(overlap(signal.minutes, span) == span for signal in signals)
        credited = covered or (not signals and self._terms.rules.missing_hour == "nominated")
        verdict = "One control signal covers" if covered else "No one control signal covers"
        reason = Reason(f"{verdict} all of {curtailment.name}.", SWITCHED_REDUCTION.clause, signals)
        value_kw = registration.nominated_kw(curtailment.day) if credited else ZERO
        value_kw = SWITCHED_REDUCTION(value_kw, registration.name, because=[reason])
        reductions_kw = [value_kw] * len(curtailment.hours)
        return Measurement(
            registration, curtailment, [], reductions_kw, signalled=bool(signals), covered=covered
        )

    def review(self, measurement: Measurement) -> None:
        """Give findings on a measurement that counts towards a charge."""
        registration, curtailment = measurement.registration, measurement.curtailment
        if registration.is_switched and not measurement.signalled:
            message = (
                f"No control signal to {registration.name} is recorded for {curtailment.name}."
            )
            self._find(
                "missing_signal", registration.name, curtailment, message, SWITCHED_REDUCTION
            )
        for measured in measurement.locations:
            location = measured.location
            if measured.missing:
                self._missing_hours(measured, curtailment)
            self.review_days(location, curtailment)
            if _lacks_peak(registration, location, curtailment):
                self._terms.findings.add(
                    "no_winter_peak",
                    (location.name, curtailment.name),
                    f"{location.name} has no winter peak load, so {curtailment.name} is measured against "
                    "its summer PLC. Give it a wpl_kw.",
                    assumed("3.3"),
                    location.fact,
                )

    def review_days(self, location: NominatedLocation, curtailment: Curtailment) -> None:
        for day in curtailment.whole_days:
            if gaps := location.load.incomplete(day):
                self._incomplete_day(location, curtailment, gaps)

    def _missing_hours(self, measured: SiteMeasurement, curtailment: Curtailment) -> None:
        no_load = any(load is None for load in measured.loads_kw)
        why = [] if no_load else [self.comparisons.why_missing(measured.location, curtailment)]
        message = (
            f"{measured.location.name} lacks {'meter data' if no_load else 'a comparison load'} for "
            f"{counted(len(measured.missing), 'hour')} of {curtailment.name} "
            f"({listed(map(clock, measured.missing), 3)}), which earn no reduction."
        )
        message = " ".join([message, *(reason.message for reason in why)])
        self._find("missing_data", measured.location.name, curtailment, message, UNMEASURED, *why)

    def _incomplete_day(
        self, location: NominatedLocation, curtailment: Curtailment, gaps: list[int]
    ) -> None:
        self._terms.findings.add(
            "incomplete_day",
            (location.name, curtailment.name),
            f"{location.name} lacks load for {counted(len(gaps), 'hour')} of {day_of(gaps[0])}, "
            f"the day of {curtailment.name}. PJM asks for every hour of that day.",
            stated("4.3", MANUAL_18),
            curtailment.fact,
        )

    def _find(
        self,
        code: str,
        name: str,
        curtailment: Curtailment,
        message: str,
        of: Quantity,
        *why: Ground,
    ) -> None:
        self._terms.findings.add(
            code, (name, curtailment.name), message, of.clause, curtailment.fact, *why
        )


def hourly_totals(series: Sequence[list[Decimal]]) -> list[Decimal]:
    return [total(values) for values in zip(*series, strict=True)]


def _below_peak_kw(
    location: NominatedLocation, curtailment: Curtailment, loads: Sequence[Decimal | None]
) -> list[Decimal]:
    peak_kw, loss_factor = location.peak_kw[curtailment.winter], location.loss_factor
    return [peak_kw - load * loss_factor for load in loads if load is not None]


def _lacks_peak(
    registration: NominatedRegistration, location: NominatedLocation, curtailment: Curtailment
) -> bool:
    return (
        curtailment.winter and registration.product in YEAR_ROUND and location.fact.wpl_kw is None
    )


def _minute_loads(
    registration: NominatedRegistration, curtailment: Curtailment, hours: Collection[int]
) -> dict[int, dict[NominatedLocation, Decimal | None]]:
    """The loads over the dispatched minutes of each partial hour that all have by the minute."""
    loads = {
        hour: {
            location: minute_load_kw(location, hour, curtailment.minutes)
            for location in registration.locations
        }
        for hour, minutes in zip(curtailment.hours, curtailment.dispatched, strict=True)
        if minutes < HOUR and hour in hours
    }
    return {h: own for h, own in loads.items() if all(kw is not None for kw in own.values())}
