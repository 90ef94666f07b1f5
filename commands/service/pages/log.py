"""The log, command by command."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from fastapi import APIRouter
from starlette.responses import Response

from commands.output import as_recorded
from commands.service.pages import absence, wording
from commands.service.pages.absence import Absence
from commands.service.pages.rendering import Screen, Viewing
from ledger.errors import listed
from ledger.events import FactVoided, MeterDataVoided, MonthClosed, PayoutsIssued
from projections.readmodels.rows import Row

router = APIRouter()

_CLOSE = "close"
_VOIDS = (FactVoided.TOPIC, MeterDataVoided.TOPIC)
_FILTERS = ("table", "actor", "delivery_year")
_SEARCHED = ("summary", "reason", "source", "actor", "event", "seller", "sha256")


@dataclass(frozen=True)
class Command:
    """Events that were recorded together: those of them that are seen, and not filtered out."""

    events: Sequence[Row]

    @property
    def first(self) -> Row:
        return self.events[0]

    @property
    def last(self) -> Row:
        return self.events[-1]

    @property
    def is_close(self) -> bool:
        return self.first["table"] == _CLOSE

    @property
    def chief(self) -> Row:
        """The event to open first: of a close, the statements of its last month."""
        return self.last if self.is_close else self.first

    @property
    def sources(self) -> str:
        return listed(dict.fromkeys(row["source"] for row in self.events), 2)

    @property
    def summary(self) -> str:
        if self.is_close:
            months = list(dict.fromkeys(row["subject"] for row in self.events))
            return f"Closed {months[0]}" + (f" to {months[-1]}" if months[1:] else "")
        if len(self.events) == 1:
            return str(self.first["what"])
        tables = dict.fromkeys(str(row["table"]).replace("_", " ") for row in self.events)
        is_void = all(row["event"] in _VOIDS for row in self.events)
        what = listed(("meter data" if name == "meter" else name for name in tables), 6)
        return f"{'Voided' if is_void else 'Recorded'} {what}"


def entries_of(screen: Screen) -> list[Row]:
    return [row | _in_words(row) for row in screen.caller.log(screen.position)]


def _in_words(row: Row) -> Row:
    event, summary = row["event"], as_recorded("summary", str(row["summary"]))
    if event in (MonthClosed.TOPIC, PayoutsIssued.TOPIC):
        what = "Statements" if event == MonthClosed.TOPIC else "Payouts"
        return {"table": _CLOSE, "what": f"{what} for {summary}"}
    if summary.startswith(table := f"{row['subject']}:"):
        summary = wording.heading(table[:-1]) + summary[len(table) - 1 :]
    return {"table": row["subject"], "what": f"Voided · {summary}" if event in _VOIDS else summary}


def _commands(entries: Sequence[Row]) -> list[Command]:
    return [Command([*own]) for _, own in groupby(entries, lambda row: row["act"])]


def commands_of(screen: Screen) -> list[Command]:
    """Oldest first."""
    return _commands(entries_of(screen))


@router.get("/log")
def log(screen: Viewing) -> Response:
    entries = entries_of(screen)
    options = {name: sorted({row[name] or "" for row in entries} - {""}) for name in _FILTERS}
    commands = _commands(_matching(screen, entries))
    return screen.show(
        "log",
        options=options,
        page=screen.slice(commands[::-1], 50),
        absence=None if commands else _why_empty(screen, entries, options),
    )


def _matching(screen: Screen, entries: list[Row]) -> list[Row]:
    for name in (name for name in _FILTERS if screen.get(name)):
        entries = [row for row in entries if row[name] == screen.get(name)]
    if (text := screen.get("text")) is None:
        return entries
    naming = {str(position) for position in screen.caller.ledger.positions_naming(text)}
    return [
        row
        for row in entries
        if row["position"] in naming
        or any(text.casefold() in (row[column] or "").casefold() for column in _SEARCHED)
    ]


def _why_empty(screen: Screen, entries: list[Row], options: dict[str, list[str]]) -> Absence:
    if not entries:
        return absence.to_record(screen, "Nothing has been recorded.", "Start a year", "/")
    for name, known in options.items():
        if screen.get(name) not in (None, *known):
            return absence.no_match(screen, name, known)
    return Absence("No event matches all of that.", "Clear the filters", screen.link("/log"))
