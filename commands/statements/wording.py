"""Figures, days and events as a customer reads them."""

from datetime import date
from decimal import Decimal

from ledger import units
from ledger.calendar import Days, Month, day_of, eastern
from ledger.errors import counted
from ledger.units import dollars, number
from projections.readmodels.event_days import Basis, Sitting

NOTICE = (
    "This statement is {seller}'s own bookkeeping under its contract with you. It is not a bill "
    "from PJM, and how it is worked out is no rule of PJM's."
)
SHORTFALL = (
    "Owed and delivered are reductions in load. Short adds up the hours that fell short, since a "
    "good hour does not make up for a bad one there. A test counts by the mean of its hours."
)
HOUR_COLUMNS = ("Minutes", "Load kW", "Target kW", "Owed kW", "Delivered kW")
_BASES = {
    Basis.SIGNAL: "Counted from the control signal, and not from the meter.",
    Basis.SUBSTITUTES: "Substitutes stood in for it, so it is credited with its part of their "
    "reduction, and not with its own load.",
    Basis.REPORTED: "Counted as its part of the result that was reported, and not from the meter.",
    Basis.GONE: "It was no longer registered as in the test, so it counts as delivering nothing.",
}


def amount(value: Decimal) -> str:
    return dollars(value).replace("-", "−")


def figure(value: Decimal | None, places: int = 1) -> str:
    return "" if value is None else f"{value:z,.{places}f}".replace("-", "−")


def quantity(value: Decimal, unit: str, places: int = 1) -> str:
    return f"{number(value, places, grouped=True)}\N{NO-BREAK SPACE}{unit}"


def percent(share: Decimal) -> str:
    return f"{number(share * 100, 4)}%"


def price(value: Decimal) -> str:
    return f"{units.price(value)} per MW-day"


def month(one: Month) -> str:
    return f"{one.first_day:%B %Y}"


def day(one: date) -> str:
    return f"{one.day} {one:%b %Y}"


def days(span: Days) -> str:
    return f"{day(span.first)} to {day(span.last)}"


def time(minute: int) -> str:
    return f"{eastern(minute):%H:%M %Z}"


def when(sitting: Sitting) -> str:
    span = sitting.curtailment.span
    return f"{day(day_of(span.start))}, {eastern(span.start):%H:%M} to {time(span.stop)}"


def event(sitting: Sitting) -> str:
    kind = "Retest" if sitting.is_retest else sitting.curtailment.type.capitalize()
    return f"{kind} {sitting.curtailment.name}"


def outcome(sitting: Sitting) -> str:
    delivery = sitting.delivery
    return (
        f"credited with {quantity(delivery.delivered_kwh, 'kWh')} of "
        f"{quantity(delivery.owed_kwh, 'kWh')} owed"
    )


def remarks(sitting: Sitting) -> list[str]:
    """What a reader must know before trusting its figures."""
    found = [_BASES[sitting.basis]] if sitting.basis in _BASES else []
    if missing := [hour for hour in sitting.hours if hour.is_missing]:
        hours, unmetered = (
            counted(len(sitting.hours), "hour"),
            sum(h.load_kw is None for h in missing),
        )
        counts = {"Meter data": unmetered, "The comparison load": len(missing) - unmetered}
        found += (f"{what} is missing for {n} of {hours}." for what, n in counts.items() if n)
        assumed = any(hour.delivered_kw for hour in missing)
        counts_as = "the nominated reduction" if assumed else "nothing delivered"
        found.append(f"Such an hour counts as {counts_as}.")
    if not sitting.stands:
        found.append("A retest replaced this result, so it does not count.")
    elif sitting.is_retest:
        found.append(f"It counts in place of the test {sitting.delivery.curtailment.name}.")
    return found


def target(sitting: Sitting) -> str:
    """How to read its chart."""
    peak = f"its peak of {quantity(sitting.peak_kw, 'kW')}"
    if all(hour.target_kw is None for hour in sitting.hours):
        return f"Load is in kW, against {peak}."
    if any(hour.comparison_kw is not None for hour in sitting.hours):
        peak = f"the lesser of its comparison load and {peak}"
    return f"Load is in kW. The target, to stay at or below, is {peak}, less what it owed."
