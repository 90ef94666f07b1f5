"""Wires the event store to the projections: reads catch up first, and writes project as they go."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from commands.intake.cells import prose
from commands.operations.integrity import from_events_alone
from commands.operations.receipt import Receipt
from commands.operations.scratch import ScratchCopy
from ledger import logs
from ledger.aggregates import Aggregate
from ledger.errors import Forbidden, Refused
from ledger.events import Act, Event
from ledger.store.address import MEMORY
from ledger.store.database import Database
from ledger.units import exact
from projections.readmodels import projector
from projections.readmodels.rows import Row
from projections.readmodels.view import View
from projections.settlement.customers import implausible

if TYPE_CHECKING:
    from ledger.store.application import LedgerApplication

_WARNINGS_OF_A_KIND = 10
_EDITED = (
    "The stored results did not follow from the events, so earlier reports may have been wrong. "
    "This was settled from the events alone. Find out who has changed the projection_ tables."
)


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
        self.receipt.corrections += [c._asdict() for one in aggregates for c in one.corrections]
        self.receipt.changes += restatement.moved
        self.receipt.payouts += restatement.payouts
        self.receipt.findings += restatement.findings
        self.receipt.warnings += _implausible(restatement.findings)


def _implausible(findings: Sequence[Row]) -> Iterator[str]:
    new = [row for row in findings if row["code"] == implausible.CODE and "was" not in row]
    yield from (str(row["message"]) for row in new[:_WARNINGS_OF_A_KIND])
    if more := len(new[_WARNINGS_OF_A_KIND:]):
        yield f"Loads in {more:,} more cases are implausible: see `drledger report findings`."


@dataclass(frozen=True)
class Store:
    database: Database
    actor: str
    scratch: ScratchCopy = field(default_factory=ScratchCopy)
    """For a reader who finds the read models out of date, and may not write them."""

    def close(self) -> None:
        self.scratch.close()
        self.database.close()

    @contextmanager
    def reading(self) -> Iterator[View]:
        with exact():
            while True:
                with self.database.reading() as connection:
                    if (view := projector.current(connection)) is not None:
                        yield view
                        return
                try:
                    with self.database.writing() as connection:
                        projector.catch_up(connection)
                except Forbidden:
                    break
            with self.database.reading() as connection, self.scratch.of(connection) as view:
                yield view

    @contextmanager
    def acting(
        self, reason: str, *, dry_run: bool = False, issuing: bool = False
    ) -> Iterator[Transaction]:
        """What is issued can never be taken back, so it believes no stored result."""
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
            view, were_wrong = (
                from_events_alone(connection)
                if issuing
                else (projector.catch_up(connection), False)
            )
            transaction = Transaction(view, LedgerApplication(connection), actor, reason)
            if were_wrong:
                transaction.receipt.warnings.append(_EDITED)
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
