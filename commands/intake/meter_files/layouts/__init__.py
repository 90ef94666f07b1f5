"""The layouts. To add one, write a module with `fits` and `extract`, and list it here."""

from typing import Any, Protocol

from commands.intake.files import Remarks
from commands.intake.meter_files.layouts import by_day, by_reading, green_button
from commands.intake.meter_files.opening import Document
from commands.intake.meter_files.request import Extracted, MeterOptions


class Layout(Protocol):
    def fits(self, document: Document) -> bool: ...

    def extract(self, document: Any, options: MeterOptions, remarks: Remarks) -> Extracted:
        """Each value with its time as written. Clocks, dials and netting are later steps."""


LAYOUTS: tuple[Layout, ...] = (green_button, by_day, by_reading)


def identify(document: Document) -> Layout:
    return next(layout for layout in LAYOUTS if layout.fits(document))
