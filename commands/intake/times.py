"""Dates and times as people write them, and the two hours a year that clocks make awkward."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from commands.intake.files import quoted
from ledger.calendar import EPT, HOUR, ONE_DAY
from ledger.errors import Doubt, Malformed

Order = Literal["mdy", "dmy"]

COUNTED = re.compile("[0-9]{5}([.,][0-9]+)?|[0-9]{8}|[0-9]{10}")
"""A date that looks like a number: a spreadsheet's days, 20270714, or seconds since 1970."""

_MONTHS = "january february march april may june july august september october november december"
_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6}
_OFFSETS |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_ZONES = {"ept": EPT.key, "et": EPT.key, "cpt": "America/Chicago", "ct": "America/Chicago"}
_ZONES |= {"mpt": "America/Denver", "mt": "America/Denver"}
_ZONES |= {"ppt": "America/Los_Angeles", "pt": "America/Los_Angeles"}
_ZONES |= {name: _ZONES[f"{name[0]}t"] for name in ("eastern", "central", "mountain", "pacific")}
_YEARS = range(1990, 2101)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a clock time, with no zone yet

_DATES = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{pattern}(?![0-9])")
    for pattern in (
        r"(?P<y>[0-9]{4})[-/.](?P<m>[0-9]{1,2})[-/.](?P<d>[0-9]{1,2})",
        r"(?P<d>[0-9]{1,2})\. ?(?P<m>[0-9]{1,2})\. ?(?P<y>[0-9]{4}|[0-9]{2})",
        r"(?P<a>[0-9]{1,2})[-/](?P<b>[0-9]{1,2})[-/](?P<y>[0-9]{4}|[0-9]{2})",
        r"(?P<d>[0-9]{1,2})[- ]?(?P<name>[a-z]{3,9})\.?,?[- ]?(?P<y>[0-9]{4}|[0-9]{2})",
        r"(?P<name>[a-z]{3,9})\.? (?P<d>[0-9]{1,2}),? (?P<y>[0-9]{4})",
        r"(?P<y>(?:19|20)[0-9]{2})(?P<m>[01][0-9])(?P<d>[0-3][0-9])",
    )
]
_CLOCK = re.compile(
    r"(?P<h>[0-9]{1,2})(?:[:.]?(?P<m>[0-9]{2})(?::?(?P<s>[0-9]{2})(?:[.,][0-9]{1,9})?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,3})? ?(?:(?P<sign>[-+])(?P<oh>[01]?[0-9])(?::?(?P<om>[0-5][0-9]))?)?"
)


class Stamp(NamedTuple):
    """A time as written: what the clock showed, and its zone if the text gives one."""

    clock: datetime
    zone: tzinfo | None = None
    has_time: bool = True
    is_24h: bool = False
    """It was written as 24:00, which only ever marks the end of something."""


def _tidy(text: str) -> str:
    return " ".join(text.replace("−", "-").casefold().split())


def _date_in(text: str) -> re.Match[str] | None:
    return next((match for pattern in _DATES if (match := pattern.match(text))), None)


def is_written_date(text: str) -> bool:
    """Whether a cell begins with a date that cannot be mistaken for a number."""
    return bool(_date_in(_tidy(text))) and not re.fullmatch("[0-9]+([.,][0-9]*)?", text)


def is_clock(text: str) -> bool:
    return bool(
        re.search("[0-9]:[0-9]|[0-9] ?[ap]m", _tidy(text)) and _CLOCK.fullmatch(_tidy(text))
    )


def possible_orders(samples: Iterable[str]) -> list[Order] | None:
    """The orders in which every date like 3/4/2027 can be read, or None if that cannot matter."""
    matches = (_date_in(_tidy(text)) for text in samples if text[4:5] != "-" or text[1:2] == "-")
    pairs = {(int(m["a"]), int(m["b"])) for m in matches if m and "a" in m.groupdict()}
    if all(first == second for first, second in pairs):
        return None
    possible: list[Order] = []
    if all(first <= 12 for first, _ in pairs):
        possible.append("mdy")
    if all(second <= 12 for _, second in pairs):
        possible.append("dmy")
    return possible


@lru_cache(maxsize=1 << 14)
def parse(text: str, order: Order = "mdy") -> Stamp:
    tidy = _tidy(text)
    try:
        stamp = _written(match, tidy, order) if (match := _date_in(tidy)) else _counted(tidy)
    except (ValueError, OverflowError):
        stamp = None
    if stamp is None or stamp.clock.year not in _YEARS:
        raise ValueError(f"{quoted(text)} is not a date or time. Write it like 2027-07-14 14:00.")
    return stamp


def _written(match: re.Match[str], text: str, order: Order) -> Stamp | None:
    parts = match.groupdict()
    if "a" in parts:
        parts["m"], parts["d"] = (parts["a"], parts["b"])[:: 1 if order == "mdy" else -1]
    if "name" in parts:
        starts = [month.startswith(parts["name"]) for month in _MONTHS.split()]
        parts["m"] = str(starts.index(True) + 1)
    year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    midnight = datetime(year, int(parts["m"]), int(parts["d"]))  # noqa: DTZ001
    rest = re.sub("^(t|,? at |[ ,:_]+)", "", text[match.end() :])
    return _at_clock(midnight, rest) if rest else Stamp(midnight, has_time=False)


def _at_clock(midnight: datetime, text: str) -> Stamp | None:
    if not (clock := _CLOCK.fullmatch(text)) or not (clock["m"] or clock["half"]):
        return None
    hour, minute, second = (int(clock[part] or 0) for part in "hms")
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    zone: tzinfo | None = None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["oh"]), minutes=int(clock["om"] or 0))
        zone = timezone(offset if clock["sign"] == "+" else -offset)
    elif clock["zone"] and not (zone := _abbreviated(clock["zone"])):
        return None
    since = timedelta(hours=hour, minutes=minute, seconds=second)
    return Stamp(midnight + since, zone, is_24h=hour == 24)


def _counted(text: str) -> Stamp | None:
    """A spreadsheet's count of days, or a count of seconds since 1970."""
    if re.fullmatch("[0-9]{10}", text):
        return Stamp(datetime.fromtimestamp(int(text), UTC).replace(tzinfo=None), UTC)
    if not (match := re.fullmatch("[0-9]{5}(?:[.,]([0-9]{1,20}))?", text)):
        return None
    seconds = Decimal(text.replace(",", ".")) * 86_400
    # Four or five decimals cannot say more than the minute.
    step = 60 if len(match[1] or "") < 6 else 1
    return Stamp(_SPREADSHEET_EPOCH + timedelta(seconds=round(seconds / step) * step))


def _abbreviated(name: str) -> tzinfo | None:
    if name in _OFFSETS:
        return timezone(
            timedelta(hours=_OFFSETS[name]), "UTC" if not _OFFSETS[name] else name.upper()
        )
    return ZoneInfo(_ZONES[name]) if name in _ZONES else None


def zone_named(name: str) -> tzinfo:
    """`America/Chicago`, `EPT`, `EST` (all year) or `-05:00`."""
    try:
        if re.fullmatch("[-+][0-9:]+", name):
            return parse(f"2000-01-01 00:00{name}").zone or UTC
        return _abbreviated(name.casefold()) or ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise Malformed(
            f"{name!r} is not a time zone. Give one like America/Chicago or UTC."
        ) from None


def instants(clock: datetime, zone: tzinfo) -> list[datetime]:
    """When clocks showed a time, in UTC: never in the skipped hour, twice in the repeated one."""
    first, second = (clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first == second:
        return [first]
    return [first, second] if first < second else []


@lru_cache(maxsize=1 << 14)
def day_length(day: date, zone: tzinfo) -> int:
    """The minutes in a day."""
    start, end = (datetime.combine(d, time(), zone).astimezone(UTC) for d in (day, day + ONE_DAY))
    return (end - start) // timedelta(minutes=1)


def too_many(day: date, count: int, minutes: int, zone: tzinfo) -> Doubt:
    kind = "hourly" if minutes == HOUR else f"{minutes}-minute"
    return Doubt(
        f"{day} has {count} values, but only {day_length(day, zone) // minutes} {kind} intervals.",
        "Check the date, the heading, and --minutes.",
        {"minutes": ()},
    )


def skipped(clock: datetime) -> str:
    return f"{clock:%Y-%m-%d %H:%M} does not exist: clocks went forward over it."


def the_instant(stamp: Stamp) -> datetime:
    """The one instant that a time in a book stands for."""
    found = instants(stamp.clock, stamp.zone or EPT)
    if not found:
        raise ValueError(f"{skipped(stamp.clock)} Correct it, or add its offset.")
    if len(found) > 1:
        raise ValueError(
            f"{stamp.clock:%Y-%m-%d %H:%M} occurs twice in Eastern time. "
            "Add its offset (-04:00 or -05:00)."
        )
    return found[0]


def the_day(stamp: Stamp, text: str) -> date:
    if stamp.clock.time() != datetime.min.time() or stamp.is_24h:
        raise ValueError(f"{quoted(text)} has a time of day, where a date belongs.")
    return stamp.clock.date()
