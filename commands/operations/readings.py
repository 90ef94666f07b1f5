"""Records and voids meter data, once it is known to fit the locations that it names."""

from dataclasses import asdict
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.intake.lookalikes import Lookalikes
from commands.intake.submissions import Extent, Submission
from commands.operations.filing import MeteredRows
from commands.operations.store import Transaction
from ledger.aggregates import Meters
from ledger.calendar import Days, DeliveryYear, day_of, hull
from ledger.errors import Doubt, counted, listed, suggestion
from ledger.events import Source
from ledger.facts import Location, Year
from ledger.meter import Measure, Series, size_of, span_of
from ledger.standing import Standing
from ledger.units import number
from projections.settlement.terms.curtailments import clock_hours

IMPLAUSIBLE_MULTIPLE = 100
"""A load so far above its location's peak, or a day's worth so far below, has the wrong unit."""
_A_DAY_OF_READINGS = 24
_SUGGESTIONS = 20
_LOOK_BACK = timedelta(days=60)


class ReadingChanges:
    """The meter data that one command records."""

    def __init__(
        self, transaction: Transaction, book: Book, after: Standing, remarks: Remarks
    ) -> None:
        self._transaction, self._remarks = transaction, remarks
        self._book, self._after = book, after
        self._names = {series.location for one in book.submissions for series in one.series}
        self._rows = MeteredRows(after, self._names)

    def check(self, *, force: bool) -> None:
        for submission in () if self._book.unread else self._book.submissions:
            unknown: dict[str, int] = {}
            for series, extent in zip(submission.series, submission.extents, strict=True):
                if row := self._rows.row(series.location, series.runs[0].start):
                    self._check_size(series, extent, row, submission.source.name, force)
                elif series.location not in self._book.spoilt:
                    unknown.setdefault(series.location, extent.first_row)
            if unknown:
                self._check_unknown(unknown, submission, force)
            self._check_dates(submission)

    def meters(self) -> Meters:
        transaction, submissions = self._transaction, self._book.submissions
        spans = [span_of(series.runs) for submission in submissions for series in submission.series]
        span = clock_hours(hull(spans))
        standing = transaction.view.channels(dict.fromkeys(self._names, span))
        meters = Meters(transaction.application.version_of(Meters.STREAM), standing)
        for submission in submissions:
            for label, batch in self._rows.filed(submission.series).items():
                meters.submit(transaction.act, submission.source, label, batch)
        if meters.blanked:
            message = f"Blanks replace {counted(meters.blanked, 'reading')} that had values."
            self._remarks.warn(message, submissions[0].source.name)
        transaction.receipt.tables[Meters.STREAM] = asdict(meters.tally)
        return meters

    def _check_size(
        self, series: Series, extent: Extent, row: Location, file: str, force: bool
    ) -> None:
        scale = row.meter_scale if series.kind is Measure.LOAD else 1
        largest_kw, peak_kw = abs(Decimal(extent.largest_kw or 0)) * scale, row.peak_kw
        if not (largest_kw and peak_kw):
            return
        if largest_kw > peak_kw * IMPLAUSIBLE_MULTIPLE:
            cause = f"{_against(largest_kw, row)}."
            if force:
                self._remarks.warn(_wrong_unit(cause), file, extent.largest_row)
            else:
                doubt = Doubt(cause, "Check the unit, or give --force.", {"unit": (), "force": ()})
                self._remarks.problem(doubt, file, extent.largest_row)
        elif extent.largest_kw.startswith("-") and largest_kw > peak_kw:
            message = f"{extent.largest_kw} kW is an export beyond the peak of {row.location}."
            remedy = "If it stands for a missing reading, blank it."
            self._remarks.warn(f"{message} {remedy}", file, extent.largest_row)
        elif largest_kw * IMPLAUSIBLE_MULTIPLE < peak_kw and _is_a_day_of_load(series):
            self._remarks.warn(_wrong_unit(f"{_against(largest_kw, row, 'only ')}."), file)

    @cached_property
    def _near_the_years(self) -> list[Days]:
        years = [DeliveryYear.parse(row.delivery_year).span for row in self._after.find(Year)]
        return [Days(year.first - _LOOK_BACK, year.last) for year in years]

    @cached_property
    def _known(self) -> list[str]:
        return [row.location for row in self._after.find(Location)]

    @cached_property
    def _metered(self) -> set[str]:
        return set(self._transaction.view.metered_locations(self._names))

    @cached_property
    def _lookalikes(self) -> Lookalikes:
        return Lookalikes(self._known or self._transaction.view.metered_locations())

    def _check_dates(self, submission: Submission) -> None:
        """Data that is nowhere near any year has most likely been given the wrong one."""
        near = self._near_the_years
        spans = (span_of(series.runs) for series in submission.series)
        metered = (Days(day_of(span.start), day_of(span.stop - 1)) for span in spans)
        if (
            near
            and submission.series
            and not any(a.within(b).length for a in metered for b in near)
        ):
            message = "Its readings lie outside every year of the ledger. Check the dates."
            self._remarks.warn(message, submission.source.name)

    def _check_unknown(self, rows: dict[str, int], submission: Submission, force: bool) -> None:
        """A name that is new to a ledger with locations is more likely mistyped than early."""
        file, known = submission.source.name, self._known
        new = [] if force else [name for name in rows if name not in self._metered]
        refused = [name for name in new if known or self._lookalikes.fault(name)]
        names = list(dict.fromkeys(series.location for series in submission.series))
        for name in refused:
            hint = suggestion(name, known) if len(self._remarks.problems) < _SUGGESTIONS else ""
            fault = self._lookalikes.fault(name) or _unknown(name, hint, names)
            self._remarks.problem(fault, file, rows[name])
        if not refused:
            message = f"{listed(rows)} is not in locations yet, so nothing settles on its data."
            self._remarks.warn(message, file)


def _wrong_unit(cause: str) -> Doubt:
    return Doubt(cause, "Check the unit.", {"unit": ()})


def _unknown(name: str, hint: str, names: list[str]) -> Doubt:
    """Of a file with several meters, one must be chosen before it can be given a location."""
    return Doubt(
        f"The location {name} is unknown.{hint}",
        "" if hint else "Add it to locations, or give --force to load its data ahead of that.",
        {"meter": names, "force": ()} if names[1:] else {"location": (), "force": ()},
    )


def _is_a_day_of_load(series: Series) -> bool:
    return series.kind is Measure.LOAD and size_of(series.runs) >= _A_DAY_OF_READINGS


def _against(kw: Decimal, row: Location, only: str = "") -> str:
    return (
        f"{row.location} reaches {only}{number(kw, 3, grouped=True)} kW, which is implausible "
        f"against its peak (PLC) of {number(row.peak_kw, 3, grouped=True)} kW"
    )


def void_readings(transaction: Transaction, location: str, kind: Measure, span: range) -> None:
    view = transaction.view
    standing = view.channels({location: clock_hours(span)})
    meters = Meters(transaction.application.version_of(Meters.STREAM), standing)
    label = MeteredRows(view, [location]).label(location, span.start)
    meters.void(transaction.act, Source(name="void"), label, (location, kind), span)
    transaction.receipt.tables[Meters.STREAM] = asdict(meters.tally)
    transaction.save(meters)
