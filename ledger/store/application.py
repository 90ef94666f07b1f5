"""The event-sourcing application, bound to one open transaction.

The library is given that transaction as a scoped session. It then neither commits nor uses its
module-level transaction, so events, chain and read models commit together, and two ledgers can
be open at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any
from uuid import UUID

from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import DomainEventProtocol
from eventsourcing.persistence import (
    ApplicationRecorder,
    InfrastructureFactory,
    JSONTranscoder,
    Mapper,
    StoredEvent,
)
from eventsourcing.popo import POPOFactory
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Connection, func, select
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from ledger.aggregates import Billing, stream_id
from ledger.calendar import DeliveryYear
from ledger.errors import Refused
from ledger.events import Event, decode
from ledger.store import chain
from ledger.store.schema import EVENTS, raise_format

_PAGE = 50


class _PydanticMapper(Mapper[UUID]):
    def to_stored_event(self, domain_event: DomainEventProtocol[UUID]) -> StoredEvent:
        assert isinstance(domain_event, Event)
        return _as_stored(domain_event, domain_event.encode())

    def to_domain_event(self, stored_event: StoredEvent) -> Event:
        return decode(stored_event.topic, stored_event.state, getattr(stored_event, "id", 0))


class _ChainedRecorder(SQLAlchemyApplicationRecorder):
    """Gives events gapless positions, and links each into the hash chain."""

    def __init__(self, connection: Connection) -> None:
        # Inside a savepoint, a session would by default open one more, which nothing closes.
        sessions = scoped_session(sessionmaker(connection, join_transaction_mode="rollback_only"))
        super().__init__(SQLAlchemyDatastore(session=sessions), events_table_name=EVENTS.name)
        self._connection, self._sessions = connection, sessions

    def transaction(self, commit: bool = True) -> Any:
        """The library's own would recast database errors as classes that no caller catches."""
        return nullcontext(self._sessions)

    def insert_events(
        self, stored_events: Sequence[StoredEvent], *, session: Session | None = None, **kwargs: Any
    ) -> Sequence[int]:
        if not stored_events:
            return []
        last = chain.head(self._connection)
        if (self.max_notification_id() or 0) != last.position:
            raise Refused("The events and their hash chain disagree. Run `drledger verify`.")
        if last.position:
            chain.intact_among(self._connection, [last.position])
        raise_format(self._connection)
        if self._connection.dialect.name == "postgresql":
            # A transaction that was rolled back has still used up numbers of the sequence.
            sequence = func.pg_get_serial_sequence(EVENTS.name, "id")
            self._connection.execute(select(func.setval(sequence, last.position + 1, False)))
        positions = super().insert_events(stored_events, **kwargs)
        chain.extend(self._connection, last, (event.state for event in stored_events))
        return positions or []


class LedgerApplication(Application[UUID]):
    name = "ledger"
    log_section_size = _PAGE

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Ignore the process's environment, where the library would look for settings."""
        return Environment(name, {})

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        """Needed only to build the event store around the mapper and recorder below."""
        return POPOFactory(env)

    def construct_mapper(self) -> Mapper[UUID]:
        return _PydanticMapper(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return _ChainedRecorder(self._connection)

    def billing(self, year: DeliveryYear) -> Billing:
        """A year's billing, rebuilt from its statements."""
        billing = Billing(year)
        try:
            return self.repository.get(
                billing.id, projector_func=lambda _, events: billing.replayed(events)
            )
        except AggregateNotFoundError:
            return billing

    def version_of(self, stream: str) -> int:
        last = self.recorder.select_events(stream_id(stream), desc=True, limit=1)
        return last[0].originator_version if last else 0

    def events_after(self, position: int) -> Iterator[tuple[int, Event]]:
        """Pull from the notification log."""
        while page := self.notification_log.select(position + 1, _PAGE):
            stored = [
                chain.Stored(
                    one.id, one.topic, one.state, one.originator_id, one.originator_version
                )
                for one in page
            ]
            chain.require_linked(self._connection, stored)
            yield from (
                (one.position, decode(one.topic, one.state, one.position)) for one in stored
            )
            position = page[-1].id

    def restore(self, events: Sequence[tuple[Event, bytes]]) -> None:
        """Store events with exactly the bytes that they had in another ledger."""
        self.recorder.insert_events([_as_stored(event, state) for event, state in events])


def create_events_table(connection: Connection) -> None:
    _ChainedRecorder(connection).create_table()


def _as_stored(event: Event, state: bytes) -> StoredEvent:
    return StoredEvent(event.originator_id, event.originator_version, event.topic, state)
