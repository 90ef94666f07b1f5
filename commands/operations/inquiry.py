"""The operations that only read: time travel, the log, the facts, and what rests on an event."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from commands.intake import times
from commands.intake.files import File
from commands.output import holds_times
from ledger.calendar import EPT
from ledger.errors import Malformed, NotFound
from ledger.facts import Fact, Year
from ledger.facts.columns import columns
from projections import reports
from projections.readmodels.ownership import Ownership
from projections.readmodels.rows import Row, flag
from projections.readmodels.view import View

AsOf = int | str | datetime | None


def as_of(view: View, when: AsOf) -> View:
    """The ledger at a position or a recorded time. A date means the end of that Eastern day."""
    if when is None:
        return view
    if isinstance(when, int) or (
        isinstance(when, str) and re.fullmatch("[0-9]{1,18}", when.strip())
    ):
        return view.at(int(when))
    try:
        return view.at_time(_moment(when))
    except (ValueError, OverflowError) as error:
        raise Malformed(
            f"{error} Give a position, or a time like 2027-10-05T09:00-04:00."
        ) from None


def is_before_year(view: View, year: str | None) -> bool:
    """Whether a view is from before a year, or else every year, was first recorded."""

    def has_it(one: View) -> bool:
        return bool(one.find(Year, year))

    return view.position < view.head and not has_it(view) and has_it(view.at(view.head))


def _moment(when: str | datetime) -> datetime:
    if isinstance(when, str):
        stamp = times.parse(when)
        if not stamp.has_time:
            return (stamp.clock + timedelta(days=1, microseconds=-1)).replace(tzinfo=EPT)
        fraction = re.search(r":[0-9]{2}:[0-9]{2}[.,]([0-9]{1,6})", when)
        return times.the_instant(stamp) + timedelta(
            microseconds=int(fraction[1].ljust(6, "0")) if fraction else 0
        )
    return when if when.tzinfo else times.the_instant(times.Stamp(when))


def _in_utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _in_eastern(moment: datetime) -> str:
    return moment.astimezone(EPT).isoformat()


def with_instants(
    where: Mapping[str, str] | None, write: Callable[[datetime], str] = _in_utc
) -> dict[str, str]:
    """A filter with each time, which is Eastern unless it says, written as the rows have theirs."""
    return {
        column: write(moment) if holds_times(column) and (moment := _instant(value)) else value
        for column, value in (where or {}).items()
    }


def _instant(text: str) -> datetime | None:
    try:
        stamp = times.parse(text)
    except ValueError:
        return None
    try:
        return times.the_instant(stamp) if stamp.has_time else None
    except ValueError as error:
        raise Malformed(str(error)) from None


def log(view: View, year: str | None, only_for: str | None) -> list[Row]:
    entries = view.log(**({} if year is None else {"delivery_year": year}))
    return [
        {name: None if value is None else str(value) for name, value in entry._asdict().items()}
        for entry in (entries if only_for is None else Ownership(view, only_for).entries(entries))
    ]


def facts(
    view: View, table: type[Fact], year: str | None, *, history: bool, only_for: str | None
) -> list[Row]:
    """A table's rows as a book would have them, each with the event that recorded it."""
    entries = {entry.position: entry for entry in view.log(subject=table.TABLE)}
    versions = [one for one in view.versions(table, year) if history or one.until is None]
    return [
        fact_row(one.fact)
        | {
            "position": str(one.position),
            "source": entries[one.position].source,
            "row": _cell(one.row),
        }
        | ({"superseded_by": _cell(one.until)} if history else {})
        for one in (
            versions if only_for is None else Ownership(view, only_for).versions(table, versions)
        )
    ]


def facts_where(
    rows: list[Row], table: type[Fact], where: Mapping[str, str] | None, *, history: bool
) -> list[Row]:
    known = [*(column.name for column in columns(table)), "position", "source", "row"]
    known += ["superseded_by"] if history else []
    reports.check_names(f"The table {table.TABLE}", "column", where or (), known)
    return reports.matching(rows, with_instants(where, _in_eastern))


def fact_row(fact: Fact) -> Row:
    return {column.name: _cell(getattr(fact, column.field)) for column in columns(type(fact))}


def _cell(value: object) -> str | None:
    match value:
        case None | ():
            return None
        case bool():
            return flag(value)
        case datetime():
            return _in_eastern(value)
        case Decimal():
            return format(value, "f")
        case tuple():
            return "|".join(value)
        case dict():
            return "; ".join(f"{name}={text}" for name, text in value.items())
    return str(value)


def positions_of(view: View, source: int | str | Path) -> list[int]:
    """An event by its position, or those of a file by its path, its name or its digest."""
    if not isinstance(source, Path) and re.fullmatch("-?[0-9]{1,11}", str(source)):
        return [view.entry(int(source)).position]
    wanted, entries = str(source), view.log()
    digest = File.read(source).source.sha256 if isinstance(source, Path) else wanted.casefold()
    found = [
        e.position
        for e in entries
        if len(digest or "") >= 12 and (e.sha256 or "").startswith(digest or "")
    ]
    if not isinstance(source, Path):
        found = found or [entry.position for entry in entries if entry.source == wanted]
    if not found:
        raise NotFound(f"No event came from {wanted}. `drledger log` lists each event's source.")
    return found
