"""What to do about a resource whose registrations do not cover its commitment."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal

from ledger.calendar import ONE_DAY, Days
from ledger.errors import listed
from ledger.facts import Location, Registration
from ledger.units import ZERO, dollars, number
from projections.readmodels.rows import Row, figure
from projections.reports.advice import next_step

_TENTH = Decimal("0.1")
_RUNS_SHOWN = 3


def advice(runs: Sequence[Row], today: date) -> Row:
    """For one resource's stored runs of deficient days, which are in order."""
    ahead = [run for run in runs if _days(run).last >= today]
    worst = max(ahead or runs, key=lambda run: figure(run, "kw"))
    kw, first = _to_register_kw(worst), _days((ahead or runs)[0]).first
    short = f"Its registrations are short of its commitment by {listed(_spans(runs), _RUNS_SHOWN)}."
    if ahead:
        first = max(first, today)
        days_left = (Days(max(_days(run).first, today), _days(run).last).length for run in ahead)
        saving = sum(
            (figure(r, "per_day") * n for r, n in zip(ahead, days_left, strict=True)), ZERO
        )
        remedy = f"Register {_kw(kw)} more from {first}, which saves {dollars(saving)}."
    else:
        remedy = f"Those days are past. If {_kw(kw)} more was registered for them, record it."
    starts = {"from": str(first)}
    if worst["registration"]:
        step = next_step("record", Location.TABLE, registration=worst["registration"], **starts)
    else:
        step = next_step("record", Registration.TABLE, resource=worst["resource"], **starts)
    return (
        worst
        | step
        | {
            "subject": worst["resource"],
            "due": str(first) if ahead else None,
            "kw": number(kw),
            "message": f"{short} {remedy}",
        }
    )


def _days(run: Row) -> Days:
    return Days(date.fromisoformat(str(run["from"])), date.fromisoformat(str(run["to"])))


def _to_register_kw(run: Row) -> Decimal:
    """Rounded up, so that registering it leaves nothing."""
    return figure(run, "kw").quantize(_TENTH, ROUND_CEILING)


def _kw(kw: Decimal) -> str:
    return f"{number(kw, grouped=True)} kW"


def _spans(runs: Sequence[Row]) -> list[str]:
    """Runs that follow each other with the same kW are told as one."""
    joined: list[tuple[Decimal, Days]] = []
    for run in runs:
        kw, days = _to_register_kw(run), _days(run)
        if joined and joined[-1][0] == kw and joined[-1][1].last + ONE_DAY == days.first:
            days = Days(joined.pop()[1].first, days.last)
        joined.append((kw, days))
    return [f"{_kw(kw)} from {days.first} to {days.last}" for kw, days in joined]
