"""Rows of text, as reports give them and the read models keep them."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from ledger.units import ZERO, money
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.findings import Finding

Row = dict[str, str | None]


def figure(row: Row, column: str) -> Decimal:
    """A row's number. A column that does not apply counts as zero."""
    return Decimal(row[column] or 0)


def summed(rows: Iterable[Row], column: str = "amount") -> Decimal:
    return sum((figure(row, column) for row in rows), ZERO)


def flag(value: bool) -> str:
    return "yes" if value else "no"


def optional(write: Callable[[Decimal], str], value: Decimal | None) -> str | None:
    return None if value is None else write(value)


def charge_row(charge: Payable) -> Row:
    return {
        "id": charge.id,
        "account": charge.account,
        "kind": str(charge.kind),
        "zone": charge.zone,
        "product": charge.product and str(charge.product),
        "resource": charge.resource,
        "dispatch": charge.dispatch,
        "amount": money(charge.amount),
    }


def charge_rows(charges: Iterable[Payable]) -> list[Row]:
    return [charge_row(charge) for charge in charges if charge.amount]


def payee(payout: str) -> Row:
    """The location and the customer that a payout's id names."""
    location, *customer = ids.parse(payout).rest
    return {"customer": next(iter(customer), None), "location": location}


def finding_rows(findings: Iterable[Finding]) -> Iterator[Row]:
    for finding in findings:
        yield {
            "id": finding.id,
            "account": finding.account,
            "code": finding.code,
            "subject": finding.subject,
            "message": finding.reason.message,
            "clause": str(finding.reason.clause),
            "assumed": flag(finding.reason.clause.assumed),
        }
