"""The codes of ESPI (NAESB REQ.21), the standard behind Green Button."""

from typing import NamedTuple

from commands.intake.meter_files.request import UNITS, Flow

UNIT_CODES = {72: UNITS["wh"], 38: UNITS["w"]}
FLOWS = {0: Flow.DELIVERED, 1: Flow.DELIVERED, 4: Flow.NET, 19: Flow.EXPORTED}

SOUND = {0, 14, 17, 18, 19}
"""Valid, raw, validated, verified, and of revenue quality."""
ESTIMATED = {7, 8, 9, 11, 12, 13, 15}
"""Edited, estimated in two ways, derived, projected, mixed, and normalised for weather."""
FAILED = {10}
"""Questionable: it has failed a check."""

RUNNING_TOTALS = {1, 2, 3, 9, 13, 14}
INSTANTANEOUS = 12


class Codes(NamedTuple):
    of_use: set[int]
    """Those that a channel of use by interval may have."""
    others: set[int]


READING_TYPE = {
    "accumulationBehaviour": Codes({0, 4, 6}, {10, INSTANTANEOUS, *RUNNING_TOTALS}),
    # The others are excesses, thresholds, nominal values, maxima and minima.
    "dataQualifier": Codes({0, 2, 12, 26}, {4, 5, 7, 8, 9, 11, 16, 17, 23, 24, 25}),
    # Of use are demand, energy and power.
    "kind": Codes({0, 8, 12, 37}, {*range(2, 59), 64, 81, *range(90, 156)}),
    "commodity": Codes({0, 1, 2}, set(range(3, 27))),
}
