"""Which meter of a file is which location, and the netting of export against delivery."""

from collections.abc import Iterator, Sequence

from commands.intake.cells import name as valid_name
from commands.intake.files import Remarks
from commands.intake.meter_files.request import Metered
from ledger.calendar import clock
from ledger.errors import Problem, Refused, listed


def locations_for(meters: Sequence[str], location: str | None, file: str) -> dict[str, str]:
    """The location under which each of a file's meters is recorded. A meter may have no name."""
    try:
        if location is None:
            if "" in meters:
                raise ValueError("It does not say whose meter it is. Give --location.")
            return {meter: valid_name(meter) for meter in meters}
        if len(meters) == 1 or location in meters:
            return {location if location in meters else meters[0]: valid_name(location)}
        raise ValueError(
            f"It has several meters ({listed(meters, 8)}). Choose one with --column, or leave out "
            "--location to take each under its own name."
        )
    except ValueError as error:
        raise Refused(Problem(str(error), file)) from None


def netted(
    delivered: Sequence[Metered], exported: Sequence[Metered], file: str, remarks: Remarks
) -> Iterator[Metered]:
    """Delivery less export. Where a meter that records export lacks either, the load is unknown."""
    exports: dict[tuple[str, int], Metered] = {}
    for one in exported:
        earlier = exports.setdefault((one.location, one.start), one)
        if earlier.kw != one.kw:
            message = f"The export at {clock(one.start)} differs from that of row {earlier.row}."
            remarks.problem(f"{message} Keep the right one.", file, one.row)
    exporters = {one.location for one in exported}
    if lonely := exporters - {one.location for one in delivered}:
        message = f"{listed(sorted(lonely))} has export but no delivery, so its load is unknown"
        remarks.warn(f"{message} and it is left out.", file)
    unmatched = 0
    for one in delivered:
        export = exports.get((one.location, one.start))
        if one.location not in exporters or one.kw is None:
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
