"""A whole ledger as JSON Lines, and back. docs/formats.md describes the file."""

import codecs
import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from ledger import version
from ledger.errors import Problem, Refused
from ledger.events import Event, decode
from ledger.store import chain, schema
from ledger.store.database import Database
from projections.progress import track
from projections.readmodels import projector

KIND = "drledger-export"
LONGEST_LINE_BYTES = 512 << 20
_EVENTS_AT_A_TIME = 50


def line_of(link: chain.Link, state: bytes) -> bytes:
    """An event on one line, with its stored bytes exactly as they are."""
    return b'{"position":%d,"link":"%s","event":%s}\n' % (link.position, link.link.encode(), state)


def export(connection: Connection) -> Iterator[bytes]:
    links = chain.links(connection)
    if fault := chain.first_break(chain.stored(connection), links):
        raise Refused(f"{fault} A damaged ledger cannot be exported; restore it from a backup.")
    head = chain.head(connection)
    stored_as = schema.format_of(connection)
    header = {"kind": KIND, "format": stored_as, "events": head.position, "head": head.link}
    yield json.dumps(header).encode() + b"\n"
    for link, stored in zip(track(links, "Exporting"), chain.stored(connection), strict=True):
        yield line_of(link, stored.state)


def restore(database: Database, file: IO[bytes], name: str) -> chain.Link:
    lines = enumerate(_lines(file), 1)
    records = ((row, _object(line, name, row)) for row, line in lines if line.strip())
    _, header = next(records, (1, {}))
    if header.get("kind") != KIND or not isinstance(header.get("events"), int):
        raise Refused(
            Problem("It is not a drledger export. Make one with `drledger export`.", name)
        )
    if header.get("format") not in version.READABLE_FORMATS:
        message = f"It is of format {header.get('format')}. Upgrade drledger to restore it."
        raise Refused(Problem(message, name))
    with database.writing() as connection:
        if chain.head(connection).position:
            raise Refused(f"{database} already has events. Restore into a new database.")
        load(connection, _checked(track(records, "Restoring", header["events"]), name))
        head = chain.head(connection)
        if (head.position, head.link) != (header["events"], header.get("head")):
            counts = (
                f"It has {head.position:,} events, and its header promises {header['events']:,}"
            )
            raise Refused(
                Problem(f"{counts} with another digest. It is cut short or altered.", name)
            )
        projector.rebuild(connection)
    return head


def load(connection: Connection, events: Iterable[tuple[Event, bytes]]) -> None:
    """Store events, with the very bytes that they had, in an empty ledger."""
    from ledger.store.application import LedgerApplication

    application, pending = LedgerApplication(connection), iter(events)
    try:
        while batch := list(islice(pending, _EVENTS_AT_A_TIME)):
            application.restore(batch)
    except IntegrityError:
        raise Refused(
            "Two events claim the same place in one stream. The export is not sound."
        ) from None


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    first = file.readline(LONGEST_LINE_BYTES)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # PowerShell's `>` saves text so.
        yield from (first + file.read()).decode("utf-16", "replace").encode().split(b"\n")
    else:
        yield first
        yield from iter(partial(file.readline, LONGEST_LINE_BYTES), b"")


def _object(line: bytes, name: str, row: int) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise Refused(
            Problem("It is not a JSON object. The file is damaged, or is no export.", name, row)
        )
    return record


def _checked(
    records: Iterable[tuple[int, dict[str, Any]]], name: str
) -> Iterator[tuple[Event, bytes]]:
    last = chain.GENESIS
    for row, record in records:
        event = record.get("event")
        text = json.dumps(event, ensure_ascii=False, separators=(",", ":"))
        state = text.encode(errors="replace")
        last = last.then(chain.digest_of(state))
        if (record.get("position"), record.get("link")) != (
            last.position,
            last.link,
        ) or not isinstance(event, dict):
            message = (
                f"Event {last.position} was altered, removed or moved. Export the ledger again."
            )
            raise Refused(Problem(message, name, row))
        yield decode(str(event.get("topic")), state, last.position), state
