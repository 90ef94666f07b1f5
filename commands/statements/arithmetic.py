"""A location's payout in steps that a reader can follow, down to the lines that were issued."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

from commands.statements import wording
from commands.statements.closes import ContractYear
from ledger.calendar import Month
from ledger.errors import counted
from ledger.events import LineType
from ledger.facts import Kind
from ledger.units import ZERO, number
from projections.settlement.terms.charges import Payable, accrued
from projections.tracing import to_cents

LINE_NAMES = {
    LineType.CATCH_UP: "Catch-up for earlier months",
    LineType.ADJUSTMENT: "Adjustment to earlier months",
}
_CHARGES = {
    Kind.PAI: "non-performance in the emergency intervals of",
    Kind.NON_PAI: "non-performance in",
    Kind.EVENT_PENALTY: "the compliance penalty for",
}


class Step(NamedTuple):
    what: str
    how: str
    amount: Decimal
    role: Literal["part", "sum", "line"] = "part"
    """A `line` is as it was issued."""


def steps(
    year: ContractYear | None, month: Month, issued: Mapping[LineType, Decimal], earlier: Decimal
) -> list[Step]:
    """`earlier` is what earlier statements issued. With no year, the contract is gone."""
    before = ZERO if year is None else year.payout.due(month, month.plus(-1))
    found = [] if year is None else [*_payout(year), *_this_month(year, month, issued)]
    return [*found, *_earlier_months(month, issued, before, earlier)]


def _payout(year: ContractYear) -> Iterator[Step]:
    contract, payout = year.contract, year.payout
    if not contract.share:
        yield Step("Your payout for the year", "Your contract's share is 0%.", ZERO, "sum")
        return
    yield from _value(year)
    earned = contract.share * payout.value
    yield Step("Your share", f"{wording.percent(contract.share)} of the value", to_cents(earned))
    parts = [*_performance(year, earned), *_passed_through(year)]
    left = to_cents(earned) + _sum(parts)
    if left < 0 and not payout.amount:
        parts.append(Step("Not charged to you", "A year's payout is never below zero.", -left))
    yield from parts
    yield from _rounding(payout.amount - to_cents(earned) - _sum(parts))
    yield Step("Your payout for the year", "", payout.amount, "sum")


def _value(year: ContractYear) -> Iterator[Step]:
    whose = "the capacity price" if year.contract.price is None else "your contract's price"
    parts = [
        Step(
            wording.days(one.days),
            f"{wording.quantity(one.kw / 1000, 'MW', 7)} committed{' on average' * one.is_mean} × "
            f"{number(year.ucap_factor, 6)} (accreditation factor) × {wording.price(one.price)} "
            f"({whose}) × {counted(one.days.length, 'day')}",
            to_cents(one.value),
        )
        for one in year.periods
    ]
    value, how = to_cents(year.payout.value), ""
    if not parts:
        how = "It has no commitment."
    elif len(parts) == 1:
        how = f"{parts[0].how}, {parts[0].what}"
    else:
        yield from (*parts, *_rounding(value - _sum(parts)))
    yield Step("The location's value for the year", how, value, "sum")


def _performance(year: ContractYear, share: Decimal) -> Iterator[Step]:
    payout = year.payout
    if not year.contract.by_performance:
        return
    how = "It has owed nothing in any dispatch or test, so you keep all of your share."
    if payout.owed_kwh:
        kept = "all" if payout.performance == 1 else wording.percent(payout.performance)
        how = (
            f"It delivered {wording.quantity(payout.delivered_kwh, 'kWh')} of the "
            f"{wording.quantity(payout.owed_kwh, 'kWh')} owed, so you keep {kept} of your share."
        )
    yield Step("Less for performance", how, to_cents(share * payout.performance) - to_cents(share))


def _passed_through(year: ContractYear) -> Iterator[Step]:
    if not (share := year.contract.pass_through):
        return
    each = "; ".join(f"{wording.amount(c.amount)} for {_reason(c.charge)}" for c in year.charges)
    how = (
        f"{wording.percent(share)} of the {wording.amount(year.payout.charges)} of charges that "
        f"fall on this location{f': {each}' if each else ''}"
    )
    yield Step("Less charges passed through", how, -to_cents(year.passed_through))


def _reason(charge: Payable) -> str:
    return f"{_CHARGES[charge.kind]} {charge.dispatch}" if charge.dispatch else "the failed test"


def _this_month(
    year: ContractYear, month: Month, issued: Mapping[LineType, Decimal]
) -> Iterator[Step]:
    payout, previous = year.payout, month.plus(-1)
    now, before = payout.due(month, month), payout.due(month, previous)
    how = ""
    if payout.amount and payout.value:
        so_far = accrued(payout.daily_values, month.last_day)
        how = (
            f"{wording.percent(so_far / payout.value)} of it, as that much of the value has accrued"
        )
    if before:
        yield Step(f"Earned by {wording.day(month.last_day)}", how, now)
        yield Step(f"Less earned by {wording.day(previous.last_day)}", "", -before)
    line = issued.get(LineType.CURRENT, ZERO)
    if not before and line != now:
        yield Step(f"Earned by {wording.day(month.last_day)}", how, now)
    yield from _as_issued(line - (now - before))
    yield Step(f"Payout for {wording.month(month)}", "" if before else how, line, "line")


def _earlier_months(
    month: Month, issued: Mapping[LineType, Decimal], earned: Decimal, earlier: Decimal
) -> Iterator[Step]:
    for kind in (kind for kind in LINE_NAMES if kind in issued):
        yield Step(f"Earned by {wording.day(month.plus(-1).last_day)}", "as now known", earned)
        yield Step("Less on your earlier statements", "", -earlier)
        yield from _as_issued(issued[kind] - (earned - earlier))
        yield Step(LINE_NAMES[kind], "", issued[kind], "line")


def _rounding(difference: Decimal) -> Iterator[Step]:
    if difference:
        yield Step("Rounding", "Only the result is rounded to the cent.", difference)


def _as_issued(difference: Decimal) -> Iterator[Step]:
    """A later release may work out another amount than the one that was issued."""
    if difference:
        how = "The calculation has changed since. The amount that was issued stands."
        yield Step("Difference from what was issued", how, difference)


def _sum(some: list[Step]) -> Decimal:
    return sum((step.amount for step in some), ZERO)
