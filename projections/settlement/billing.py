"""Statements: what each charge puts on a month's bill (rules 9.2 and 9.3)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ledger.calendar import Month
from ledger.events import Line, LineType, Statement
from ledger.grouping import grouped
from ledger.units import ZERO, exact
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import Clause, Quantity, Reason, assumed, bookkeeping, stated, total


class _Names(NamedTuple):
    """What the steps of a line are called, and whose rule they are."""

    noun: str
    due: Quantity
    billed: Quantity
    lines: Mapping[LineType, Quantity]
    first_billable: Clause


_OF_A_CHARGE = _Names(
    "charge",
    Quantity("due", "$", assumed("9.3")),
    Quantity("billed so far", "$", assumed("9.3")),
    {
        LineType.CURRENT: Quantity("current line", "$", assumed("9.3", f"{TARIFF_11A}(d)")),
        LineType.CATCH_UP: Quantity("lump-sum catch-up", "$", stated("9.3", f"{TARIFF_11A}(d)")),
        LineType.ADJUSTMENT: Quantity("adjustment", "$", assumed("9.3")),
    },
    assumed("9.2"),
)


@cache
def _names(kind: str) -> _Names:
    """Revenue and payouts are billed in the same way, but by no rule of PJM's."""
    if Statement.of(kind) is Statement.CHARGES:
        return _OF_A_CHARGE
    _, due, billed, lines, _ = _OF_A_CHARGE
    clause = bookkeeping("11.6")
    own = {line: quantity._replace(clause=clause) for line, quantity in lines.items()}
    return _Names(kind, due._replace(clause=clause), billed._replace(clause=clause), own, clause)


@exact()
def statement(month: Month, charges: Iterable[Payable], billed: Iterable[Line]) -> list[Line]:
    """The month's lines, given every line of the year's earlier statements."""
    standing: Mapping[str, Payable] = {charge.id: charge for charge in charges}
    history = grouped(billed, lambda line: line.charge)
    lines = []
    for charge_id in sorted({*standing, *history}):
        charge, earlier = standing.get(charge_id), history[charge_id]
        about = charge or earlier[0]
        lines += [
            Line(charge_id, about.account, about.kind, line, amount)
            for line, amount in amounts(month, about.kind, charge, [one.amount for one in earlier])
            if amount
        ]
    return lines


def amounts(
    month: Month, kind: str, charge: Payable | None, billed: Sequence[Decimal]
) -> Iterator[tuple[LineType, Decimal]]:
    """One charge's line for the month itself, and its line for all earlier months."""
    previous, names = month.plus(-1), _names(kind)
    if charge is not None and charge.billable is not None and charge.billable <= month:
        why = [Reason(f"It is first billable in {charge.billable}.", names.first_billable)]
        now = names.due(charge.due(month, month), "through", month)
        before = names.due(charge.due(month, previous), "through", previous)
    else:
        state = "no longer arises" if charge is None else "is not billable in this month"
        grounds = [] if charge is None else [charge.amount]
        why = [Reason(f"The {names.noun} {state}.", names.due.clause, grounds)]
        now = before = names.due(ZERO)
    yield LineType.CURRENT, names.lines[LineType.CURRENT](now - before, month, because=why)
    line = LineType.ADJUSTMENT if billed else LineType.CATCH_UP
    yield line, names.lines[line](before - names.billed(total(billed)), month, because=why)
