"""The pages' charts."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate

from commands.chart import Chart
from ledger.calendar import EPT, Month
from ledger.events import LineType
from ledger.units import ZERO, dollars, number
from projections.readmodels.rows import Row, figure

LINE_NAMES = {"current": "current", "catch_up": "lump sum", "adjustment": "adjustment"}


def accrual(days: Sequence[Row], lines: Sequence[Row]) -> Chart:
    """What has accrued by each day, against what the closed statements have billed for it."""
    accrued = [figure(day, "accrued") for day in days]
    by_month_end: dict[str, Decimal] = {}
    for line in lines:
        end = Month.parse(str(line["month"])).last_day.isoformat()
        by_month_end[end] = by_month_end.get(end, ZERO) + figure(line, "amount")
    billed = list(accumulate(by_month_end.get(str(day["date"]), ZERO) for day in days))
    chart = Chart(560, 230, len(days), [*accrued, *billed], "$")
    chart.steps("accrued", accrued)
    chart.steps("billed", billed)
    dates = enumerate(date.fromisoformat(str(day["date"])) for day in days)
    chart.labels = [(chart.x(slot), f"{day:%b}") for slot, day in dates if day.day == 15]
    return chart


def billing(lines: Sequence[Row], june: Month) -> Chart:
    """Each closed month's lines, stacked: current, lump sums and adjustments."""
    sums: dict[tuple[int, str], Decimal] = {}
    for line in lines:
        key = Month.parse(str(line["month"])).since(june), str(line["line"])
        sums[key] = sums.get(key, ZERO) + figure(line, "amount")
    slots = max([12, *(slot + 1 for slot, _ in sums)])
    stacks = []
    for slot in range(slots):
        ends = {True: ZERO, False: ZERO}
        for kind in LineType:
            if amount := sums.get((slot, kind), ZERO):
                stacks.append((kind, slot, ends[amount > 0], amount))
                ends[amount > 0] += amount
    chart = Chart(560, 230, slots, [base + amount for _, _, base, amount in stacks], "$")
    for kind, slot, base, amount in stacks:
        chart.bar(
            kind, slot, base, amount, f"{june.plus(slot)} {LINE_NAMES[kind]}: {dollars(amount)}"
        )
    chart.label(lambda slot: f"{june.plus(slot).first_day:%b}", 15)
    return chart


def load(hours: Sequence[Row]) -> Chart:
    """Metered load against the peak, and the level under it that the commitment requires."""
    peaks = [figure(hour, "peak_kw") for hour in hours]
    required = [
        peak - figure(hour, "commitment_kw") for peak, hour in zip(peaks, hours, strict=True)
    ]
    chart = Chart(440, 190, len(hours), [*peaks, *required, *(figure(h, "load_kw") for h in hours)])
    for slot, hour in enumerate(hours):
        if hour["load_kw"] is not None:
            kw = figure(hour, "load_kw")
            chart.bar(
                "over" if kw > required[slot] else "load",
                slot,
                ZERO,
                kw,
                f"{number(kw, 3, grouped=True)} kW",
            )
    chart.steps("peak", peaks)
    chart.steps("required", required)
    starts = [datetime.fromisoformat(str(hour["start"])).astimezone(EPT) for hour in hours]
    chart.label(lambda slot: f"{starts[slot]:%H:%M}", 8)
    return chart
