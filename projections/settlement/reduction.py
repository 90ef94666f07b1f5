"""`R`: the load reduction of a registration in each hour of a dispatch or test (rules 4.2-4.4)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ledger.calendar import HOUR, clock, day_of, overlap, utc_text
from ledger.errors import counted, listed
from ledger.facts import Dispatch, Method
from ledger.units import ZERO
from projections.derivation.trace import (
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
from projections.settlement.case import Case
from projections.settlement.comparison import Comparisons
from projections.settlement.load import Hourly, load_kw, minute_load_kw, plain_kw
from projections.settlement.nomination import Member, Site
from projections.settlement.occasions import Occasion
from projections.settlement.products import YEAR_ROUND
from projections.settlement.sources import MANUAL_18, TARIFF_8_9

FIRM_REDUCTION = Quantity("reduction below the peak", "kW", stated("4.2", TARIFF_8_9))
GUARANTEED_REDUCTION = Quantity("guaranteed load drop", "kW", stated("4.2", TARIFF_8_9))
RECOGNISED = Quantity("reduction, not counted below zero", "kW", assumed("4.2"))
UNMEASURED = Quantity("reduction without data", "kW", assumed("4.3"))
SWITCHED_REDUCTION = Quantity("reduction by control signal", "kW", stated("4.4", MANUAL_18))
REDUCTION = Quantity("registration's reduction", "kW", stated("4.2", TARIFF_8_9))


@dataclass(slots=True)
class SiteMeasurement:
    site: Site
    loads_kw: Hourly
    comparisons_kw: Hourly | None
    reductions_kw: list[Decimal]
    missing: Sequence[int]
    """The hours without a load, or without the comparison load that they need."""


@dataclass(slots=True)
class Measurement:
    member: Member
    occasion: Occasion
    sites: list[SiteMeasurement]
    reductions_kw: list[Decimal]
    by_minute: Collection[int] = ()
    """The partial hours that one-minute data measured over their dispatched minutes alone."""
    signalled: bool = False
    """Under direct load control: some signal overlaps the occasion."""
    covered: bool = False
    """Under direct load control: one signal covers all of it."""

    @property
    def has_data(self) -> bool:
        hours = len(self.occasion.hours)
        return self.signalled or any(len(site.missing) < hours for site in self.sites)

    @property
    def is_complete(self) -> bool:
        return not any(site.missing for site in self.sites) if self.sites else self.covered


def comparison_id(case: Case, measurement: Measurement, location: str, hour: int) -> str:
    compact_time = utc_text(hour).replace(":", "")
    return case.id("comparison", measurement.occasion.name, location, compact_time)


class Gauge:
    """Measures registrations, and says what is wrong with the data behind a measurement."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.comparisons = Comparisons(case)
        self._negative_counts = case.rules.negative_reduction == "counts"

    def measure_all(
        self, members: Sequence[Member], occasion: Occasion, like: Measurement | None = None
    ) -> list[Measurement]:
        """A substitute's one-minute data counts only where that of whom it is `like` does."""
        measurements, hours = [], occasion.hours
        eligible = hours if like is None else like.by_minute
        for member in members:
            if member.is_switched:
                measurements.append(self._switched(member, occasion))
                continue
            by_the_minute = occasion.has_partial_hours and member.has_minute_data
            finer = _minute_loads(member, occasion, eligible) if by_the_minute else {}
            sites = []
            for site in member.sites:
                loads_kw = load_kw(site, hours)
                for hour, by_site in finer.items():
                    loads_kw[hours.index(hour)] = by_site[site]
                sites.append(self._site(member, site, occasion, loads_kw))
            if len(sites) == 1:
                reductions_kw = sites[0].reductions_kw
            else:
                summed = [total([s.reductions_kw[n] for s in sites]) for n in range(len(hours))]
                reductions_kw = REDUCTION.hourly(summed, member.name, hours)
            measurements.append(Measurement(member, occasion, sites, reductions_kw, finer))
        return measurements

    def total_kw(self, members: Sequence[Member], occasion: Occasion) -> list[Decimal]:
        """The hourly sum of what `measure_all` would give, where nothing else of it is needed.

        That is the usual case: firm service levels, whole hours, and data that gives no finding.
        Any other gives an empty list, and must be measured.
        """
        hours, days = occasion.hours, occasion.whole_days
        if is_recording() or occasion.has_partial_hours or not (hours and isinstance(hours, range)):
            return []
        within, series = range(days[0].start, days[-1].stop), []
        for member in members:
            if member.method is not Method.FSL:
                return []
            for site in member.sites:
                loads = plain_kw(site.load, hours, within)
                if not loads or site.scale is not None or _lacks_peak(member, site, occasion):
                    return []
                values = _below_peak_kw(site, occasion, loads)
                series.append(self._recognised_kw(values, site, hours))
        return hourly_totals(series)

    def _site(
        self, member: Member, site: Site, occasion: Occasion, loads: Hourly
    ) -> SiteMeasurement:
        values = _below_peak_kw(site, occasion, loads)
        hours, comparisons = occasion.hours, None
        if len(values) < len(loads):
            hours = [hour for hour, load in zip(hours, loads, strict=True) if load is not None]

        if member.method is Method.GLD:
            comparisons = self.comparisons.of(member, site, occasion)
            below_peak = dict(zip(hours, values, strict=True))
            drops = {
                hour: lesser((comparison - load) * site.loss_factor, below_peak[hour])
                for hour, load, comparison in zip(occasion.hours, loads, comparisons, strict=True)
                if load is not None and comparison is not None
            }
            hours = list(drops)
            values = GUARANTEED_REDUCTION.hourly(not_negative([*drops.values()]), site.name, hours)
        else:
            values = self._recognised_kw(
                FIRM_REDUCTION.hourly(values, site.name, hours), site, hours
            )

        if len(values) == len(loads):
            return SiteMeasurement(site, loads, comparisons, values, ())
        measured = dict(zip(hours, values, strict=True))
        values = [
            measured[hour] if hour in measured else self._unmeasured(site, occasion, index, loads)
            for index, hour in enumerate(occasion.hours)
        ]
        missing = [hour for hour in occasion.hours if hour not in measured]
        return SiteMeasurement(site, loads, comparisons, values, missing)

    def _recognised_kw(
        self, values: list[Decimal], site: Site, hours: Sequence[int]
    ) -> list[Decimal]:
        if values and min(values) < ZERO and not self._negative_counts:
            return RECOGNISED.hourly(not_negative(values), site.name, hours)
        return values

    def _unmeasured(self, site: Site, occasion: Occasion, index: int, loads: Hourly) -> Decimal:
        credited = self._case.rules.missing_hour == "nominated"
        value_kw = site.nominated_kw[occasion.winter] if credited else ZERO
        if loads[index] is None:
            reason = Reason("The hour's load is missing, whole or in part.", assumed("4.3"))
        else:
            reason = self.comparisons.why_missing(site, occasion)
        return UNMEASURED(
            value_kw, site.name, At(occasion.hours[index]), because=[reason, site.fact]
        )

    def _switched(self, member: Member, occasion: Occasion) -> Measurement:
        span = occasion.fact.minutes if isinstance(occasion.fact, Dispatch) else occasion.span
        signals = [s for s in self._case.signals[member.name] if overlap(s.minutes, span)]
        covered = any(overlap(signal.minutes, span) == span for signal in signals)
        credited = covered or (not signals and self._case.rules.missing_hour == "nominated")
        verdict = "One control signal covers" if covered else "No one control signal covers"
        reason = Reason(f"{verdict} all of {occasion.name}.", SWITCHED_REDUCTION.clause, signals)
        value_kw = member.nominated_kw(occasion.day) if credited else ZERO
        value_kw = SWITCHED_REDUCTION(value_kw, member.name, because=[reason])
        reductions_kw = [value_kw] * len(occasion.hours)
        return Measurement(
            member, occasion, [], reductions_kw, signalled=bool(signals), covered=covered
        )

    def review(self, measurement: Measurement) -> None:
        """Give findings on a measurement that counts towards a charge."""
        member, occasion = measurement.member, measurement.occasion
        if member.is_switched and not measurement.signalled:
            message = f"No control signal to {member.name} is recorded for {occasion.name}."
            self._find("missing_signal", member.name, occasion, message, SWITCHED_REDUCTION)
        for measured in measurement.sites:
            site = measured.site
            if measured.missing:
                self._missing_hours(measured, occasion)
            self.review_days(site, occasion)
            if _lacks_peak(member, site, occasion):
                self._case.findings.add(
                    "no_winter_peak",
                    (site.name, occasion.name),
                    f"{site.name} has no winter peak load, so {occasion.name} is measured against "
                    "its summer PLC. Give it a wpl_kw.",
                    assumed("3.3"),
                    site.fact,
                )

    def review_days(self, site: Site, occasion: Occasion) -> None:
        for day in occasion.whole_days:
            if gaps := site.load.incomplete(day):
                self._incomplete_day(site, occasion, gaps)

    def _missing_hours(self, measured: SiteMeasurement, occasion: Occasion) -> None:
        no_load = any(load is None for load in measured.loads_kw)
        why = [] if no_load else [self.comparisons.why_missing(measured.site, occasion)]
        message = (
            f"{measured.site.name} lacks {'meter data' if no_load else 'a comparison load'} for "
            f"{counted(len(measured.missing), 'hour')} of {occasion.name} "
            f"({listed(map(clock, measured.missing), 3)}), which earn no reduction."
        )
        message = " ".join([message, *(reason.message for reason in why)])
        self._find("missing_data", measured.site.name, occasion, message, UNMEASURED, *why)

    def _incomplete_day(self, site: Site, occasion: Occasion, gaps: list[int]) -> None:
        self._case.findings.add(
            "incomplete_day",
            (site.name, occasion.name),
            f"{site.name} lacks load for {counted(len(gaps), 'hour')} of {day_of(gaps[0])}, "
            f"the day of {occasion.name}. PJM asks for every hour of that day.",
            stated("4.3", MANUAL_18),
            occasion.fact,
        )

    def _find(
        self, code: str, name: str, occasion: Occasion, message: str, of: Quantity, *why: Ground
    ) -> None:
        self._case.findings.add(
            code, (name, occasion.name), message, of.clause, occasion.fact, *why
        )


def hourly_totals(series: Sequence[list[Decimal]]) -> list[Decimal]:
    return [total(values) for values in zip(*series, strict=True)]


def _below_peak_kw(
    site: Site, occasion: Occasion, loads: Sequence[Decimal | None]
) -> list[Decimal]:
    peak_kw, loss_factor = site.peak_kw[occasion.winter], site.loss_factor
    return [peak_kw - load * loss_factor for load in loads if load is not None]


def _lacks_peak(member: Member, site: Site, occasion: Occasion) -> bool:
    return occasion.winter and member.product in YEAR_ROUND and site.fact.wpl_kw is None


def _minute_loads(
    member: Member, occasion: Occasion, hours: Collection[int]
) -> dict[int, dict[Site, Decimal | None]]:
    """The loads over the dispatched minutes of each partial hour that all have by the minute."""
    loads = {
        hour: {site: minute_load_kw(site, hour, occasion.minutes) for site in member.sites}
        for hour, minutes in zip(occasion.hours, occasion.dispatched, strict=True)
        if minutes < HOUR and hour in hours
    }
    return {h: own for h, own in loads.items() if all(kw is not None for kw in own.values())}
