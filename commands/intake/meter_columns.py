"""The columns of the `meter` table, apart from its reader so that naming them loads nothing."""

from ledger.aggregates import Meters
from ledger.facts import BOOK_TABLES
from ledger.facts.base import Cell
from ledger.facts.columns import Column, columns
from ledger.meter import Measure

METER = Meters.STREAM
METER_COLUMNS = (
    Column("location", "location", Cell.NAME, "The location.", required=True, in_key=True),
    Column("start", "start", Cell.TIME, "When the reading began.", required=True, in_key=True),
    Column(
        "kind",
        "kind",
        Cell.CHOICE,
        "What was metered.",
        in_key=True,
        default=Measure.LOAD,
        choices=tuple(map(str, Measure)),
    ),
    Column("kw", "kw", Cell.NUMBER, "Mean kW. A blank is missing; 0 is a reading.", required=True),
    Column("minutes", "minutes", Cell.COUNT, "Its length, which divides an hour.", default=60),
    Column("estimated", "estimated", Cell.FLAG, "It is an estimate.", default=False),
)


def all_columns() -> dict[str, tuple[Column, ...]]:
    """Every table that a book may have."""
    return {name: columns(table) for name, table in BOOK_TABLES.items()} | {METER: METER_COLUMNS}
