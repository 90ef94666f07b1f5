"""Puts a meter's stamped values on the time line, through both changes of the clocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from commands.intake import times
from commands.intake.files import Remarks, problem_of
from commands.intake.meter_cells import length_fault
from commands.intake.meter_files.request import Channel, Convention, Extracted, Metered, Stamped
from commands.intake.times import day_length, too_many
from ledger.calendar import DAY, HOUR, ONE_DAY, minute_of
from ledger.errors import Doubt, Refused, counted
from ledger.grouping import grouped
from ledger.meter import LENGTHS

_MINUTE = timedelta(minutes=1)


@lru_cache(maxsize=1 << 17)
def _minutes_at(clock: datetime, zone: tzinfo) -> tuple[int, ...]:
    return tuple(map(minute_of, times.instants(clock, zone)))


def placed(extracted: Extracted, file: str, remarks: Remarks) -> dict[Channel, list[Metered]]:
    placer = _Placer(
        file, extracted.convention, extracted.minutes, extracted.numbers_hours, remarks
    )
    return {
        channel: list(placer.place(channel.meter or "the meter", values))
        for channel, values in extracted.series.items()
    }


@dataclass
class _Placer:
    file: str
    convention: Convention
    declared: int | None
    """The length of a reading, if the user or a heading gives it."""
    numbers_hours: bool
    remarks: Remarks

    def place(self, location: str, values: list[Stamped]) -> Iterator[Metered]:
        if self.convention == "end" and _midnight_comes_last([one.clock for one in values]):
            for one in values:
                one.clock += ONE_DAY if one.clock.time() == time() else timedelta()
        usual = self._usual_length(values)
        self._check_spacing(values, usual)
        inferred = self.declared is None and all(one.minutes is None for one in values)
        newest_first = (
            all(a.clock > b.clock for a, b in pairwise(values[:3]))
            and values[0].clock > values[-1].clock
        )
        values = values[::-1] if newest_first else values
        for one in values:
            one.minutes = self._length(one, usual)
        if inferred:
            values = self._by_each_days_spacing(location, values, usual)
        if self.convention == "end":
            _move_to_starts(values)
        self._check_days(values)
        repeated: dict[datetime, list[Stamped]] = defaultdict(list)
        for one in values:
            starts = _minutes_at(one.clock, one.zone)
            if len(starts) == 1:
                yield from self._metered(one, starts[0])
            elif starts:
                repeated[one.clock].append(one)
            elif one.value == 0:
                message = "A 0 in the hour that clocks skip is a filler, and is passed over."
                self.remarks.warn_once(message, self.file, one.row)
            elif one.value is not None:
                self.remarks.problem(self._in_the_skipped_hour(one), self.file, one.row)
        for clock, given in repeated.items():
            if len(given) > 1:
                order = "in file order" + (", which is newest first" if newest_first else "")
                self._say(
                    given[0], f"is given twice, and is taken {order}: daylight time, then standard."
                )
                for index, one in enumerate(given):
                    yield from self._metered(one, _minutes_at(clock, one.zone)[index % 2])
            elif given[0].value is not None:
                self._say(
                    given[0], "is given once, so it is ambiguous, and both hours stay missing."
                )

    def _in_the_skipped_hour(self, one: Stamped) -> Doubt:
        elapsed = "--hours elapsed if the day's hours are numbered straight through, or "
        advice = (
            f"Blank the value; or give {elapsed if self.numbers_hours else ''}"
            "--tz (like EST) if these clocks never change."
        )
        options = ("hours", "tz") if self.numbers_hours else ("tz",)
        return Doubt(times.skipped(one.clock), advice, dict.fromkeys(options, ()))

    def _by_each_days_spacing(
        self, location: str, values: list[Stamped], usual: int
    ) -> list[Stamped]:
        """An hourly meter beside quarter-hourly ones, or one that was changed, has its own pace."""
        shift = _MINUTE if self.convention == "end" else timedelta()
        days = grouped(values, lambda one: (one.clock - shift).date())
        lengths = {day: _steady_step(own) or usual for day, own in days.items()}
        if not (other := sorted(day for day, minutes in lengths.items() if minutes != usual)):
            return values
        cause = (
            f"On {counted(len(other), 'day')} from {other[0]}, {location} has a value every "
            f"{lengths[other[0]]} minutes and not every {usual}, so each is taken to last that "
            "long."
        )
        self.remarks.warn(_how_long(cause, "If it does not, give --minutes."), self.file)
        for one in values:
            one.minutes = lengths[(one.clock - shift).date()]
        return [v for v in values if v.value is not None or not v.clock.minute % (v.minutes or 1)]

    def _say(self, one: Stamped, what: str) -> None:
        message = f"The repeated hour from {one.clock:%Y-%m-%d %H}:00 {what}"
        self.remarks.warn_once(message, self.file, one.row)

    def _metered(self, one: Stamped, start: int) -> Iterator[Metered]:
        minutes = one.minutes or 0
        if fault := length_fault(minutes):
            self.remarks.problem(fault, self.file, one.row)
        else:
            kw = None if one.value is None else one.unit.to_kw(one.value, minutes)
            yield Metered(start, minutes, kw, one.estimated, one.row)

    def _length(self, one: Stamped, usual: int) -> int:
        """A row's own length, unless a change of the clocks has distorted it."""
        if one.minutes is None or (
            one.minutes != usual and day_length(one.clock.date(), one.zone) != DAY
        ):
            return usual
        return one.minutes

    def _usual_length(self, values: list[Stamped]) -> int:
        """The length that the rows give, or is declared, or that their spacing shows."""
        own = Counter(one.minutes for one in values if one.minutes is not None)
        if self.declared is not None and not own:
            return self.declared
        clocks = sorted({one.clock for one in values})
        steps = own or Counter((b - a) // _MINUTE for a, b in pairwise(clocks))
        if usable := [step for step in steps if step in LENGTHS]:
            return min(usable, key=lambda step: (-steps[step], step))
        daily = len(clocks) > 1 and all(clock.time() == time() for clock in clocks)
        if own or daily:
            fault = length_fault(min(steps))
        elif any(clock.minute for clock in clocks):
            fault = "No two readings are next to each other, so their length is unknown."
        else:
            message = "No two readings are next to each other, so each is taken as an hour."
            self.remarks.warn(_how_long(message, "If they are not, give --minutes."), self.file)
            return HOUR
        said = str(fault) if own else _how_long(str(fault), "Give --minutes if you know it.")
        raise Refused(problem_of(said, self.file, values[0].row))

    def _check_spacing(self, values: list[Stamped], usual: int) -> None:
        """Hourly rows under a 15-minute heading would be read at four times their load."""
        clocks = sorted({one.clock for one in values})
        closest = min(((b - a) // _MINUTE for a, b in pairwise(clocks)), default=0)
        if len(clocks) > 3 and usual < closest <= HOUR and values[0].minutes is None:
            message = (
                f"Its readings are said to last {usual} minutes, but are {closest} minutes apart: "
                f"{DAY // closest} to a day, not {DAY // usual}."
            )
            doubt = _how_long(message, "Give the right --minutes.")
            raise Refused(problem_of(doubt, self.file, values[0].row))

    def _check_days(self, values: list[Stamped]) -> None:
        days: dict[tuple[date, int], dict[tuple[datetime, Decimal], Stamped]] = defaultdict(dict)
        for one in values:
            if one.value or (one.value == 0 and _minutes_at(one.clock, one.zone)):
                minutes = self.declared or one.minutes or HOUR
                days[one.clock.date(), minutes][one.clock, one.value] = one
        for (day, minutes), distinct in days.items():
            first = next(iter(distinct.values()))
            if len(distinct) > day_length(day, first.zone) // minutes and isinstance(
                first.zone, ZoneInfo
            ):
                self.remarks.problem(
                    too_many(day, len(distinct), minutes, first.zone), self.file, first.row
                )


def _how_long(cause: str, advice: str) -> Doubt:
    return Doubt(cause, advice, {"minutes": ()})


def _midnight_comes_last(clocks: list[datetime]) -> bool:
    """Whether 00:00 follows the evening of its own date, and so means 24:00."""
    for order in (clocks, clocks[::-1]):
        for index, (evening, midnight) in enumerate(pairwise(order)):
            if midnight.time() == time() and evening.date() == midnight.date():
                around = [*order[max(index - 1, 0) : index + 1], *order[index + 2 : index + 3]]
                rises = around == sorted(around) and (len(around) > 1 or order is clocks)
                if evening.hour >= 20 and rises and around[-1] - around[0] < ONE_DAY:
                    return True
    return False


def _steady_step(values: list[Stamped]) -> int | None:
    """The minutes from each value to the next, if that is a length and mostly the same."""
    clocks = sorted({one.clock for one in values if one.value is not None})
    steps = Counter((b - a) // _MINUTE for a, b in pairwise(clocks))
    step = min(steps, default=0)
    on_its_marks = step in LENGTHS and not any(clock.minute % step for clock in clocks)
    return step if on_its_marks and steps[step] > max(len(clocks) // 2, 2) else None


def _move_to_starts(values: list[Stamped]) -> None:
    """Turn stamps that end their intervals into ones that begin them.

    PJM stamps the hour before a change by the clock that it began under, so 02:00. A meter that
    stamps what the clock then showed writes 03:00 in spring, and 01:00 again in autumn.
    """
    counts = Counter(one.clock for one in values)
    seen: set[datetime] = set()
    hour = timedelta(hours=1)
    for one in values:
        end, length = one.clock, (one.minutes or HOUR) * _MINUTE
        passes = len(_minutes_at(end - length, one.zone)), len(_minutes_at(end, one.zone))
        if passes == (0, 1) and end - hour not in counts:
            end -= hour
        elif passes == (1, 2) and end in seen and counts[end + hour] < 2:
            end += hour
        seen.add(one.clock)
        one.clock = end - length
