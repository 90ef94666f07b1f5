"""Files each event in the log, the fact index and the meter index."""

from sqlalchemy import Connection, bindparam, update

from ledger.aggregates import Meters
from ledger.calendar import clock
from ledger.errors import counted, listed
from ledger.events import Event, FactsRecorded, FactVoided, MeterEvent, MonthClosed, PayoutsIssued
from ledger.facts.base import key_text
from ledger.meter import size_of, span_of
from projections.readmodels.changes import Changes
from projections.readmodels.schema import FACTS, LOG, SERIES, fill, insert
from projections.readmodels.view import LogEntry, timestamp

_SUPERSEDE = (
    update(FACTS)
    .where(FACTS.c.key == bindparam("of_key"), FACTS.c.table + "" == bindparam("of_table"))
    .where(FACTS.c.until.is_(None))
    .values(until=bindparam("at"))
)


class Indexer:
    """Takes events in order, and writes their rows in bulk."""

    def __init__(self, connection: Connection, *, from_empty: bool) -> None:
        self._connection, self._from_empty = connection, from_empty
        self._log: list[LogEntry] = []
        self._series: list[tuple[object, ...]] = []
        self._facts: list[list[object]] = []
        self._latest: dict[tuple[str, str], list[object] | None] = {}
        self._superseded: list[dict[str, object]] = []
        self.changes = Changes()

    def add(self, position: int, event: Event) -> None:
        if isinstance(event, FactsRecorded):
            subject, summary = self._add_facts(position, event)
        elif isinstance(event, FactVoided):
            self._supersede(event.table, event.key, position, None)
            self.changes.add(event)
            subject, summary = event.table, f"{event.table}: {key_text(event.key)}"
        elif isinstance(event, MeterEvent):
            subject, summary = Meters.STREAM, self._add_series(position, event)
        else:
            assert isinstance(event, MonthClosed | PayoutsIssued)
            self.changes.add(event)
            subject, summary = event.month, f"{event.month}: {counted(len(event.lines), 'line')}"
        self._log.append(
            LogEntry(
                position,
                event.act,
                timestamp(event.recorded_at),
                event.topic,
                subject,
                summary,
                event.delivery_year,
                event.seller,
                event.actor,
                event.reason,
                event.source.name,
                event.source.sha256,
            )
        )

    def write(self, *, into_new_tables: bool) -> None:
        if self._superseded:
            self._connection.execute(_SUPERSEDE, self._superseded)
        # Dropping an index makes PostgreSQL's readers wait. For new tables they do anyway.
        is_sqlite = self._connection.dialect.name == "sqlite"
        write = fill if into_new_tables or (self._from_empty and is_sqlite) else insert
        write(self._connection, FACTS, [tuple(row) for row in self._facts])
        write(self._connection, SERIES, self._series)
        insert(self._connection, LOG, [tuple(entry) for entry in self._log])

    def _add_facts(self, position: int, event: FactsRecorded) -> tuple[str, str]:
        table, keys = event.facts[0].TABLE, [fact.key for fact in event.facts]
        for place, (fact, key) in enumerate(zip(event.facts, keys, strict=True)):
            year = fact.year or ""
            stored: list[object] = [table, key, year, fact.name, fact.parent, position, place, None]
            self._supersede(table, key, position, stored)
            self._facts.append(stored)
        self.changes.keys[table].update(keys)
        if len(keys) == 1:
            return table, f"{table}: {key_text(keys[0])}"
        return table, f"{table}: {counted(len(keys), 'row')}"

    def _supersede(self, table: str, key: str, position: int, by: list[object] | None) -> None:
        if (table, key) not in self._latest:
            if not self._from_empty:
                self._superseded.append({"of_table": table, "of_key": key, "at": position})
        elif earlier := self._latest[table, key]:
            earlier[-1] = position
        self._latest[table, key] = by

    def _add_series(self, position: int, event: MeterEvent) -> str:
        spans = [span_of(runs) for _, _, runs in event.series]
        count = 0
        for (location, kind, runs), span in zip(event.series, spans, strict=True):
            where = str(kind), position, span.start, span.stop
            self._series.append((location, *where, len(runs) == 1))
            self.changes.add_readings(location, span)
            *earlier, (start, minutes, *_) = runs
            count += size_of(earlier) + (span.stop - start) // minutes
        locations = listed(dict.fromkeys(location for location, _, _ in event.series), 3)
        readings = counted(count, "reading")
        return f"{readings} of {locations} from {clock(min(span.start for span in spans))}"
