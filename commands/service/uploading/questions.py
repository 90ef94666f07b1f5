"""How a page asks for each option of reading a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ledger.meter import LENGTHS


@dataclass(frozen=True)
class Question:
    label: str
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The words for each value. With none, the answer is typed."""
    suggestions: str | None = None
    """The id of a list of likely answers."""


ZONES = {
    "America/New_York": "Eastern, with daylight time",
    "EST": "Eastern standard time all year",
    "America/Chicago": "Central, with daylight time",
    "CST": "Central standard time all year",
    "UTC": "UTC",
}
_UNITS = {
    "kW": "kW (average demand)",
    "kWh": "kWh (use in each interval)",
    **{unit: unit for unit in ("MW", "MWh", "W", "Wh")},
}
QUESTIONS = {
    "location": Question(
        "Location", "Whose meter it is, if the file does not say.", suggestions="locations"
    ),
    "meter": Question("Meter", "The one to take, of several."),
    "column": Question("Column of readings", "Its heading, or its number."),
    "unit": Question("Unit", "", _UNITS),
    "stamp": Question(
        "Each time marks",
        "",
        {"begin": "the beginning of its interval", "end": "the end of its interval"},
    ),
    "tz": Question("Time zone", "If not Eastern.", suggestions="zones"),
    "kind": Question(
        "The values are",
        "",
        {"load": "load", "comparison": "a comparison load", "generation": "generation"},
    ),
    "minutes": Question(
        "Each reading lasts", "", {str(n): f"{n} min" for n in sorted(LENGTHS, reverse=True)}
    ),
    "hours": Question(
        "When clocks change, hours are numbered",
        "",
        {"clock": "by the clock", "elapsed": "straight through the day"},
    ),
    "sheet": Question("Sheet", "Of a workbook."),
    "time_column": Question("Column of times", "Its heading, or its number."),
    "location_column": Question("Column of locations", "Its heading, or its number."),
    "cumulative": Question(
        "Running totals",
        "",
        {"yes": "yes, take their differences", "no": "no, each is its interval's use"},
    ),
    "dates": Question("3/4/2027 means", "", {"mdy": "March 4", "dmy": "3 April"}),
    "decimal": Question(
        "Decimal mark", "", {"point": "a point: 1,234.5", "comma": "a comma: 1.234,5"}
    ),
    "encoding": Question("Text encoding", "If not UTF-8: cp1252, say."),
    "force": Question("Take it anyway", "", {"yes": "yes, I have checked it"}),
}
OF_A_BOOK = ("dates", "decimal", "encoding", "force")
