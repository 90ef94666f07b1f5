"""What a column holds, which its name tells."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

Rows = Sequence[dict[str, str | None]]


@dataclass(frozen=True)
class Unit:
    """How the figures of one kind are written for people."""

    most_places: int
    least_places: int = 0
    prefix: str = ""
    suffix: str = ""
    scale: int = 1
    per: str = ""
    """What a rate is for each of."""


DOLLARS = Unit(2, 2, prefix="$")
ORDINAL = Unit(0)
DOLLARS_PER_MW_DAY = Unit(4, 2, prefix="$", per="MW-day")
DOLLARS_PER_MWH = Unit(4, 2, prefix="$", per="MWh")

_UNITS = {
    r"amount|before|after|change|limit|charged|waived|remaining|revenue|exposure|retest_saving"
    r"|dollars|net_change|penalty|credits|to_.*|ours|billed|difference|debit|credit|per_day|accrued"
    r"|value|charges?|payouts?|.*_for_earlier_months|net|margin|added_charge|stop_loss_left|on_(customers|seller)"
    r"|test_change|issued": DOLLARS,
    r"(non_)?pai_(rate|incentive)|hours_[0-9]+|strike_price|bonus_rate": DOLLARS_PER_MWH,
    r"(.*_)?(rate|price)|net_cone": DOLLARS_PER_MW_DAY,
    r"(.*_)?percent|percent_.*": Unit(1, suffix="%"),
    r"(.*_)?share|performance|pass_through": Unit(1, suffix="%", scale=100),
    r"(.*_)?(mw|mwh)|kw": Unit(3),
    r"(.*_)?(kw|kwh)|temperature_f": Unit(1),
    r"(.*_)?factor|meter_scale": Unit(4),
    r"position|row|act|superseded_by|rank": ORDINAL,
    r"(.*_)?(missing|minutes|left|events|position|row)|sellers|locations(_unproven)?|.*_implausible"
    r"|hours(_estimated|_to_limit)?": Unit(2),
}
_TIMES = re.compile(r"(.*_)?(start|end|hour|time|at|by)|(first|last)(_.*)?|old|new")
_FIGURE = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def unit_of(column: str, beside: Collection[str] = ()) -> Unit | None:
    """None for a column of text. Two names mean something else beside another column."""
    if column == "value" and "parameter" in beside:
        return None
    if column == "price" and "dispatch" in beside:
        return DOLLARS_PER_MWH
    return _unit_named(column)


@lru_cache(maxsize=1024)
def _unit_named(column: str) -> Unit | None:
    return next((unit for names, unit in _UNITS.items() if re.fullmatch(names, column)), None)


@lru_cache(maxsize=1024)
def holds_times(column: str) -> bool:
    """Whether a cell that looks like an instant is one, and not a name."""
    return bool(_TIMES.fullmatch(column))


def is_figure(column: str, value: str | None, beside: Collection[str] = ()) -> bool:
    """Whether a cell is one of our numbers, and not a name that looks like one."""
    return bool(value and unit_of(column, beside) and _FIGURE.fullmatch(value))
