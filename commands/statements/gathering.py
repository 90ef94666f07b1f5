"""Gathers a closed month's statements from the ledger as it stood at that close."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from commands.statements import arithmetic, causes
from commands.statements.causes import Cause
from commands.statements.closes import ContractYear, contract_years
from commands.statements.statement import CustomerStatement, LocationPart
from ledger.calendar import EPT, Month
from ledger.errors import Forbidden, NotFound, Refused, listed, suggestion
from ledger.events import Line, LineType, MonthClosed, Statement
from ledger.facts import Contract, Location, Year
from ledger.grouping import grouped
from ledger.standing import sellers_of
from ledger.units import ZERO, exact
from projections.progress import track
from projections.readmodels.event_days import EventDay, Sitting, with_loads
from projections.readmodels.loading import year_row
from projections.readmodels.rows import payee
from projections.readmodels.view import View
from projections.readmodels.year import YearResults
from projections.reports.query import Query

_LOCATIONS_AT_A_TIME = 200


class _Payee(NamedTuple):
    customer: str
    location: str


@dataclass(frozen=True)
class _Close:
    """One month's close, and the way to what was known at it."""

    query: Query
    year: str
    month: Month

    @cached_property
    def position(self) -> int:
        return self.query.view.closings(self.year)[self.month]

    @cached_property
    def event(self) -> MonthClosed:
        event = self.query.view.events[self.position]
        assert isinstance(event, MonthClosed)
        return event

    @cached_property
    def day(self) -> date:
        recorded_at = self.query.view.entry(self.position).recorded_at
        return datetime.fromisoformat(recorded_at).astimezone(EPT).date()

    @property
    def is_past_may(self) -> bool:
        """Such a month earns nothing, and can only put earlier ones right."""
        return self.month.first_day > self.results.year.span.last

    @cached_property
    def results(self) -> YearResults:
        known = self.query.view.at(self.event.computed_at)
        return replace(self.query, view=known).results_of(self.year)

    @cached_property
    def previous(self) -> "_Close | None":
        """None if it issued no payouts, or if there is none."""
        close = replace(self, month=self.month.plus(-1))
        exists = close.month in self.query.view.closings(self.year)
        return close if exists and close.event.issued(Statement.PAYOUTS) else None

    def contract_years(self, seller: str, wanted: Iterable[_Payee]) -> dict[_Payee, ContractYear]:
        """Of those that were under contract. A location has one customer at most."""
        if not (payees := set(wanted)) or seller not in self.results.sellers:
            return {}
        facts = self.results.facts_of(seller)
        contracts = [row for row in facts.contracts if (row.customer, row.location) in payees]
        years = contract_years(self.results, facts, contracts)
        return {_Payee(one.contract.customer, name): one for name, one in years.items()}


@exact()
def gather(
    query: Query, month: Month, seller: str | None, customer: str | None
) -> list[CustomerStatement]:
    """For each customer that has a line in a month or, until May, had a contract at its close."""
    if query.only_for is not None and seller not in (None, query.only_for):
        raise Forbidden("A seller may read only the statements of its own customers.")
    seller = query.only_for or seller
    close = _Close(query, _year_of(query.view, month, query.named_year), month)
    if not close.event.issued(Statement.PAYOUTS):
        raise Refused(
            f"{month} was closed by an earlier release, which issued no payout lines, so it has no "
            "customer statements. The next month that you close brings its payouts as a catch-up."
        )
    issued = _issued(close, seller)
    found = [
        statement
        for name in sorted(_sellers(close, customer) | {line.account for line in issued[month]})
        if seller in (None, name)
        for statement in _of_seller(close, name, customer, issued)
    ]
    if not found:
        raise _nothing_for(close, seller, customer)
    return found


def _year_of(view: View, month: Month, named: str | None) -> str:
    """A year's months go on past May, so two years can have closed the same one."""
    rows = view.find(Year) if named is None else [year_row(view, named)]
    closings = {row.delivery_year: view.closings(row.delivery_year) for row in rows}
    years = [year for year, months in closings.items() if month in months]
    if len(years) > 1:
        raise Refused(f"{month} is closed for {listed(years)}. Give --year.")
    if not years:
        spans = [f"{min(own)} to {max(own)} for {year}" for year, own in closings.items() if own]
        closed = f"Closed are {listed(spans)}." if spans else "No month is closed yet."
        raise NotFound(f"{month} is not closed, and only a closed month has statements. {closed}")
    return years[0]


def _issued(close: _Close, seller: str | None) -> dict[Month, list[Line]]:
    """The payout lines of each month up to the close."""
    found: dict[Month, list[Line]] = {close.month: []}
    view = close.query.view.at(close.position)
    for _, month, lines in view.issued(close.year, Statement.PAYOUTS, seller):
        found.setdefault(month, []).extend(lines)
    return found


def _sellers(close: _Close, customer: str | None) -> set[str]:
    """Those who may have a contract with a customer, or with any."""
    view = close.results.view
    contracts = view.find(Contract, close.year)
    names = {row.location for row in contracts if customer in (None, row.customer)}
    return sellers_of(view, Location, view.find(Location, close.year, names=names), close.year)


def _of_seller(
    close: _Close, seller: str, customer: str | None, issued: Mapping[Month, Sequence[Line]]
) -> Iterator[CustomerStatement]:
    lines, earlier = _by_payee(issued, close.month, seller, customer)
    contracts = close.results.view.find(Contract, close.year)
    held = (_Payee(c.customer, c.location) for c in contracts if customer in (None, c.customer))
    years = close.contract_years(seller, (k for k in held if k in lines or not close.is_past_may))
    revised = [key for key, own in lines.items() if own.keys() - {LineType.CURRENT}]
    before = _last_statements(close, seller, years)
    why = {key: _causes(close, before, key, years.get(key)) for key in revised}
    charted = {
        key.location: _to_chart(close.month, year, (before or {}).get(key), why.get(key, ()))
        for key, year in years.items()
    }
    days = _with_loads(close, charted)
    for name, keys in grouped(sorted({*years, *lines}), lambda key: key.customer).items():
        parts = [
            LocationPart(
                name=key.location,
                lines=(own := lines.get(key, {})),
                steps=arithmetic.steps(years.get(key), close.month, own, earlier.get(key, ZERO)),
                causes=why.get(key, ()),
                is_held=key in years,
                sittings=years[key].sittings if key in years else (),
                days=days[key.location] if key in years else (),
            )
            for key in keys
        ]
        yield CustomerStatement(
            seller=seller,
            customer=name,
            year=close.results.year,
            month=close.month,
            closed_on=close.day,
            locations=parts,
        )


def _by_payee(
    issued: Mapping[Month, Sequence[Line]], month: Month, seller: str, customer: str | None
) -> tuple[dict[_Payee, dict[LineType, Decimal]], dict[_Payee, Decimal]]:
    """The month's lines, and for the same payouts the sum of the earlier ones."""
    payees = {}
    for id in {line.charge for line in issued[month] if line.account == seller}:
        named = payee(id)
        if customer in (None, named["customer"]):
            payees[id] = _Payee(str(named["customer"]), str(named["location"]))
    lines: dict[_Payee, dict[LineType, Decimal]] = {key: {} for key in payees.values()}
    earlier = dict.fromkeys(lines, ZERO)
    for when, own in issued.items():
        for line in (line for line in own if line.charge in payees):
            if when == month:
                lines[payees[line.charge]][line.line] = line.amount
            else:
                earlier[payees[line.charge]] += line.amount
    return lines, earlier


def _last_statements(
    close: _Close, seller: str, payees: Iterable[_Payee]
) -> dict[_Payee, ContractYear] | None:
    """What the previous close knew. None if it issued no payouts, or the asker may not see it."""
    try:
        return close.previous.contract_years(seller, payees) if close.previous else None
    except Forbidden:
        return None


def _causes(
    close: _Close,
    before: Mapping[_Payee, ContractYear] | None,
    key: _Payee,
    year: ContractYear | None,
) -> list[Cause]:
    if year is None:
        return [causes.NO_LONGER_YOURS]
    if before is None:
        return [causes.FIRST_PAYOUTS if close.previous is None else causes.CORRECTED]
    return causes.between(before[key], year) if key in before else [causes.NOW_YOURS]


def _to_chart(
    month: Month, year: ContractYear, before: ContractYear | None, why: Iterable[Cause]
) -> list[Sitting]:
    """The month's own events, those behind an adjustment, and earlier ones not yet shown so."""
    behind = {id(cause.sitting) for cause in why}
    changed = year.sittings if before is None else [c.sitting for c in causes.events(before, year)]
    unseen = {id(one) for one in changed if one and Month.of(one.curtailment.day) < month}
    also = behind | unseen
    return [
        one for one in year.sittings if Month.of(one.curtailment.day) == month or id(one) in also
    ]


def _with_loads(close: _Close, charted: Mapping[str, list[Sitting]]) -> dict[str, list[EventDay]]:
    found: list[EventDay] = []
    each = iter(track([*charted.values()], "Reading loads"))
    while some := [*islice(each, _LOCATIONS_AT_A_TIME)]:
        found += with_loads(close.results.view, [one for own in some for one in own])
    return grouped(found, lambda day: day.sitting.row.location)


def _nothing_for(close: _Close, seller: str | None, customer: str | None) -> NotFound:
    results, when = close.results, f"when {close.month} was closed"
    if seller is not None and seller not in results.sellers:
        hint = suggestion(seller, () if close.query.only_for else results.sellers)
        return NotFound(f"There was no seller {seller} {when}.{hint}")
    if close.is_past_may:
        whose = "no payout" if customer is None else f"no payout of {customer}"
        return NotFound(
            f"{close.month} is after the end of {close.year}, and its close adjusted {whose}, so "
            "there is no statement to send."
        )
    if customer is None:
        return NotFound(
            f"{seller or 'The ledger'} had no contract {when}, so there is no one to send a "
            "statement to. Record the table contracts, and the next close brings a catch-up."
        )
    sellers = (name for name in results.sellers if seller in (None, name))
    known = {row.customer for name in sellers for row in results.facts_of(name).contracts}
    return NotFound(
        f"{customer} had no contract {when}, and has no line in it.{suggestion(customer, known)}"
    )
