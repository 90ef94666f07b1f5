"""Brings the files of one command together: sums a location's meters, and finds clashes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from math import gcd
from typing import NamedTuple

from commands.intake.files import Remarks
from commands.intake.meter_files.reader import packed
from commands.intake.meter_files.request import Metered
from commands.intake.submissions import Extent, Submission
from ledger.calendar import HOUR, clock, day_of, overlap
from ledger.errors import Problem, counted, listed
from ledger.events import Source
from ledger.facts import UtilityMeter
from ledger.grouping import grouped
from ledger.meter import Decoded, Reading, Series, span_of
from ledger.units import ZERO, exact


class Part(NamedTuple):
    """What one file gives for one meter, under the name of its location."""

    file: str
    source: Source
    number: str
    series: Series
    extent: Extent


class Combined(NamedTuple):
    submissions: list[Submission]
    files: dict[str, list[str]]
    """The files behind each source, by its name."""
    problems: list[Problem]


@exact()
def combined(parts: Sequence[Part], meters: Iterable[UtilityMeter], remarks: Remarks) -> Combined:
    of_location = grouped(meters, lambda row: (row.location, row.kind))
    result, single = Combined([], {}, []), []
    for key, own in grouped(parts, lambda part: part.series[:2]).items():
        rows = of_location.get(key, [])
        numbers = {row.number for row in rows} if len(rows) > 1 else set()
        summed = [part for part in own if part.number in numbers]
        whole = [part for part in own if part.number not in numbers]
        single += whole
        for same in (whole, *grouped(summed, lambda part: part.number).values()):
            result.problems.extend(_clashes(same))
        if summed and (total := _sum(summed, rows, result.problems, remarks)):
            result.submissions.append(total)
            result.files[total.source.name] = [part.file for part in summed]
            as_one = Part("", total.source, "", total.series[0], total.extents[0])
            result.problems.extend(p for one in whole for p in _clashes([as_one, one]))
    for own in grouped(single, lambda part: part.source.name).values():
        series, extents = [part.series for part in own], [part.extent for part in own]
        result.submissions.append(Submission(own[0].source, series, extents, 0))
        result.files[own[0].source.name] = [own[0].file]
    return result


def _readings(series: Series, span: range) -> list[Reading]:
    return [one for run in series.runs for one in Decoded(run).readings(span.start, span.stop)]


def _clashes(parts: Sequence[Part]) -> Iterator[Problem]:
    """Of two files that disagree, neither can be taken for a correction of the other."""
    earlier: list[tuple[range, Part]] = []
    for part in sorted(parts, key=lambda part: part.series.runs[0].start) if parts[1:] else ():
        span = span_of(part.series.runs)
        earlier = [(other, rival) for other, rival in earlier if other.stop > span.start]
        for other, rival in earlier:
            both = overlap(span, other)
            theirs = grouped(_readings(rival.series, both), lambda one: one.start // HOUR)
            differing = (
                (one, its)
                for one in _readings(part.series, both)
                for its in theirs[one.start // HOUR]
                if one.overlaps(its) and not one.says_the_same(its)
            )
            if pair := next(differing, None):
                for (reading, its), (own, of) in (
                    (pair, (part, rival)),
                    (pair[::-1], (rival, part)),
                ):
                    yield Problem(
                        f"The {own.series.kind} of {own.series.location} at {clock(reading.start)} "
                        f"differs from {of.source.name}:{its.row}. Keep the right one or, if they "
                        "are two meters, list both in utility_meters.",
                        own.source.name,
                        reading.row,
                    )
        earlier.append((span, part))


def _sum(
    parts: Sequence[Part], rows: Sequence[UtilityMeter], problems: list[Problem], remarks: Remarks
) -> Submission | None:
    location, kind, _ = parts[0].series
    sources = list(dict.fromkeys(part.source for part in parts))
    source = Source(name=" + ".join(s.name for s in sources)) if sources[1:] else sources[0]
    step = gcd(*(run.minutes for part in parts for run in part.series.runs))
    by_start: dict[int, dict[str, Reading]] = defaultdict(dict)
    for part in parts:
        for one in _readings(part.series, span_of(part.series.runs)):
            for start in range(one.start, one.start + one.minutes, step):
                by_start[start][part.number] = one
    totals, lacking = [], set[str]()
    for start, given in sorted(by_start.items()):
        if not (needed := [row.number for row in rows if row.in_force(day_of(start))]):
            continue
        lacking.update(number for number in needed if number not in given)
        own = [given[number] for number in needed if number in given and given[number].kw]
        kw = sum((Decimal(one.kw) for one in own), ZERO) if len(own) == len(needed) else None
        row = next(iter(given.values())).row
        totals.append(Metered(start, step, kw, any(one.estimated for one in own), row))
    if (absent := sorted(lacking - {part.number for part in parts})) or not totals:
        message = (
            f"{location} is the sum of its meters, and {listed(absent) or 'one in use then'} is "
            "not among these files. Give them together or, if two rows of utility_meters are the "
            "same meter, void one (`drledger void utility_meters`)."
        )
        problems += (Problem(message, one.name) for one in sources)
        return None
    if blanks := sum(one.kw is None for one in totals):
        message = f"In {counted(blanks, 'interval')} a meter of {location} has no reading"
        remarks.warn(f"{message}, so the sum stays missing.", sources[0].name)
    return packed([(location, kind, totals)], source, remarks)
