"""Meter readings: how they are stored in bulk, and which of them stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import groupby, pairwise
from typing import NamedTuple

from ledger.calendar import DAY, HOUR
from ledger.joined import Joined, count_of

LENGTHS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
"""The minutes that a reading may cover. It starts on a multiple of them, so inside one hour."""
LONGEST_RUN = 10_000
_FEW_RUNS = 16


class Measure(StrEnum):
    LOAD = "load"
    COMPARISON = "comparison"
    GENERATION = "generation"


class Run(NamedTuple):
    """Back-to-back readings of one length, as text that is decoded only where a rule needs it."""

    start: int
    """Minutes since 1970-01-01 UTC."""
    minutes: int
    kw: str
    """Decimals joined by commas. A blank is a reading that is missing."""
    rows: str
    """The readings' rows in their file: `7+1` for 7, 8, 9..., or a list joined by commas."""
    estimated: str
    """Empty, or for each reading `1` if its maker marked it as estimated and `0` if not."""


StoredRun = tuple[int, int, str, str, str]
StoredSeries = tuple[str, Measure, tuple[StoredRun, ...]]
"""A `Run` and a `Series` as events hold them. Bare tuples decode several times faster."""


def size_of(runs: Iterable[StoredRun]) -> int:
    return sum([count_of(kw) for _, _, kw, _, _ in runs])


def span_of(runs: Sequence[StoredRun]) -> range:
    """The minutes from the first reading to the last. A series' runs are in time order."""
    start, minutes, kw, _, _ = runs[-1]
    return range(runs[0][0], start + count_of(kw) * minutes)


class Series(NamedTuple):
    """The readings of one kind that one submission gives for one location."""

    location: str
    kind: Measure
    runs: tuple[Run, ...]


class Reading(NamedTuple):
    start: int
    minutes: int
    kw: str
    estimated: bool
    row: int
    position: int
    """The event that carried it, or 0 if it is not yet recorded."""

    def overlaps(self, other: "Reading") -> bool:
        return self.start < other.start + other.minutes and other.start < self.start + self.minutes

    def says_the_same(self, other: "Reading") -> bool:
        if (self.minutes, self.estimated) != (other.minutes, other.estimated):
            return False
        return self.kw == other.kw or (
            bool(self.kw and other.kw) and Decimal(self.kw) == Decimal(other.kw)
        )


def runs_of(readings: Iterable[Reading]) -> Iterator[Run]:
    """Pack readings, given in time order, into runs."""
    held: list[Reading] = []
    for reading in readings:
        if held and (
            reading.minutes != held[-1].minutes
            or reading.start != held[-1].start + reading.minutes
            or len(held) == LONGEST_RUN
        ):
            yield _packed(held)
            held = []
        held.append(reading)
    if held:
        yield _packed(held)


def without_blanks(run: Run) -> Iterator[Run]:
    """The parts of a run that have values."""
    values = run.kw.split(",")
    blanks = [-1, *(index for index, kw in enumerate(values) if not kw), len(values)]
    return _parts(run, values, ((blank + 1, following) for blank, following in pairwise(blanks)))


def starting_in(runs: Iterable[Run], span: range) -> Iterator[Run]:
    """The parts of some runs whose readings start in some minutes."""
    for run in runs:
        count = count_of(run.kw)
        first, stop = (-((run.start - minute) // run.minutes) for minute in (span.start, span.stop))
        if first <= 0 and count <= stop:
            yield run
        elif first < count and stop > 0:
            yield from _parts(run, run.kw.split(","), [(max(first, 0), min(stop, count))])


def _parts(run: Run, values: list[str], bounds: Iterable[tuple[int, int]]) -> Iterator[Run]:
    first_row, regular, step = run.rows.partition("+")
    listed_rows = [] if regular else run.rows.split(",")
    for first, stop in bounds:
        if first < stop:
            marks = run.estimated[first:stop]
            yield Run(
                run.start + first * run.minutes,
                run.minutes,
                ",".join(values[first:stop]),
                f"{int(first_row) + first * int(step)}+{step}"
                if regular
                else ",".join(listed_rows[first:stop]),
                marks if "1" in marks else "",
            )


def _packed(readings: list[Reading]) -> Run:
    rows = [reading.row for reading in readings]
    step = rows[1] - rows[0] if len(rows) > 1 else 0
    regular = all(row == rows[0] + step * index for index, row in enumerate(rows))
    marks = "".join("1" if reading.estimated else "0" for reading in readings)
    return Run(
        readings[0].start,
        readings[0].minutes,
        ",".join(reading.kw for reading in readings),
        f"{rows[0]}+{step}" if regular else ",".join(map(str, rows)),
        marks if "1" in marks else "",
    )


class Decoded:
    """A run opened for reading."""

    __slots__ = ("_rows", "_values", "end", "minutes", "position", "run", "start")

    def __init__(self, run: StoredRun, position: int = 0) -> None:
        self.run, self.position = run, position
        self.start, self.minutes, kw, _, _ = run
        self._values = Joined(kw)
        self.end = self.start + len(self._values) * self.minutes
        self._rows: Sequence[int] | None = None

    def __len__(self) -> int:
        return len(self._values)

    @property
    def has_estimates(self) -> bool:
        return bool(self.run[-1])

    def texts(self, span: range) -> list[str]:
        """The values of some minutes that lie inside it."""
        return self._values.between(*self._places(span.start, span.stop))

    def surely_gives(self, start: int, end: int) -> bool:
        """Whether it is known at a glance to have a value for each of some minutes."""
        is_inside = self.start <= start and end <= self.end
        return is_inside and not self._values.may_have_blanks(*self._places(start, end))

    def all(self) -> list[Reading]:
        return self.readings(self.start, self.end)

    def readings(self, start: int, end: int) -> list[Reading]:
        """Those that overlap the minutes from `start` up to `end`."""
        begins, minutes, _, _, marks = self.run
        rows, position = self._row_numbers(), self.position
        first, stop = self._places(max(start, begins), min(end, self.end))
        return [
            Reading(begins + n * minutes, minutes, kw, marks[n : n + 1] == "1", rows[n], position)
            for n, kw in enumerate(self._values.between(first, stop), first)
        ]

    def _places(self, start: int, end: int) -> tuple[int, int]:
        return (start - self.start) // self.minutes, -((self.start - end) // self.minutes)

    def _row_numbers(self) -> Sequence[int]:
        if self._rows is None:
            rows, count = Run(*self.run).rows, len(self)
            first, regular, step = rows.partition("+")
            if not regular:
                self._rows = [int(row) for row in rows.split(",")]
            elif int(step):
                self._rows = range(int(first), int(first) + int(step) * count, int(step))
            else:
                self._rows = [int(first)] * count
        return self._rows


class Channel:
    """Everything ever submitted for one location and kind.

    A reading replaces every earlier one that it overlaps, whatever their lengths.
    """

    __slots__ = ("_by_day", "_decoded", "_incomplete", "_submissions")

    def __init__(self, submissions: Sequence[tuple[int, Sequence[StoredRun]]] = ()) -> None:
        """Each submission is the position of its event and its runs, in the order of positions."""
        self._submissions = submissions
        self._decoded: list[Decoded] = []
        self._by_day: dict[int, list[int]] | None = None
        self._incomplete: dict[range, list[int]] = {}

    def __reduce__(self) -> tuple[type["Channel"], tuple[object]]:
        return Channel, (self._submissions,)

    def unopened(self) -> "Channel":
        return Channel(self._submissions)

    @property
    def _runs(self) -> list[Decoded]:
        if not self._decoded:
            self._decoded = [Decoded(run, at) for at, runs in self._submissions for run in runs]
        return self._decoded

    @property
    def size(self) -> int:
        """The characters of all its values."""
        return sum([len(kw) for _, runs in self._submissions for _, _, kw, _, _ in runs])

    @property
    def extent(self) -> range:
        """The whole hours from the first reading to the last."""
        if not self._runs:
            return range(0)
        first, last = min(run.start for run in self._runs), max(run.end for run in self._runs)
        return range(first - first % HOUR, last + -last % HOUR, HOUR)

    def history(self, start: int, end: int) -> list[tuple[Reading, int | None]]:
        """Each reading in some whole hours, with the position that replaced it, if one did."""
        found: list[tuple[Reading, int | None]] = []
        runs = self._overlapping(start, end)
        if all(one.end <= following.start for one, following in pairwise(runs)):
            return [(reading, None) for run in runs for reading in run.readings(start, end)]
        later: dict[int, list[Reading]] = defaultdict(list)
        for run in reversed(runs):
            readings = run.readings(start, end)
            for reading in readings:
                rivals = (r for r in later[reading.start // HOUR] if r.overlaps(reading))
                found.append((reading, min((r.position for r in rivals), default=None)))
            for reading in readings:
                later[reading.start // HOUR].append(reading)
        return sorted(found, key=lambda pair: (pair[0].start, pair[0].position))

    def standing(self, start: int, end: int) -> list[Reading]:
        """The readings that stand in some whole hours, in time order, without the blanks."""
        return [r for r, replaced in self.history(start, end) if r.kw and replaced is None]

    def during(self, minutes: range) -> list[Reading]:
        """The standing readings that overlap any minutes."""
        start, end = minutes.start, minutes.stop
        readings = self.standing(start - start % HOUR, end + -end % HOUR)
        return [r for r in readings if r.start < end and start < r.start + r.minutes]

    def by_hour(self, hours: range) -> list[list[Reading]]:
        """The standing readings of each of some hours."""
        found: list[list[Reading]] = [[] for _ in hours]
        for reading in self.standing(hours.start, hours.stop):
            found[(reading.start - hours.start) // HOUR].append(reading)
        return found

    def by_occupied_hour(self, hours: range) -> Iterator[tuple[int, list[Reading]]]:
        """The same for a long span, leaving out the hours that have none."""
        readings = self.standing(hours.start, hours.stop)
        for hour, own in groupby(readings, lambda reading: reading.start - reading.start % HOUR):
            yield hour, list(own)

    def unbroken(self, hours: range) -> Decoded | None:
        """The run that alone gives every reading of some hours, if one does, as is usual."""
        start, end = hours.start, hours.stop
        runs = self._decoded
        for run in reversed(runs if 0 < len(runs) <= _FEW_RUNS else self._candidates(start, end)):
            if run.start < end and start < run.end:
                return run if run.surely_gives(start, end) else None
        return None

    def repeats(self, offered: Decoded) -> bool:
        """A short cut for a file sent twice: whether the latest word on its span is this run."""
        runs = self._overlapping(offered.start, offered.end)
        return any(
            Run(*last.run)._replace(rows="") == Run(*offered.run)._replace(rows="")
            for last in runs[-1:]
        )

    def incomplete(self, hours: range) -> list[int]:
        """Those of some hours in which any minute has no reading."""
        if self.unbroken(hours):
            return []
        if hours not in self._incomplete:
            self._incomplete[hours] = self._lacking(hours)
        return self._incomplete[hours]

    def pieces(self, hours: range) -> list[tuple[Decoded, range]] | None:
        """The runs in some hours, with their minutes, if none is blank or replaces another."""
        runs = self._overlapping(hours.start, hours.stop)
        found = [(r, range(max(r.start, hours.start), min(r.end, hours.stop))) for r in runs]
        are_apart = all(one.end <= following.start for one, following in pairwise(runs))
        are_plain = are_apart and all(r.surely_gives(own.start, own.stop) for r, own in found)
        return found if are_plain else None

    def _lacking(self, hours: range) -> list[int]:
        if (pieces := self.pieces(hours)) is None:
            whole = {hour for hour, readings in self.by_occupied_hour(hours) if is_whole(readings)}
            return [hour for hour in hours if hour not in whole]
        edges = [hours.start, *(m for _, own in pieces for m in (own.start, own.stop)), hours.stop]
        gaps = ((start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True))
        return sorted({h for a, b in gaps if a < b for h in range(a - a % HOUR, b, HOUR)})

    def _overlapping(self, start: int, end: int) -> list[Decoded]:
        return [run for run in self._candidates(start, end) if run.start < end and start < run.end]

    def _candidates(self, start: int, end: int) -> list[Decoded]:
        runs = self._runs
        if len(runs) <= _FEW_RUNS:
            return runs
        if self._by_day is None:
            self._by_day = defaultdict(list)
            for index, run in enumerate(runs):
                for day in range(run.start // DAY, run.end // DAY + 1):
                    self._by_day[day].append(index)
        days = range(start // DAY, end // DAY + 1)
        indexes = {index for day in days for index in self._by_day.get(day, ())}
        return [runs[index] for index in sorted(indexes)]


Channels = dict[tuple[str, Measure], Channel]


def is_whole(readings: list[Reading]) -> bool:
    """Whether an hour's standing readings cover all of it."""
    return sum(reading.minutes for reading in readings) == HOUR
