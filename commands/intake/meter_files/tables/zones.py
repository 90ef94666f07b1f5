"""The time zone that a file states, in a title, a heading or a column."""

import re
from contextlib import suppress
from datetime import UTC, tzinfo

from commands.intake import times
from ledger.errors import Malformed

_REGIONS = "eastern|central|mountain|pacific"
_PLACE = r"\b(?:America|US|Etc|Canada|Europe|Pacific)/[\w/+-]+"
_ABBREVIATION = r"(?:[ecmp][sdp]?t|utc|gmt)"
STATES_A_ZONE = re.compile(
    rf"(?i)(?:time[ _]?zone|\btz\b)\W+\w.*|(?-i:{_PLACE})"
    rf"|\b(?:time(?:stamp)?s?|hours|intervals|data)\b[a-z :(]*"
    rf"\b(?:{_ABBREVIATION}|{_REGIONS})\b.*"
    rf"|^[^0-9]*\b(?:{_REGIONS})(?: [a-z]+)? time\b.*|^\W*{_ABBREVIATION}\W*$"
)


def is_fixed_by_name(text: str) -> bool:
    """Makers write EST both for Eastern clocks and for standard time all year."""
    return bool(re.search(r"(?i)(?<![a-z])([ecmp][sd]t|standard|daylight)(?![a-z])", text))


def names_a_zone(heading: str) -> bool:
    return bool(re.search(rf"(?i)(?<![a-z])({_ABBREVIATION}|{_REGIONS})(?![a-z])", heading))


def zone_in(text: str, *, prevailing: bool = False) -> tzinfo | None:
    """With `prevailing`, EST and EDT stand for the clocks of their region."""
    said = text.casefold().replace("_", " ").replace("−", "-")
    with suppress(Malformed):
        if place := re.search(_PLACE, text):
            return times.zone_named(place[0])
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
