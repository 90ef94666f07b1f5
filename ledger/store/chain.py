"""The hash chain, which makes any change to a stored event evident. All hashing is here."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from hashlib import sha256
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, LargeBinary, cast, select

from ledger.errors import Refused
from ledger.store.schema import CHAIN, EVENTS

_PAGE = 10
# The cast is for SQLite, where an edit by hand may have left text in place of the bytes.
_STORED = select(
    EVENTS.c.id,
    EVENTS.c.topic,
    cast(EVENTS.c.state, LargeBinary).label("state"),
    EVENTS.c.originator_id,
    EVENTS.c.originator_version,
)


class Link(NamedTuple):
    position: int
    digest: str
    """The SHA-256 of the event's stored bytes."""
    link: str
    """The SHA-256 of the previous link and this digest. It vouches for every event so far."""

    def then(self, digest: str) -> "Link":
        return Link(self.position + 1, digest, sha256((self.link + digest).encode()).hexdigest())


GENESIS = Link(0, "", "0" * 64)


class Stored(NamedTuple):
    position: int
    topic: str
    state: bytes
    stream: bytes | str | UUID
    stream_version: int


def digest_of(state: bytes) -> str:
    return sha256(state).hexdigest()


def head(connection: Connection) -> Link:
    row = connection.execute(select(CHAIN).order_by(CHAIN.c.position.desc()).limit(1)).first()
    return GENESIS if row is None else Link(*row)


def link_at(connection: Connection, position: int) -> Link:
    row = connection.execute(select(CHAIN).where(CHAIN.c.position == position)).first()
    return GENESIS if row is None else Link(*row)


def links(connection: Connection) -> list[Link]:
    return [Link(*row) for row in connection.execute(select(CHAIN).order_by(CHAIN.c.position))]


def extend(connection: Connection, last: Link, states: Iterable[bytes]) -> None:
    added = [(last := last.then(digest_of(state)))._asdict() for state in states]
    connection.execute(CHAIN.insert(), added)


def stored(connection: Connection, after: int | None = None) -> Iterator[Stored]:
    """Every event's bytes, unchecked and in order, a page at a time."""
    query = _STORED.order_by(EVENTS.c.id).limit(_PAGE)
    page = connection.execute(query if after is None else query.where(EVENTS.c.id > after)).all()
    while page:
        yield from (Stored(*row) for row in page)
        page = connection.execute(query.where(EVENTS.c.id > page[-1].id)).all()


def intact(connection: Connection) -> Iterator[Stored]:
    """Every event, each checked against the whole chain before it."""
    return checked(stored(connection), links(connection))


def intact_among(connection: Connection, positions: Collection[int]) -> list[Stored]:
    """Some events, each checked against its own link."""
    query = _STORED.where(EVENTS.c.id.in_(positions)).order_by(EVENTS.c.id)
    events = [Stored(*row) for row in connection.execute(query)]
    if missing := set(positions) - {event.position for event in events}:
        raise Broken(f"Event {min(missing)} was removed.")
    require_linked(connection, events)
    return events


def require_linked(connection: Connection, events: Collection[Stored]) -> None:
    wanted = {event.position - back for event in events for back in (0, 1)}
    rows = connection.execute(select(CHAIN).where(CHAIN.c.position.in_(wanted)))
    recorded = {0: GENESIS} | {row.position: Link(*row) for row in rows}
    for event in events:
        link = recorded.get(event.position - 1, GENESIS).then(digest_of(event.state))
        if link != recorded.get(event.position) or not _is_filed_truly(event):
            raise Broken(f"Event {event.position} was altered.")


class Broken(Refused):
    """Says which event is not as it was recorded."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"{fault} The ledger is damaged: restore it from a backup or an export.")
        self.fault = fault


def checked(events: Iterable[Stored], recorded: list[Link]) -> Iterator[Stored]:
    """The events, up to the first that was altered, removed, moved or added behind our back."""
    by_position = {link.position: link for link in recorded}
    by_digest = {link.digest: link.position for link in recorded}
    last = GENESIS
    for event in events:
        last = last.then(digest_of(event.state))
        if event.position != last.position:
            raise Broken(f"Event {last.position} was removed.")
        if last.position not in by_position:
            raise Broken(
                f"Event {last.position} was added outside the chain, or its link was removed."
            )
        if last.digest != by_position[last.position].digest and last.digest in by_digest:
            was = by_digest[last.digest]
            raise Broken(
                f"Events were reordered: position {last.position} holds what was event {was}."
            )
        if last != by_position[last.position] or not _is_filed_truly(event):
            raise Broken(f"Event {last.position} was altered.")
        yield event
    if recorded and recorded[-1].position > last.position:
        raise Broken(f"Event {last.position + 1} was removed.")


def first_break(events: Iterable[Stored], recorded: list[Link]) -> str | None:
    try:
        deque(checked(events, recorded), maxlen=0)
    except Broken as broken:
        return broken.fault
    return None


def _is_filed_truly(event: Stored) -> bool:
    """Whether the columns beside the hashed bytes say what those bytes begin by saying."""
    stream = event.stream.hex() if isinstance(event.stream, bytes) else str(event.stream)
    stream = stream.replace("-", "")
    start = event.state[:200].replace(b"-", b"").decode(errors="replace")
    filing = f'"originator_id":"{stream}","originator_version":{event.stream_version},'
    return start.startswith(f'{{"topic":"{event.topic}",') and filing in start
