"""Nets what a meter exported against what was delivered to it."""

from collections.abc import Iterator, Sequence

from commands.intake.files import Remarks
from commands.intake.meter_files.request import Metered
from ledger.calendar import clock


def netted(
    delivered: Sequence[Metered], exported: Sequence[Metered], file: str, remarks: Remarks
) -> Iterator[Metered]:
    """Where a meter that records export lacks either, the load is unknown."""
    exports: dict[int, Metered] = {}
    for one in exported:
        earlier = exports.setdefault(one.start, one)
        if earlier.kw != one.kw:
            message = f"The export at {clock(one.start)} differs from that of row {earlier.row}."
            remarks.problem(f"{message} Keep the right one.", file, one.row)
    unmatched = 0
    for one in delivered:
        export = exports.get(one.start)
        if not exports or one.kw is None:
            yield one
        elif export is None or export.kw is None or export.minutes != one.minutes:
            unmatched += 1
            yield one._replace(kw=None)
        else:
            kw = one.kw - abs(export.kw)
            yield one._replace(kw=kw, estimated=one.estimated or export.estimated)
    if unmatched:
        remarks.warn(
            f"{unmatched:,} readings have no export to net against, and stay missing.", file
        )
