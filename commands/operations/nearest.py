"""What was probably meant by a filter's value that matches nothing."""

from bisect import bisect
from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from difflib import get_close_matches

from commands.operations import inquiry
from commands.output import Rows, as_recorded, holds_times
from ledger.facts import TABLES

_SELLERS = ("commitments.seller", "energy_only.seller", "sellers.seller")
_NAMED_IN = {
    "account": (*_SELLERS, "obligations.lse", "load_shares.lse"),
    "seller": _SELLERS,
    "zone": ("zones.zone",),
    "resource": ("commitments.resource",),
    "registration": ("registrations.registration", "energy_only.registration"),
    "location": ("locations.location",),
    "customer": ("contracts.customer",),
    "dispatch": ("dispatches.dispatch",),
    "test": ("tests.test",),
    "event": ("dispatches.dispatch", "tests.test", "retests.retest"),
}
_MOST_COMPARED = 5_000


def nearest(where: Mapping[str, str], facts: Callable[[str], Rows], among: Rows) -> dict[str, str]:
    """For each column whose value is in neither the facts nor some rows, the nearest that is."""
    found = {}
    for column, value in inquiry.with_instants(where).items():
        known = {row.get(column) or "" for row in among} | recorded_names(column, facts)
        choose = _nearest_time if holds_times(column) else nearest_text
        if value not in known and (close := choose(value, known - {""})):
            found[column] = as_recorded(column, close)
    return found


def recorded_names(column: str, facts: Callable[[str], Rows]) -> set[str]:
    places = (place.split(".") for place in _NAMED_IN.get(column, ()))
    return {row[name] or "" for table, name in places if table in TABLES for row in facts(table)}


def _nearest_time(value: str, known: Collection[str]) -> str | None:
    """None where the very instant is there, under another offset."""
    try:
        wanted = datetime.fromisoformat(value)
        gaps = {one: abs(datetime.fromisoformat(one) - wanted) for one in known}
    except (ValueError, TypeError):
        return nearest_text(value, known)
    close = min(sorted(gaps), key=gaps.__getitem__, default=None)
    return close if close and gaps[close] else None


def nearest_text(value: str, known: Collection[str]) -> str | None:
    """One that is spelt much the same, or else the shortest that holds what was typed."""
    spellings, typed = {one.casefold(): one for one in sorted(known)}, value.strip().casefold()
    ordered = sorted(spellings)
    start = max(bisect(ordered, typed) - _MOST_COMPARED // 2, 0)
    # A spreadsheet drops the zeros with which an account number begins.
    close = [one for one in ordered if typed.isdecimal() and one.lstrip("0") == typed.lstrip("0")]
    close = close or get_close_matches(
        typed, ordered[start : start + _MOST_COMPARED], n=1, cutoff=0.7
    )
    close = close or sorted((one for one in ordered if typed and typed in one), key=len)
    return spellings[close[0]] if close else None
