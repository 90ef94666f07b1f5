"""Statements: what each charge puts on a month's bill (rules 9.2 and 9.3)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from ledger.calendar import Month
from ledger.events import Line, LineType
from ledger.grouping import grouped
from ledger.units import ZERO, exact
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import Quantity, Reason, assumed, stated, total

DUE = Quantity("due", "$", assumed("9.3"))
BILLED = Quantity("billed so far", "$", assumed("9.3"))
LINES = {
    LineType.CURRENT: Quantity("current line", "$", assumed("9.3", f"{TARIFF_11A}(d)")),
    LineType.CATCH_UP: Quantity("lump-sum catch-up", "$", stated("9.3", f"{TARIFF_11A}(d)")),
    LineType.ADJUSTMENT: Quantity("adjustment", "$", assumed("9.3")),
}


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
            for line, amount in amounts(month, charge, [one.amount for one in earlier])
            if amount
        ]
    return lines


def amounts(
    month: Month, charge: Payable | None, billed: Sequence[Decimal]
) -> Iterator[tuple[LineType, Decimal]]:
    """One charge's line for the month itself, and its line for all earlier months."""
    previous = month.plus(-1)
    if charge is not None and charge.billable is not None and charge.billable <= month:
        why = [Reason(f"It is first billable in {charge.billable}.", assumed("9.2"))]
        now = DUE(charge.due(month, month), "through", month)
        before = DUE(charge.due(month, previous), "through", previous)
    else:
        state = "no longer arises" if charge is None else "is not billable in this month"
        grounds = [] if charge is None else [charge.amount]
        why = [Reason(f"The charge {state}.", assumed("9.3"), grounds)]
        now = before = DUE(ZERO)
    yield LineType.CURRENT, LINES[LineType.CURRENT](now - before, month, because=why)
    line = LineType.ADJUSTMENT if billed else LineType.CATCH_UP
    yield line, LINES[line](before - BILLED(total(billed)), month, because=why)
