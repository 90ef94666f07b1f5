"""One year's results at one position under one rulebook: stored where they can be, else computed.

An as-of query, a what-if and a replay all come down to this, and so to the one settlement.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import ClassVar

from ledger.calendar import DeliveryYear, Month
from ledger.events import Line, Statement
from ledger.facts import Commitment, Year
from projections.progress import track
from projections.readmodels import flaws
from projections.readmodels.changes import Changes, Stale
from projections.readmodels.loading import market_facts, seller_facts, year_row
from projections.readmodels.measurements import MeasurementTable
from projections.readmodels.measuring import measuring
from projections.readmodels.outcomes import Outcome, OutcomeTable, outcomes_of
from projections.readmodels.rows import Row, charge_rows, finding_rows
from projections.readmodels.view import IssuedLines, View
from projections.rulebooks import Rulebook
from projections.settlement import billing, seller
from projections.settlement.customers.payouts import Payout
from projections.settlement.customers.revenue import revenues
from projections.settlement.market import sharing
from projections.settlement.measuring.measurement import Measurements
from projections.settlement.measuring.requests import Request
from projections.settlement.seller import Settled
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.inputs import MarketFacts, SellerFacts
from projections.settlement.to_measure import requests_of

WhatIf = Callable[[str], Rulebook | None]
"""Gives another rulebook for a year, or None to leave it under its own."""


def awaited_months(rows: dict[str, list[Row]]) -> dict[str, list[str]]:
    return {name: [str(row["month"]) for row in own] for name, own in rows.items()}


class YearResults:
    has_history: ClassVar = True
    """Whether it can be had at any earlier position too."""

    def __init__(self, view: View, year: str, what_if: WhatIf | None = None) -> None:
        self.view, self.name, self.year = view, year, DeliveryYear.parse(year)
        year_row(view, year)
        self._what_if, self._rulebook = what_if, what_if(year) if what_if else None
        self.is_what_if = self._rulebook is not None
        self._table = OutcomeTable(view.connection, year)
        self._measurements = MeasurementTable(view.connection, year, view.head)
        self._computed: dict[str, Outcome | None] = {}

    @cached_property
    def facts(self) -> MarketFacts:
        facts = market_facts(self.view, self.name, self._rulebook)
        rules = facts.rulebook.rules
        if rules.non_pai_charge != "withholding" or not rules.withholding_carries:
            return facts
        earlier = self.earlier
        if earlier is None or earlier.facts.rulebook.rules.non_pai_charge != "withholding":
            return facts
        return replace(facts, carried={one.seller: one.carried for one in earlier.contributions})

    @cached_property
    def earlier(self) -> "YearResults | None":
        """The year before, if the ledger has it. A what-if applies to it too."""
        name = str(self.year.plus(-1))
        return self._another(self.view, name) if self.view.find(Year, name) else None

    @cached_property
    def sellers(self) -> list[str]:
        return sorted(self.view.sellers(self.name))

    @property
    def is_stored(self) -> bool:
        return not self.is_what_if and self.view.position == self.view.head

    def at(self, position: int) -> "YearResults":
        return self._another(self.view.at(position), self.name)

    def _another(self, view: View, year: str) -> "YearResults":
        return YearResults(view, year, self._what_if)

    def under(self, rulebook: Rulebook) -> "YearResults":
        """The same with another rulebook for this year alone."""
        others = self._what_if or (lambda _: None)
        return YearResults(
            self.view, self.name, lambda y: rulebook if y == self.name else others(y)
        )

    def facts_of(self, name: str) -> SellerFacts:
        return seller_facts(self.view, self.facts, name)

    def measurements(
        self, facts: SellerFacts, requests: Sequence[Request] | None = None
    ) -> Measurements:
        """A seller's measurements: by default, those that settling its year asks for."""
        requests = requests_of(facts) if requests is None else requests
        found = measuring(self.view, facts, requests, self._measurements.of(facts.seller))
        return found.rest.measured(found.locations)

    def settle(self, name: str) -> Settled:
        facts = self.facts_of(name)
        return seller.settle(facts, self.measurements(facts))

    def each_settled(self, account: str | None = None) -> Iterator[Settled]:
        """The whole working of each seller in turn, from its stored measurements."""
        names = [name for name in self.sellers if account in (None, name)]
        return map(self.settle, track(names, f"Settling {self.name}"))

    def rows(self, part: str, account: str | None = None) -> list[Row]:
        found = self.rows_by_seller(part, account)
        return [row for name in sorted(found) for row in found[name]]

    def rows_by_seller(self, part: str, account: str | None = None) -> dict[str, list[Row]]:
        found = {} if self.is_what_if else self._table.rows(part, account)
        if self.is_stored:
            return found
        found = {name: rows for name, rows in found.items() if name in self.sellers}
        return found | {name: one.rows(part) for name, one in self._outcomes(account).items()}

    @cached_property
    def contributions(self) -> list[Contribution]:
        found = {} if self.is_what_if else self._table.contributions()
        found |= {name: outcome.contribution for name, outcome in self._outcomes().items()}
        return [found[name] for name in self.sellers]

    @cached_property
    def payables(self) -> list[Payable]:
        """Every charge, credit and distribution, with its schedule."""
        own = [charge for contribution in self.contributions for charge in contribution.charges]
        return [*own, *sharing.settle(self.facts, self.contributions)]

    def charges(self, account: str | None = None) -> list[Row]:
        if self.is_stored:
            rows = self._table.charges(**({} if account is None else {"account": account}))
        else:
            rows = charge_rows(one for one in self.payables if account in (None, one.account))
        return sorted(rows, key=lambda r: (r["kind"] == "distribution", r["account"], r["id"]))

    def revenues(self) -> list[Payable]:
        return [*revenues(self.facts.year, self.view.find(Commitment, self.name))]

    def payouts(self, account: str | None = None) -> dict[str, list[Payout]]:
        """Those of each seller that has contracts."""
        found = {} if self.is_what_if else self._table.payouts(account)
        found |= {name: outcome.payouts for name, outcome in self._outcomes(account).items()}
        return {name: found[name] for name in self.sellers if found.get(name)}

    def location_years(self, account: str | None = None) -> Iterator[Payout]:
        """The same for every seller, since a location has a value and a record in any case."""
        kept = self.payouts(account)
        for name in (name for name in self.sellers if account in (None, name)):
            yield from kept.get(name) or self.settle(name).payouts

    def lines(self, statement: Statement, month: Month, billed: Iterable[Line]) -> list[Line]:
        """What closing a month on these results would issue, after some earlier lines."""
        if statement is Statement.PAYOUTS:
            return billing.statement(month, chain(*self.payouts().values()), billed)
        due = self.payables if statement is Statement.CHARGES else self.revenues()
        return billing.statement(month, due, billed)

    def statements(
        self, statement: Statement = Statement.CHARGES, seller: str | None = None
    ) -> Iterator[IssuedLines]:
        """Each closed month as issued or, in a what-if, as it would have been on what was known."""
        if not self.is_what_if:
            yield from self.view.issued(self.name, statement, seller)
            return
        billed: list[Line] = []
        for position, close in self.view.statements(self.name):
            if close.issued(statement):
                month = Month.parse(close.month)
                lines = self.at(close.computed_at).lines(statement, month, billed)
                billed += lines
                yield IssuedLines(position, month, lines)

    def findings(self, account: str | None = None) -> list[Row]:
        general, flawed = (self.rows_by_seller(part, account) for part in ("findings", flaws.PART))
        rows = [*finding_rows(sharing.findings(self.facts))]
        for name in sorted({*general, *flawed}):
            own = [*general.get(name, ()), *flaws.finding_rows(self.name, flawed.get(name, ()))]
            rows += sorted(own, key=lambda row: str(row["id"]))
        return rows

    @cached_property
    def _unstored(self) -> dict[str, bool]:
        """The sellers whose stored results may not hold, and whether more than readings differ."""
        if self.is_what_if or self.is_stored:
            return dict.fromkeys(self.sellers if self.is_what_if else (), True)
        head = self.view.at(self.view.head)
        stale = Changes.between(self.view, head).stale(self.view, head).get(self.name, Stale())
        changed = stale.among(awaited_months(self._table.rows("awaiting")))
        return {name: changed[name] for name in self.sellers if name in changed}

    def _outcomes(self, account: str | None = None) -> dict[str, Outcome]:
        """The results that differ from the stored ones."""
        names = [name for name in self._unstored if account in (None, name)]
        lacking = {name: self._unstored[name] for name in names if name not in self._computed}
        outcomes = outcomes_of(self.view, self.facts, lacking, self._measurements.of)
        self._computed |= dict.fromkeys(lacking) | {one.seller: one for one in outcomes}
        return {name: outcome for name in names if (outcome := self._computed[name])}
