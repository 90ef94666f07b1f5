"""Findings: things that happened, and are recorded, but break a rule or leave a doubt."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import DeliveryYear
from projections.settlement.terms import ids
from projections.tracing import Clause, Ground, Reason


@dataclass(frozen=True, slots=True)
class Finding:
    id: str
    account: str | None
    code: str
    subject: str
    reason: Reason


class Flaw(NamedTuple):
    """A finding about a location's data in an event, less the location. Thousands may share it."""

    code: str
    event: str
    predicate: str
    """The message, after the location's name."""
    clause: Clause
    at_stake: Decimal | None = None
    """The dollars that rest on the data of each location that has it, where they are known."""

    def of(
        self, year: DeliveryYear, account: str | None, location: str, *because: Ground
    ) -> Finding:
        reason = Reason(f"{location} {self.predicate}", self.clause, because)
        return _finding(year, account, self.code, (location, self.event), reason)


class Findings:
    """Collects an account's findings, one for each code and subject."""

    def __init__(self, year: DeliveryYear, account: str | None) -> None:
        self._year, self._account = year, account
        self._found: dict[str, Finding] = {}
        self._flawed: dict[tuple[str, str], dict[str, tuple[Flaw, Sequence[Ground]]]] = defaultdict(
            dict
        )

    def add(
        self, code: str, subject: tuple[str, ...], message: str, clause: Clause, *because: Ground
    ) -> Reason:
        """Note a finding. What comes back can be given as the ground of a number."""
        finding = _finding(
            self._year, self._account, code, subject, Reason(message, clause, because)
        )
        return self._found.setdefault(finding.id, finding).reason

    def add_flaw(self, location: str, flaw: Flaw, *because: Ground) -> None:
        self._flawed[flaw.code, flaw.event].setdefault(location, (flaw, because))

    def general(self) -> list[Finding]:
        """Those that are not flaws in a location's data."""
        return [self._found[key] for key in sorted(self._found)]

    def flaws(self) -> dict[Flaw, list[str]]:
        """The locations that have each flaw."""
        found: dict[Flaw, list[str]] = defaultdict(list)
        for by_location in self._flawed.values():
            for location, (flaw, _) in by_location.items():
                found[flaw].append(location)
        return found

    def all(self) -> Iterator[Finding]:
        yield from self.general()
        for by_location in self._flawed.values():
            for location, (flaw, because) in by_location.items():
                yield flaw.of(self._year, self._account, location, *because)


def _finding(
    year: DeliveryYear, account: str | None, code: str, subject: tuple[str, ...], reason: Reason
) -> Finding:
    finding_id = ids.make("finding", year, account, code, *subject)
    return Finding(finding_id, account, code, ", ".join(subject), reason)
