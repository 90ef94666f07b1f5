"""Whether the events are as they were recorded, and results that rest on nothing else."""

from collections import Counter
from hashlib import sha256

from sqlalchemy import Connection, Table, select

from ledger.store import chain
from projections.readmodels import projector
from projections.readmodels.schema import CHARGES, OUTCOMES
from projections.readmodels.view import View


def damage(connection: Connection, links: list[chain.Link]) -> str | None:
    broken = chain.first_break(chain.stored(connection), links)
    return broken or _lost(links, projector.reflected(connection))


def require_intact(connection: Connection) -> None:
    """Nothing may be vouched for by events that have been tampered with."""
    if fault := damage(connection, chain.links(connection)):
        raise chain.Broken(fault)


def replay(connection: Connection, *, in_place: bool = False) -> View:
    """Rebuild the read models, unless they show that events have been lost."""
    if _lost(chain.links(connection), projector.reflected(connection)):
        require_intact(connection)  # It refuses, and names an earlier break if there is one.
    return projector.rebuild(connection, in_place=in_place)


def from_events_alone(connection: Connection) -> tuple[View, bool]:
    """A view that believes no stored result, and whether the stored ones were wrong."""
    if projector.current(connection) is None:
        return replay(connection, in_place=projector.reflected(connection) is not None), False
    before = [content(connection, table) for table in (OUTCOMES, CHARGES)]
    view = replay(connection, in_place=True)
    return view, before != [content(connection, table) for table in (OUTCOMES, CHARGES)]


def content(connection: Connection, table: Table) -> Counter[bytes]:
    """A table's rows in a form that is small, and equal on any database."""
    return Counter(
        sha256(repr(tuple(row)).encode()).digest() for row in connection.execute(select(table))
    )


def _lost(links: list[chain.Link], reflected: chain.Link | None) -> str | None:
    """Read models remember the last event that they saw, which shows a careless truncation."""
    if reflected is None or not reflected.position:
        return None
    if reflected.position > len(links):
        return (
            f"Event {len(links) + 1} was removed: the read models have seen {reflected.position}."
        )
    if links[reflected.position - 1].link != reflected.link:
        return f"The chain was rewritten at or before event {reflected.position}."
    return None
