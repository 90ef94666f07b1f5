"""What an id names, in a recorded settlement of as little as it depends on."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

from ledger.events import Statement
from ledger.facts import Kind
from ledger.units import ZERO
from projections.explanations import absent
from projections.explanations.recording import MARKET_WIDE, RecordedSeller, traced_payables
from projections.explanations.scope import narrowed
from projections.explanations.shortfalls import by_location
from projections.explanations.steps import Blame
from projections.readmodels.year import YearResults
from projections.settlement.customers.attribution import attributed
from projections.settlement.dispatching.nonperformance import REMAINING
from projections.settlement.market import sharing
from projections.settlement.portfolio import commitments
from projections.settlement.seller import Settled
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Charge, Instalments, Payable
from projections.settlement.terms.ids import Id
from projections.tracing import (
    Ground,
    Reason,
    assumed,
    recording,
    to_cents,
)


class Subject:
    def __init__(self, results: YearResults, wanted: Id) -> None:
        self._results, self._wanted = results, wanted

    def root(self) -> Ground | None:
        results, wanted = self._results, self._wanted
        match wanted.prefix:
            case ("daily", day):
                return self._daily(day)
            case ("attribution", location):
                return self._attributed(location or None)
        if wanted.what in (*MARKET_WIDE, Kind.PAYOUT) and self.payable:
            return self.payable.amount
        if wanted.what == "finding" and not wanted.account:
            findings = sharing.findings(results.facts)
            return next((one.reason for one in findings if one.id == wanted.base), None)
        if wanted.account not in results.sellers:
            return None
        return next((ground for key, ground in self._explainable() if key == wanted.base), None)

    @cached_property
    def payable(self) -> Payable | None:
        wanted = self._wanted
        charges: Sequence[Payable]
        if wanted.what == Kind.PAYOUT:
            return self._payout()
        if self._is_a_sellers_own and wanted.what != Kind.REVENUE:
            charges = self._settled.contribution.charges
        else:
            charges = traced_payables(self._results, wanted.account, wanted.what)
        return next((charge for charge in charges if charge.id == wanted.base), None)

    def blame(self) -> Blame | None:
        """The locations that fell short, for a charge that they bear or the test behind it."""
        wanted = self._wanted
        if not self._is_a_sellers_own or wanted.prefix[:1] == ("attribution",):
            return None
        if Statement.of(wanted.what) is not Statement.CHARGES:
            return None
        tested = (one.charge for one in self._settled.verdicts if one.id == wanted.base)
        if (charge := next(tested, self.payable)) is None or not charge.amount:
            return None
        with recording():
            return by_location(charge, self._settled.locations.behind(charge))

    @property
    def _is_a_sellers_own(self) -> bool:
        wanted = self._wanted
        return wanted.what not in MARKET_WIDE and wanted.account in self._results.sellers

    @cached_property
    def _seller(self) -> RecordedSeller:
        return RecordedSeller(self._results, self._wanted.account)

    @cached_property
    def _settled(self) -> Settled:
        with recording(False):
            facts = narrowed(self._results, self._seller.facts, self._wanted)
        return self._seller.settled(facts)

    def _explainable(self) -> Iterator[tuple[str, Ground]]:
        settled, wanted = self._settled, self._wanted
        yield from ((charge.id, charge.amount) for charge in settled.contribution.charges)
        yield from _decisions(settled)
        if wanted.what == "finding":
            yield from ((finding.id, finding.reason) for finding in settled.findings.all())
        for response in settled.responses if wanted.what == "position" else ():
            for performance in response.performances:
                if (response.dispatch, performance.registration.name) == wanted.rest:
                    yield wanted.base, performance.position(with_allocation=True)[-1]
        if wanted.what.endswith("_shortfall") and wanted.rest:
            for delivery in settled.locations.deliveries(wanted.rest[0]):
                yield delivery.id(settled.terms), delivery.shortfall_kwh
        if wanted.what == "comparison":
            yield from self._comparisons()
        yield from absent.charges_that_do_not_arise(settled, wanted)
        yield from absent.others_that_do_not_arise(settled, wanted)

    def _comparisons(self) -> Iterator[tuple[str, Ground]]:
        terms = self._settled.terms
        for reduction in self._settled.counted():
            curtailment = reduction.curtailment
            for location, _, _ in reduction.locations:
                if (subject := (curtailment.name, location.name)) == self._wanted.rest[:2]:
                    one = self._seller.traced(location.key, curtailment.timing)
                    for hour, kw in zip(curtailment.hours, one.comparisons_kw or (), strict=False):
                        if (ground := one.no_comparison if kw is None else kw) is not None:
                            yield terms.id("comparison", *subject, ids.of_hour(hour)), ground

    def _payout(self) -> Payable | None:
        """An id that names no customer stands for the location's, whoever that is."""
        wanted = self._wanted
        if not (self._is_a_sellers_own and wanted.rest):
            return None
        location, *customer = wanted.rest
        payouts = self._settled.around([location]).payouts
        payout = payouts.of(location) if location in payouts.names else None
        return payout if payout and customer in ([], [payout.customer]) else None

    def _attributed(self, location: str | None) -> Ground | None:
        if not isinstance(charge := self.payable, Charge):
            return None
        behind = self._settled.locations.behind(charge) if self._is_a_sellers_own else ()
        parts = attributed(charge, behind)
        return next((part.amount for part in parts if part.location == location), None)

    def _daily(self, text: str) -> Ground | None:
        try:
            day = date.fromisoformat(text)
        except ValueError:
            return None
        charge = self.payable if self._results.year.span.includes(day) else None
        if not isinstance(charge, Charge):
            return None
        if any(isinstance(part, Instalments) for part in charge.parts):
            message = "It falls due by the month, not the day."
            return absent.NO_CHARGE(
                ZERO, day, because=[Reason(message, assumed("9.1"), [charge.amount])]
            )
        return charge.on(day)


def _decisions(settled: Settled) -> Iterator[tuple[str, Ground]]:
    """The rows of the seller's other reports."""
    terms = settled.terms
    yield from ((ruling.id, ruling.reason) for ruling in settled.substitutions)
    for verdict in settled.verdicts:
        grounds = [verdict.shortfall_ucap_mw, verdict.rate]
        if verdict.exposure is not None:
            grounds = [verdict.shortfall_ucap_mw, verdict.exposure]
        elif verdict.standing is not None:
            grounds.append(verdict.standing.failing_share)
        message = f"The test status of {verdict.group.name} is {verdict.status}."
        yield verdict.id, Reason(message, assumed("8"), grounds)
        yield from ((ruling.id, ruling.reason) for ruling in verdict.rulings)
        for curtailment, results in verdict.standing.sittings if verdict.standing else ():
            for registration, result in results.items():
                yield terms.id("result", curtailment.name, registration.name), result.kw
    for resource in settled.resources:
        revenue = commitments.REVENUE(to_cents(resource.revenue), resource.name, "in cents")
        yield terms.id("revenue", resource.name), revenue
    for balance in settled.balances:
        grounds = [balance.charged, balance.waived]
        yield balance.id, REMAINING(balance.remaining, "of", balance.resource, because=grounds)
