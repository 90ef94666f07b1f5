"""When a token expires, as its maker writes it."""

import re
from datetime import UTC, datetime, timedelta

from ledger.calendar import EPT, ONE_DAY
from ledger.errors import Malformed


def parse(text: str) -> datetime:
    """`90d`, `12h`, a time, or a date, which means the end of that Eastern day."""
    text = text.strip()
    if span := re.fullmatch("([0-9]{1,5})([dh])", text):
        return datetime.now(UTC) + timedelta(hours=int(span[1]) * (24 if span[2] == "d" else 1))
    try:
        moment = datetime.fromisoformat(text)
        if len(text) <= len("2028-05-31"):
            moment += ONE_DAY
        return moment.replace(tzinfo=moment.tzinfo or EPT).astimezone(UTC)
    except (ValueError, OverflowError):
        raise Malformed(
            f"{text!r} is not an expiry. Write it like 90d, 12h, 2028-05-31 or "
            "2028-05-31T17:00-04:00."
        ) from None
