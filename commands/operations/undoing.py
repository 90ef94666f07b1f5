"""Reverses one command by new events, which put back whatever stood before it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict

from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.operations.filing import MeteredRows
from commands.operations.receipt import Receipt
from commands.operations.rows import FactChanges
from commands.operations.store import Transaction
from ledger.aggregates import Aggregate, Entry, Label, Meters
from ledger.calendar import HOUR, clock, hull
from ledger.errors import Malformed, NotFound, Refused, counted, listed
from ledger.events import FactsRecorded, FactVoided, MeterEvent, MonthClosed, Source
from ledger.facts import TABLES, Fact, Year
from ledger.facts.base import key_text
from ledger.grouping import grouped
from ledger.meter import Channel, Measure, Reading, Series, runs_of, span_of
from ledger.standing import Standing
from projections.readmodels.view import LogEntry, View
from projections.settlement.terms.curtailments import clock_hours

_AN_UNDO = re.compile(r"undo [0-9]+(: |$)")
_LOCATIONS_AT_A_TIME = 500


def undo(transaction: Transaction, position: int | str) -> Receipt:
    command, remarks = _Command(transaction.view, _event(transaction.view, position)), Remarks()
    book, voids = command.rows()
    blanked, restored = command.readings()
    command.refuse_if_overtaken()
    facts = FactChanges(transaction, book, voids, remarks)
    facts.check()
    remarks.refuse_if_any()
    aggregates: list[Aggregate] = [*facts.registers(command.source)]
    if blanked or restored:
        meters = Meters(transaction.application.version_of(Meters.STREAM), {})
        meters.tally.voided = command.readings_voided
        for label, batch in _filed(transaction.view, blanked).items():
            meters.blank(transaction.act, command.source, label, batch)
        for source, series in restored.items():
            for label, batch in _filed(facts.after, series).items():
                meters.restore(transaction.act, source, label, batch)
        for channel, reading, replaced in command.readings_restored:
            meters.count_change(channel, reading, replaced)
        transaction.receipt.tables[Meters.STREAM] = asdict(meters.tally)
        aggregates.append(meters)
    transaction.save(*aggregates)
    transaction.receipt.understood = {"undoes": _described(command.entries[0])}
    transaction.receipt.warnings += map(str, dict.fromkeys(remarks.warnings))
    return transaction.receipt


def _event(view: View, position: int | str) -> LogEntry:
    if position == "last":
        if not view.position:
            raise NotFound("The ledger has no events, so there is nothing to undo.")
        return view.entry(view.position)
    if not re.fullmatch("[0-9]{1,18}", str(position)):
        raise Malformed(f"{position} is not a position. Give one from `drledger log`, or last.")
    return view.entry(int(position))


def _described(entry: LogEntry) -> str:
    return f"the command at position {entry.act} ({entry.source}, by {entry.actor}: {entry.reason})"


def _filed(standing: Standing, series: Sequence[Series]) -> dict[Label, list[Series]]:
    return MeteredRows(standing, {one.location for one in series}).filed(series)


class _Command:
    """What one command changed, and which later commands changed the same."""

    def __init__(self, view: View, event: LogEntry) -> None:
        since = view.log(event.act - 1)
        self.entries = [entry for entry in since if entry.act == event.act]
        self._later = {entry.position: entry for entry in since if entry.act != event.act}
        if any(entry.event == MonthClosed.TOPIC for entry in self.entries):
            raise Refused(
                f"The command at position {event.act} is a close, which cannot be undone. Correct "
                "the facts, and the next statement will carry the adjustment."
            )
        self._now, self._before = view, view.at(event.act - 1)
        self._after = view.at(self.entries[-1].position)
        self.source = Source(name=f"undo {event.act}")
        self.readings_voided = 0
        self.readings_restored: list[tuple[tuple[str, Measure], Reading, list[Reading]]] = []
        self._overtaken: dict[int, list[str]] = defaultdict(list)

    def rows(self) -> tuple[Book, list[tuple[type[Fact], str]]]:
        """The rows to record again, and the keys to void."""
        book, voids = Book(), []
        for table, keys in self._keys(self.entries).items():
            self._check_rows(table, keys)
            earlier = {v.fact.key: v for v in self._before.versions(table) if v.until is None}
            sources = self._sources(earlier[key].position for key in keys if key in earlier)
            for key in keys:
                if (old := earlier.get(key)) is not None:
                    book.entries[table].append(Entry(old.fact, sources[old.position], old.row))
                elif table is Year and self._now.closings(key):
                    raise Refused(
                        f"It opened {key}, which has closed months. Correct or void its other "
                        "rows instead."
                    )
                else:
                    voids.append((table, key))
        return book, voids

    def readings(self) -> tuple[list[Series], dict[Source, list[Series]]]:
        """The readings to blank, and those to record again under the source that each had."""
        blanked: list[Series] = []
        restored: dict[int, list[Series]] = defaultdict(list)
        for channel, was, became in self._changed_readings():
            was_by_hour, became_by_hour = _by_hour(was), _by_hour(became)
            if lone := [one for one in became if not _overlapped(one, was_by_hour)]:
                self.readings_voided += len(lone)
                blanks = (one._replace(kw="", estimated=False, row=0) for one in lone)
                blanked.append(Series(*channel, (*runs_of(blanks),)))
            for position, own in grouped(was, lambda one: one.position).items():
                restored[position].append(Series(*channel, (*runs_of(own),)))
            self.readings_restored += [(channel, r, _overlapped(r, became_by_hour)) for r in was]
        sources = self._sources(restored)
        by_source: dict[Source, list[Series]] = defaultdict(list)
        for position, series in restored.items():
            by_source[sources[position]] += series
        return blanked, by_source

    def refuse_if_overtaken(self) -> None:
        problems = []
        for act, things in sorted(self._overtaken.items(), reverse=True):
            later = self._later[act]
            if later.source.partition(":")[0] == self.source.name:
                raise Refused(f"It was undone already, by {_described(later)}.")
            problems.append(
                f"Since then, {_described(later)} changed {listed(things, 3)}. Undo that first "
                f"(`drledger undo {act}`), or correct it by hand."
            )
        if problems:
            raise Refused(*problems)

    def _keys(self, entries: Iterable[LogEntry]) -> dict[type[Fact], dict[str, int]]:
        """The keys that some events recorded or voided, each with the last position that did."""
        keys: dict[type[Fact], dict[str, int]] = defaultdict(dict)
        positions = [entry.position for entry in entries if entry.subject in TABLES]
        for position, event in zip(positions, self._now.events.each(positions), strict=True):
            if isinstance(event, FactsRecorded):
                keys[type(event.facts[0])] |= {fact.key: position for fact in event.facts}
            elif isinstance(event, FactVoided):
                keys[TABLES[event.table]][event.key] = position
        return keys

    def _check_rows(self, table: type[Fact], keys: Mapping[str, int]) -> None:
        later = self._keys(e for e in self._later.values() if e.subject == table.TABLE)[table]
        shared = [key for key in keys if key in later]
        then, now = (
            {fact.key: fact for fact in view.find(table, keys=shared)}
            for view in (self._after, self._now)
        )
        for key in shared:
            what = f"[{table.TABLE} {key_text(key)}]"
            self._note(later[key], what, is_as_left=then.get(key) == now.get(key))

    def _note(self, position: int, what: str, *, is_as_left: bool) -> None:
        """A later change stands in the way, unless it has itself been undone."""
        later = self._later[position]
        if not (is_as_left and _AN_UNDO.match(later.source)):
            self._overtaken[later.act].append(what)

    def _changed_readings(
        self,
    ) -> Iterator[tuple[tuple[str, Measure], list[Reading], list[Reading]]]:
        """For each meter, the readings that the command replaced, and those that it left."""
        spans: dict[str, list[range]] = defaultdict(list)
        positions = [entry.position for entry in self.entries if entry.subject == Meters.STREAM]
        for event in self._now.events.each(positions):
            assert isinstance(event, MeterEvent)
            for location, _, runs in event.series:
                spans[location].append(span_of(runs))
        names, first = list(spans), self.entries[0].position
        for start in range(0, len(names), _LOCATIONS_AT_A_TIME):
            some = names[start : start + _LOCATIONS_AT_A_TIME]
            hours = {name: clock_hours(hull(spans[name])) for name in some}
            before, after, now = (v.channels(hours) for v in (self._before, self._after, self._now))
            for key, channel in after.items():
                span = hours[key[0]]
                left = channel.during(span)
                kept = {(one.start, one.position) for one in left if one.position < first}
                earlier = before.get(key, Channel()).during(span)
                was = [one for one in earlier if (one.start, one.position) not in kept]
                became = [one for one in left if one.position >= first]
                if key[0] in self._now.metered_since(self._after.position):
                    self._check_readings(key, now.get(key, Channel()), span, was, became)
                yield key, was, became

    def _check_readings(
        self,
        key: tuple[str, Measure],
        now: Channel,
        span: range,
        was: list[Reading],
        became: list[Reading],
    ) -> None:
        touched = _by_hour([*was, *became])
        history = [
            pair for pair in now.history(span.start, span.stop) if _overlapped(pair[0], touched)
        ]
        later = _by_hour(one for one, _ in history if one.position in self._later)
        left, standing = _by_hour(became), _by_hour(r for r, by in history if r.kw and by is None)
        changed: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for hour, readings in later.items():
            is_as_left = len(left[hour]) == len(standing[hour]) and all(
                one.start == other.start and one.says_the_same(other)
                for one, other in zip(left[hour], standing[hour], strict=True)
            )
            changed[max(one.position for one in readings), is_as_left].append(hour * HOUR)
        for (position, is_as_left), hours in changed.items():
            what = f"{counted(len(hours), 'hour')} of {key[0]}'s {key[1]} from {clock(min(hours))}"
            self._note(position, what, is_as_left=is_as_left)

    def _sources(self, positions: Iterable[int]) -> dict[int, Source]:
        """What is brought back still cites the file from which it first came."""
        sources = {}
        for entry in map(self._now.entry, set(positions)):
            name = f"{self.source.name}: {_AN_UNDO.sub('', entry.source, count=1)}"
            sources[entry.position] = Source(name=name, sha256=entry.sha256)
        return sources


def _by_hour(readings: Iterable[Reading]) -> dict[int, list[Reading]]:
    return grouped(readings, lambda reading: reading.start // HOUR)


def _overlapped(reading: Reading, by_hour: Mapping[int, list[Reading]]) -> list[Reading]:
    return [other for other in by_hour.get(reading.start // HOUR, ()) if other.overlaps(reading)]
