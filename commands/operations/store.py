"""Wires the event store to the projections: reads catch up first, and writes project as they go."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from commands.intake.cells import prose
from commands.operations.receipt import Receipt
from ledger import logs
from ledger.aggregates import Aggregate
from ledger.errors import Refused
from ledger.events import Act, Event
from ledger.store.database import MEMORY, Database
from ledger.units import exact
from projections.readmodels import projector
from projections.readmodels.view import View

if TYPE_CHECKING:
    from ledger.store.application import LedgerApplication


class Transaction:
    """One act: it sees the head, saves aggregates, and keeps the receipt."""

    def __init__(
        self, view: View, application: "LedgerApplication", actor: str, reason: str
    ) -> None:
        now = datetime.now(UTC)
        if view.position:
            # Recorded times never run backwards, so that a time names one position.
            now = max(now, datetime.fromisoformat(view.entry(view.position).recorded_at))
        self.view, self.application = view, application
        self.act = Act(view.position + 1, actor, reason, now)
        self.receipt = Receipt(position=view.position)

    def save(self, *aggregates: Aggregate) -> None:
        recordings = self.application.save(*aggregates)
        events = [(r.notification.id, r.domain_event) for r in recordings]
        if not events:
            return
        self.view, restatement = projector.apply(
            self.view, ((position, event) for position, event in events if isinstance(event, Event))
        )
        self.receipt.position = self.view.position
        self.receipt.events += len(events)
        self.receipt.changes += restatement.moved
        self.receipt.findings += restatement.findings


class Store:
    def __init__(self, database: Database, actor: str) -> None:
        self.database, self.actor = database, actor

    @contextmanager
    def reading(self) -> Iterator[View]:
        with exact(), self.database.reading() as connection:
            if (view := projector.current(connection)) is not None:
                yield view
                return
        with exact(), self.database.writing() as connection:
            projector.catch_up(connection)
        with self.reading() as view:
            yield view

    @contextmanager
    def acting(self, reason: str, *, dry_run: bool = False) -> Iterator[Transaction]:
        from ledger.store.application import LedgerApplication

        try:
            actor, reason = prose(self.actor), prose(reason)
        except ValueError as error:
            raise Refused(str(error)) from None
        with (
            exact(),
            self._target(dry_run) as database,
            database.writing(keep=not dry_run) as connection,
        ):
            view = projector.catch_up(connection)
            transaction = Transaction(view, LedgerApplication(connection), actor, reason)
            yield transaction
        receipt = transaction.receipt
        if dry_run:
            receipt.dry_run, receipt.position = True, view.position
        else:
            logs.info("recorded", actor=actor, events=receipt.events, position=receipt.position)

    @contextmanager
    def _target(self, dry_run: bool) -> Iterator[Database]:
        """A dry run must not even start a ledger."""
        if dry_run and not self.database.exists():
            with closing(Database(MEMORY)) as scratch:
                yield scratch
        else:
            yield self.database
