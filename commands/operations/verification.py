"""Checks a ledger against itself: its chain, its read models, its statements and its balance."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from commands.operations.integrity import content, damage
from commands.operations.scratch import ScratchCopy
from commands.operations.store import Store
from ledger import version
from ledger.calendar import Month
from ledger.errors import counted, listed
from ledger.events import MonthClosed, Statement
from ledger.facts import Year
from ledger.store import chain, guards
from ledger.units import ZERO, dollars
from projections.progress import track
from projections.readmodels.rows import summed
from projections.readmodels.schema import METADATA
from projections.readmodels.view import View
from projections.readmodels.year import YearResults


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
        head, fault = links[-1] if links else chain.GENESIS, damage(connection, links)
        checks = [Check("chain", not fault, fault or f"{counted(len(links), 'event')} intact.")]
        if earlier_digest is not None and not fault:
            checks.append(_continues(links, earlier_digest))
        checks.append(_guards(connection))
    if fault:
        return Verification(head.position, head.link, checks)
    with store.reading() as view, closing(ScratchCopy()) as scratch:
        with scratch.of(view.connection) as replayed:
            checks.append(_read_models(view.connection, replayed.connection))
            checks += _statements(replayed), _balance(replayed)
        head = chain.head(view.connection)
    return Verification(head.position, head.link, checks)


def _continues(links: list[chain.Link], digest: str) -> Check:
    positions = {link.link: link.position for link in (chain.GENESIS, *links)}
    if (position := positions.get(digest.strip().casefold())) is None:
        detail = "No event has that digest: the ledger was truncated or rewritten, or is another."
        return Check("earlier digest", False, detail)
    return Check("earlier digest", True, f"Events 1 to {position} are as they were then.")


def _guards(connection: Connection) -> Check:
    """Their absence alters no event, so it is said, but it is not a failure."""
    if missing := guards.out_of_action(connection):
        detail = f"someone has dropped the triggers {listed(missing)}, or put them out of action"
        return Check("guards", True, f"WARNING: {detail}.")
    return Check("guards", True, "The database refuses updates and deletes of events.")


def _read_models(live: Connection, replayed: Connection) -> Check:
    differing = [
        t.name for t in METADATA.tables.values() if content(live, t) != content(replayed, t)
    ]
    if differing:
        detail = f"{listed(differing)} differs from a fresh replay. Run `drledger replay`."
        return Check("read models", False, detail)
    return Check("read models", True, "They equal a fresh replay.")


def _statements(view: View) -> Check:
    wrong: list[str] = []
    outdated: list[str] = []
    count = 0
    for year in (row.delivery_year for row in view.find(Year)):
        for close, follows in _reissued(view, year):
            count += 1
            if not follows:
                same_program = close.program == version.PROGRAM
                (wrong if same_program else outdated).append(f"{close.month} of {year}")
    if wrong:
        return Check("statements", False, f"{listed(wrong)} does not follow from its facts.")
    if outdated:
        detail = f"WARNING: an earlier release issued {listed(outdated)}, which this one computes"
        return Check("statements", True, f"{detail} differently. `explain` shows how.")
    return Check("statements", True, f"{counted(count, 'closed month')} reproduce.")


def _reissued(view: View, year: str) -> Iterator[tuple[MonthClosed, bool]]:
    """Each close, and whether its charges, revenue and payouts follow from what was known."""
    issued = {statement: [*view.issued(year, statement)] for statement in Statement}
    for _, close in track(list(view.statements(year)), f"Reissuing {year}"):
        month, then = Month.parse(close.month), YearResults(view.at(close.computed_at), year)
        follows = True
        for statement, parts in issued.items():
            billed = (line for part in parts if part.month < month for line in part.lines)
            own = (line for part in parts if part.month == month for line in part.lines)
            due = then.lines(statement, month, billed) if close.issued(statement) else []
            follows &= sorted(own) == sorted(due)
        yield close, follows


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
