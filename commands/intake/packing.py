"""Packs readings in any order into runs, and refuses those that contradict each other."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from typing import Any

import polars as pl

from commands.intake import limits
from commands.intake.files import Remarks
from commands.intake.meter_cells import misaligned
from commands.intake.submissions import Extent, Submission
from ledger.calendar import clock
from ledger.events import Source
from ledger.meter import LONGEST_RUN, Measure, Run, Series

SCHEMA: dict[str, Any] = {
    "channel": pl.UInt32,
    "start": pl.Int32,
    "minutes": pl.Int32,
    "kw": pl.String,
    "estimated": pl.Boolean,
    "row": pl.Int32,
}
"""A reading to a row. `channel` counts into a list of locations and kinds; a blank is ``."""

_READINGS_AT_A_TIME = 500_000
_THREADS = 2
"""Most of the work on one slice takes a single core."""
_CHANNEL, _START, _MINUTES, _KW, _ESTIMATED, _ROW = map(pl.col, SCHEMA)
_SAME_CHANNEL = _CHANNEL.eq_missing(_CHANNEL.shift())
_PREVIOUS_END = (_START + _MINUTES).shift()


def pack(
    readings: pl.DataFrame,
    channels: Sequence[tuple[str, Measure]],
    source: Source,
    remarks: Remarks,
) -> Submission:
    readings = _aligned(readings, source.name, remarks)
    backwards = (_CHANNEL.shift() > _CHANNEL) | (_SAME_CHANNEL & (_START.shift() > _START))
    if readings.select(backwards.any()).item():
        readings = readings.sort(_CHANNEL, _START, maintain_order=True)
    distinct = _without_repeats(readings, channels, source.name, remarks)
    starts = range(0, max(len(distinct), 1), _READINGS_AT_A_TIME)
    with ThreadPoolExecutor(_THREADS) as pool:
        slices = (distinct.slice(start, _READINGS_AT_A_TIME) for start in starts)
        table = pl.concat(pool.map(_runs, slices))
    runs = list(map(Run, *(table[field].to_list() for field in Run._fields)))
    largest = pl.col("largest_kw", "largest_row").get(pl.col("size").arg_max())
    by_channel = table.group_by(_CHANNEL, maintain_order=True)
    summaries = by_channel.agg(pl.len(), pl.col("first_row").min(), largest)
    series, extents, taken = [], [], 0
    for channel, count, *extent in summaries.iter_rows():
        location, kind = channels[channel]
        series.append(Series(location, kind, tuple(runs[taken : (taken := taken + count)])))
        extents.append(Extent(*extent))
    return Submission(source, series, extents, len(readings) - len(distinct))


def _aligned(readings: pl.DataFrame, file: str, remarks: Remarks) -> pl.DataFrame:
    astray = _START % _MINUTES != 0
    found = readings.filter(astray).select(_START, _MINUTES, _ROW).head(limits.PROBLEMS)
    for start, minutes, row in found.iter_rows():
        remarks.problem(misaligned(start, minutes), file, row)
    return readings.filter(~astray) if len(found) else readings


def _without_repeats(
    readings: pl.DataFrame, channels: Sequence[tuple[str, Measure]], file: str, remarks: Remarks
) -> pl.DataFrame:
    overlaps = readings.select((_SAME_CHANNEL & (_START < _PREVIOUS_END)).alias("x")).to_series()
    if not overlaps.any():
        return readings
    later = overlaps.arg_true()
    pairs = zip(readings[later - 1].iter_rows(), readings[later].iter_rows(), strict=True)
    for (_, start, minutes, kw, _, row), (channel, again, length, other_kw, _, other_row) in pairs:
        if (start, minutes) != (again, length):
            fault = f"overlaps the {minutes}-minute reading of row {row}"
        elif kw != other_kw and not (kw and other_kw and Decimal(kw) == Decimal(other_kw)):
            fault = f"is {_shown(other_kw)} in row {other_row} but {_shown(kw)} in row {row}"
        else:
            continue
        location, kind = channels[channel]
        message = f"The {kind} of {location} at {clock(again)} {fault}. Keep the right one."
        remarks.problem(message, file, other_row)
    marked = _ESTIMATED.any().over(_CHANNEL, _START)
    return readings.with_columns(marked).filter(~overlaps)


def _shown(kw: str) -> str:
    return f"{kw} kW" if kw else "blank"


def _runs(readings: pl.DataFrame) -> pl.DataFrame:
    """A row for each run: its channel, the fields of a `Run`, and its largest reading."""
    continues = _SAME_CHANNEL & (_START == _PREVIOUS_END) & (_MINUTES.shift() == _MINUTES)
    begins = ~continues | (_START // _MINUTES % LONGEST_RUN == 0)
    readings = readings.with_columns(
        run=begins.cum_sum().set_sorted(),
        step=pl.when(~begins).then(_ROW.diff()),
        # Only to find the largest reading, for the check against the PLC. Nothing settles on it.
        size=_KW.cast(pl.Float32, strict=False).abs().fill_null(0),
    )
    step, size = pl.col("step"), pl.col("size")
    runs = readings.group_by("run", maintain_order=True).agg(
        _CHANNEL.first(),
        _START.first(),
        _MINUTES.first(),
        _KW.str.join(","),
        _ESTIMATED.any(),
        first_row=_ROW.first(),
        step=step.max().fill_null(0),
        regular=step.max().eq_missing(step.min()),
        size=size.max(),
        largest=size.arg_max(),
        count=pl.len(),
    )
    largest = runs["count"].cum_sum() - runs["count"] + runs["largest"]
    rows = _spelt_out(readings, runs, ~pl.col("regular"), _ROW)
    marks = _spelt_out(readings, runs, _ESTIMATED, _ESTIMATED.cast(pl.UInt8))
    return runs.select(
        _CHANNEL,
        _START,
        _MINUTES,
        _KW,
        rows=pl.coalesce(rows, pl.format("{}+{}", "first_row", "step")),
        estimated=marks.str.replace_all(",", "").fill_null(""),
        largest_kw=readings["kw"].gather(largest),
        largest_row=readings["row"].gather(largest),
        size=size,
        first_row=pl.col("first_row"),
    )


def _spelt_out(
    readings: pl.DataFrame, runs: pl.DataFrame, needed: pl.Expr, of: pl.Expr
) -> pl.Series:
    """For the few runs that need it, one value for each reading, joined by commas."""
    if (few := runs.filter(needed)).is_empty():
        return pl.repeat(None, len(runs), dtype=pl.String, eager=True)
    wanted = readings.join(few, on="run", how="semi", maintain_order="left")
    texts = wanted.group_by("run").agg(text=of.cast(pl.String).str.join(","))
    return runs.select("run").join(texts, on="run", how="left", maintain_order="left")["text"]
