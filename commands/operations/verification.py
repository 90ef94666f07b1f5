"""Checks a ledger against itself: its chain, its read models, its statements and its balance."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sqlalchemy import Connection, Table, select

from commands.operations.store import Store
from commands.operations.transfer import load
from ledger import version
from ledger.calendar import Month
from ledger.errors import Refused, counted, listed
from ledger.events import Line, decode
from ledger.facts import Year
from ledger.store import chain, schema
from ledger.store.database import Database
from ledger.units import ZERO, dollars
from projections.progress import track
from projections.readmodels import projector
from projections.readmodels.rows import summed
from projections.readmodels.schema import METADATA
from projections.readmodels.view import View
from projections.readmodels.year import YearResults
from projections.settlement.billing import statement


class Check(NamedTuple):
    name: str
    ok: bool
    detail: str


@dataclass(frozen=True)
class Verification:
    position: int
    digest: str
    """The head of the hash chain. Keep it elsewhere, and give it to a later `verify`."""
    checks: list[Check]

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def as_dict(self) -> dict[str, object]:
        checks = [check._asdict() for check in self.checks]
        return {"ok": self.ok, "position": self.position, "digest": self.digest, "checks": checks}


def verify(store: Store, earlier_digest: str | None) -> Verification:
    with store.database.reading() as connection:
        links = chain.links(connection)
        head, fault = links[-1] if links else chain.GENESIS, _damage(connection, links)
        checks = [Check("chain", not fault, fault or f"{counted(len(links), 'event')} intact.")]
        if earlier_digest is not None and not fault:
            checks.append(_continues(links, earlier_digest))
        checks.append(_guards(connection))
    if fault:
        return Verification(head.position, head.link, checks)
    with store.reading() as view, TemporaryDirectory() as folder:
        with (
            closing(Database(Path(folder, "replay.db"))) as scratch,
            scratch.writing(keep=False) as copy,
        ):
            stored = chain.stored(view.connection)
            load(copy, ((decode(e.topic, e.state, e.position), e.state) for e in stored))
            replayed = projector.catch_up(copy)
            checks += _read_models(view.connection, copy), _statements(replayed), _balance(replayed)
        head = chain.head(view.connection)
    return Verification(head.position, head.link, checks)


def require_intact(connection: Connection) -> None:
    """Nothing may be vouched for by events that have been tampered with."""
    if fault := _damage(connection, chain.links(connection)):
        raise _damaged(fault)


def replay(connection: Connection) -> View:
    """Rebuild the read models, checking each event against the chain as it is read."""
    links = chain.links(connection)
    if _lost(links, projector.reflected(connection)):
        require_intact(connection)  # It refuses, and names an earlier break if there is one.
    try:
        return projector.rebuild(connection, chain.checked(chain.stored(connection), links))
    except chain.Broken as fault:
        raise _damaged(str(fault)) from None


def _damaged(fault: str) -> Refused:
    return Refused(f"{fault} The ledger is damaged: restore it from a backup or an export.")


def _damage(connection: Connection, links: list[chain.Link]) -> str | None:
    broken = chain.first_break(chain.stored(connection), links)
    return broken or _lost(links, projector.reflected(connection))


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


def _continues(links: list[chain.Link], digest: str) -> Check:
    positions = {link.link: link.position for link in (chain.GENESIS, *links)}
    if (position := positions.get(digest.strip().casefold())) is None:
        detail = "No event has that digest: the ledger was truncated or rewritten, or is another."
        return Check("earlier digest", False, detail)
    return Check("earlier digest", True, f"Events 1 to {position} are as they were then.")


def _guards(connection: Connection) -> Check:
    """Their absence alters no event, so it is said, but it is not a failure."""
    if missing := schema.missing_guards(connection):
        return Check(
            "guards", True, f"WARNING: someone has dropped the triggers {listed(missing)}."
        )
    return Check("guards", True, "The database refuses updates and deletes of events.")


def _read_models(live: Connection, replayed: Connection) -> Check:
    differing = [
        t.name for t in METADATA.tables.values() if _content(live, t) != _content(replayed, t)
    ]
    if differing:
        detail = f"{listed(differing)} differs from a fresh replay. Run `drledger replay`."
        return Check("read models", False, detail)
    return Check("read models", True, "They equal a fresh replay.")


def _content(connection: Connection, table: Table) -> Counter[bytes]:
    return Counter(
        sha256(repr(tuple(row)).encode()).digest() for row in connection.execute(select(table))
    )


def _statements(view: View) -> Check:
    wrong: list[str] = []
    outdated: list[str] = []
    count = 0
    for year in (row.delivery_year for row in view.find(Year)):
        billed: list[Line] = []
        for _, event in track(list(view.statements(year)), f"Reissuing {year}"):
            payables = YearResults(view.at(event.computed_at), year).payables
            if set(statement(Month.parse(event.month), payables, billed)) != set(event.lines):
                same_program = event.program == version.PROGRAM
                (wrong if same_program else outdated).append(f"{event.month} of {year}")
            billed += event.lines
            count += 1
    if wrong:
        return Check("statements", False, f"{listed(wrong)} does not follow from its facts.")
    if outdated:
        detail = f"WARNING: an earlier release issued {listed(outdated)}, which this one computes"
        return Check("statements", True, f"{detail} differently. `explain` shows how.")
    return Check("statements", True, f"{counted(count, 'closed month')} reproduce.")


def _balance(view: View) -> Check:
    if faults := list(_imbalances(view)):
        return Check("balance", False, f"{listed(faults)}.")
    return Check("balance", True, "Every statement and every year sums to zero.")


def _imbalances(view: View) -> Iterator[str]:
    for year in (row.delivery_year for row in view.find(Year)):
        results = YearResults(view, year)
        if rest := summed(results.charges()):
            yield f"{year} is out by {dollars(rest)}"
        for _, month, lines in results.statements():
            if rest := sum((line.amount for line in lines), ZERO):
                yield f"{month} of {year} is out by {dollars(rest)}"
