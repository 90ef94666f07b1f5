"""Findings on the data behind the reductions that count (rule 4.3)."""

from collections.abc import Iterator
from functools import lru_cache

from ledger.calendar import clock, day_of
from ledger.errors import counted, listed
from projections.settlement.measuring.measurement import NO_GAPS, Gaps
from projections.settlement.measuring.reduction import SWITCHED_REDUCTION, UNMEASURED, Reduction
from projections.settlement.terms.findings import Findings, Flaw
from projections.settlement.terms.products import YEAR_ROUND
from projections.settlement.terms.sources import MANUAL_18, TARIFF_8_9
from projections.tracing import assumed, stated


def review(findings: Findings, reduction: Reduction) -> None:
    registration, curtailment = reduction.registration, reduction.curtailment
    event, fact = curtailment.name, curtailment.fact
    if registration.is_switched and not reduction.signalled:
        message = f"No control signal to {registration.name} is recorded for {event}."
        subject = registration.name, event
        findings.add("missing_signal", subject, message, SWITCHED_REDUCTION.clause, fact)
    needs_winter_peak = curtailment.timing.winter and registration.product in YEAR_ROUND
    for location, measurement, _ in reduction.locations:
        if (gaps := measurement.gaps) is not NO_GAPS:
            why = None if gaps.without_load else measurement.no_comparison
            has_method = location.fact.comparison is not None
            for flaw in _flaws(event, gaps, why and why.message, has_method):
                if why and flaw.code == "missing_data":
                    findings.add_flaw(location.name, flaw, fact, why)
                else:
                    findings.add_flaw(location.name, flaw, fact)
        if needs_winter_peak and location.fact.wpl_kw is None:
            findings.add_flaw(location.name, _no_winter_peak(event), location.fact)


def review_days(findings: Findings, reduction: Reduction) -> None:
    """Only whether each location has the whole day, for a result that was reported."""
    curtailment = reduction.curtailment
    for location, measurement, _ in reduction.locations:
        for flaw in _incomplete_day(curtailment.name, measurement.gaps):
            findings.add_flaw(location.name, flaw, curtailment.fact)


@lru_cache(maxsize=1024)
def _flaws(event: str, gaps: Gaps, why: str | None, has_method: bool) -> list[Flaw]:
    missing = [_missing_hours(event, gaps, why)] if gaps.without_reduction else []
    return [*missing, *_incomplete_day(event, gaps), *_doubts(event, gaps, has_method)]


def _missing_hours(event: str, gaps: Gaps, why: str | None) -> Flaw:
    hours = gaps.without_reduction
    predicate = (
        f"lacks {'meter data' if gaps.without_load else 'a comparison load'} for "
        f"{counted(len(hours), 'hour')} of {event} ({listed(map(clock, hours), 3)}), which earn "
        "no reduction."
    )
    return Flaw(
        "missing_data", event, f"{predicate} {why}" if why else predicate, UNMEASURED.clause
    )


def _incomplete_day(event: str, gaps: Gaps) -> list[Flaw]:
    return [
        Flaw(
            "incomplete_day",
            event,
            f"lacks load for {counted(hours, 'hour')} of {day_of(start)}, the day of {event}. PJM "
            "asks for every hour of that day.",
            stated("4.3", MANUAL_18),
        )
        for start, hours in gaps.incomplete_days
    ]


def _doubts(event: str, gaps: Gaps, has_method: bool) -> Iterator[Flaw]:
    submitted = stated("4.3", TARIFF_8_9)
    if hours := gaps.comparison_hours_lacking:
        predicate = (
            f"has a submitted comparison load that lacks {counted(hours, 'hour')} of the day of "
            f"{event}. PJM asks for every hour of that day."
        )
        yield Flaw("incomplete_comparison_day", event, predicate, submitted)
    if gaps.comparison_hours_lacking is not None and not has_method:
        predicate = (
            f"has a submitted comparison load for {event}, but names no method. Give the one that "
            "was used as its comparison."
        )
        yield Flaw("comparison_method_unnamed", event, predicate, submitted)
    if gaps.overhanging:
        predicate = (
            f"has a reading that reaches outside {event}, which starts off the hour. It counts for "
            "its minutes in the test. Shorter readings would measure the test alone."
        )
        yield Flaw("reading_outside_test", event, predicate, assumed("8.2"))


def _no_winter_peak(event: str) -> Flaw:
    predicate = (
        f"has no winter peak load, so {event} is measured against its summer PLC. Give it a wpl_kw."
    )
    return Flaw("no_winter_peak", event, predicate, assumed("3.3"))
