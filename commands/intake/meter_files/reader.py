"""Reads a meter file: open, identify the layout, extract, place in time, check."""

from dataclasses import dataclass, field

import polars as pl

from commands.intake.files import File, Remarks
from commands.intake.meter_files import layouts
from commands.intake.meter_files.checking import checked
from commands.intake.meter_files.locating import Directory
from commands.intake.meter_files.opening import opened
from commands.intake.meter_files.placing import placed
from commands.intake.meter_files.precedents import Precedents
from commands.intake.meter_files.request import (
    Flow,
    Metered,
    MeterFile,
    MeterOptions,
    kw_text,
)
from commands.intake.meter_files.tables.grid import Grid
from commands.intake.packing import SCHEMA, pack
from commands.intake.submissions import Submission
from ledger.errors import Problem, Refused
from ledger.events import Source
from ledger.meter import Measure
from ledger.units import exact


@dataclass
class Reader:
    """Reads the files of one command."""

    directory: Directory
    _precedents: Precedents = field(default_factory=Precedents)

    @exact()
    def read(self, file: File, given: MeterOptions, remarks: Remarks) -> MeterFile:
        def options_for(names: list[str]) -> MeterOptions:
            return self.directory.options(given, names, file.name)

        if alike := self._precedents.follow(file, options_for, remarks):
            return alike
        document = opened(file, options_for([]), remarks)
        layout, name = layouts.identify(document), document.name
        numbers = document.numbers if isinstance(document, Grid) else []
        options = options_for([number.text for number in numbers])
        extracted = layout.extract(document, options, remarks)
        loads = checked(placed(extracted, name, remarks), extracted, options, name, remarks)
        labelled = [
            (meter or options.location or "the meter", kind, readings)
            for (meter, kind), readings in loads.items()
        ]
        submission = packed(labelled, document.source, remarks)
        remarks.refuse_if_any()
        if not loads:
            raise Refused(*remarks.warnings, Problem("It has no readings to take.", name))
        if any(channel.flow is Flow.EXPORTED for channel in extracted.series):
            extracted.account["layout"] += ", export netted against delivery"
        meters = [meter for meter, _ in loads]
        read = MeterFile(file.name, submission, meters, numbers, extracted.account, options)
        if isinstance(document, Grid):
            self._precedents.add(file, document, extracted, read, remarks)
        return read


def packed(
    channels: list[tuple[str, Measure, list[Metered]]], source: Source, remarks: Remarks
) -> Submission:
    rows = [
        (index, one.start, one.minutes, kw_text(one.kw), one.estimated, one.row)
        for index, (_, _, readings) in enumerate(channels)
        for one in readings
    ]
    frame = pl.DataFrame(rows, SCHEMA, orient="row")
    return pack(frame, [channel[:2] for channel in channels], source, remarks)
