"""Findings: things that happened, and are recorded, but break a rule or leave a doubt."""

from dataclasses import dataclass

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


class Findings:
    """Collects an account's findings, one for each code and subject."""

    def __init__(self, year: DeliveryYear, account: str | None) -> None:
        self._year, self._account = year, account
        self._found: dict[str, Finding] = {}

    def add(
        self, code: str, subject: tuple[str, ...], message: str, clause: Clause, *because: Ground
    ) -> Reason:
        """Note a finding. What comes back can be given as the ground of a number."""
        finding_id = ids.make("finding", self._year, self._account, code, *subject)
        reason = Reason(message, clause, because)
        finding = Finding(finding_id, self._account, code, ", ".join(subject), reason)
        return self._found.setdefault(finding_id, finding).reason

    def all(self) -> list[Finding]:
        return [self._found[key] for key in sorted(self._found)]
