"""A dial's running totals: telling them from use, and turning them into use."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median

from commands.intake.files import Remarks
from commands.intake.meter_files.request import Metered, Unit
from ledger.calendar import DAY, clock

_A_LONG_RISE = 12
_FAR_ABOVE_ITS_STEPS = 150
_PLAUSIBLE_JUMP = 10


def looks_like_a_dial(values: Sequence[float], minutes: int, *, named_so: bool) -> bool:
    """Whether values in time order only rise, but for a rare fall to a fresh start."""
    rises, falls = [], 0
    for before, after in pairwise(values):
        if after > before:
            rises.append(after - before)
        elif after < before:
            falls += 1
            if 2 * after > before or falls > 1 + len(values) // 12:
                return False
    if len(rises) < 2 + falls or 4 * len(rises) < len(values):
        return False
    is_high = max(values) >= _FAR_ABOVE_ITS_STEPS * median(rises)
    if named_so and (is_high or not falls):
        return True
    is_uneven = max(rises) > 1.01 * min(rises)
    return (
        (is_high and len(rises) > 2)
        or (len(rises) >= _A_LONG_RISE and is_uneven and len(rises) > 10 * falls)
        or (not falls and len(rises) * minutes > DAY)
    )


def use_between(
    totals: Sequence[Metered], unit: Unit, file: str, remarks: Remarks
) -> Iterator[Metered]:
    """Each total is what the dial showed at the end of its interval."""
    shown: dict[int, tuple[Metered, Decimal]] = {}
    for one in sorted(totals, key=lambda one: one.start):
        if one.kw is not None:
            dial = one.kw / unit.to_kw(Decimal(1), one.minutes)
            earlier, other = shown.setdefault(one.start, (one, dial))
            if other != dial:
                message = f"The total differs from that of row {earlier.row}, for the same time."
                remarks.problem(f"{message} Keep the right one.", file, one.row)
    steps = [(a, b, old, new) for (a, old), (b, new) in pairwise(shown.values())]
    rises = [new - old for _, _, old, new in steps if new > old]
    plausible = _PLAUSIBLE_JUMP * median(rises) if rises else None
    fell_from = None
    for before, one, old, new in steps:
        use: Decimal | None = new - old
        if new < old:
            whole = Decimal(10) ** (old.adjusted() + 1)
            use = new + whole - old
            rolled = 10 * use <= whole and (plausible is None or use <= plausible)
            what = "rolls over" if rolled else "goes back, so that interval stays missing"
            remarks.warn(f"At {clock(one.start + one.minutes)} the dial {what}.", file, one.row)
            use, fell_from = (use if rolled else None), old
        elif fell_from is not None and new > old:
            # A dial that leaps back to where it was had only dropped out.
            use, fell_from = (None if new >= fell_from else use), None
        if before.start + before.minutes == one.start:
            kw = None if use is None else unit.to_kw(use, one.minutes)
            yield one._replace(kw=kw, estimated=one.estimated or before.estimated)
