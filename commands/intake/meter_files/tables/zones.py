"""The time zone that a file states, in a title, a heading or a column."""

import re
from contextlib import suppress
from datetime import UTC, tzinfo
from functools import cache
from zoneinfo import available_timezones

from commands.intake import times
from ledger.errors import Malformed

_REGIONS = "eastern|central|mountain|pacific"
_PLACE = r"\b(?:America|US|Etc|Canada|Europe|Pacific)/[\w/+-]+"
_ABBREVIATION = r"(?:[ecmp][sdp]?t|utc|gmt)"
_LONG = r"(?:[ecmp][sdp]t|utc|gmt)"
_SUBJECT = r"\b(?:time(?:stamp)?s?|hours|intervals|data)\b[a-z :(]*"
STATES_A_ZONE = re.compile(
    rf"(?i)(?:time[ _]?zone|\btz\b)\W+\w.*|(?-i:{_PLACE})|{_SUBJECT}\b{_LONG}\b.*|^\W*{_LONG}\W*$"
    rf"|\btime(?:stamp)?s\b[a-z :(]*\b(?:[ecmp]t|{_REGIONS})\W*$"
    rf"|^[^0-9]*\b(?:{_REGIONS})(?: standard| daylight| prevailing)? time\b.*"
)
"""Central Park is no zone, nor is a CT ratio."""


def is_fixed_by_name(text: str) -> bool:
    """Makers write EST both for Eastern clocks and for standard time all year."""
    return bool(re.search(r"(?i)(?<![a-z])([ecmp][sd]t|standard|daylight)(?![a-z])", text))


def names_a_zone(heading: str) -> bool:
    return bool(re.search(rf"(?i)(?<![a-z])({_ABBREVIATION}|{_REGIONS})(?![a-z])", heading))


def zone_in(text: str, *, prevailing: bool = False) -> tzinfo | None:
    """With `prevailing`, EST and EDT stand for the clocks of their region."""
    said = text.casefold().replace("_", " ").replace("−", "-")
    with suppress(Malformed):
        if place := re.search(f"(?i){_PLACE}", text):
            return times.zone_named(_places().get(place[0].casefold(), place[0]))
        if region := re.search(rf"\b({_REGIONS})\b(?: (s)tandard| (d)aylight)?", said):
            season = "p" if prevailing else region[2] or region[3] or "p"
            return times.zone_named(f"{region[1][0]}{season}t")
        if short := re.search(r"\b([ecmp])([sdp]?)t\b", said):
            return times.zone_named(f"{short[1]}{'p' if prevailing else short[2]}t")
        if offset := re.search(r"(?:^|utc|gmt|zone) ?([-+][0-9]{1,2}(?::?[0-9]{2})?)\b", said):
            return times.zone_named(offset[1])
        if re.search(r"\b(utc|gmt|z)\b", said):
            return UTC
    return None


@cache
def _places() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
