"""What more hours of dispatch would cost. It is a scenario, and records nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from ledger.calendar import day_of
from ledger.errors import counted
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import ONE, ZERO, money, number
from projections.readmodels.rows import Row, flag
from projections.reports.exposure_settings import asked
from projections.reports.query import Query, report
from projections.settlement.customers.payouts import performance
from projections.settlement.dispatching.nonperformance import Balance
from projections.settlement.market.distribution import by_largest_remainder
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.scenario import Scenario, imagined
from projections.settlement.seller import Settled
from projections.tracing import total


@report(
    "exposure",
    "scenario account (zone) resource rulebook (pai) first_day last_day hours performance "
    "(locations_unproven) locations_implausible added_charge test_change on_customers on_seller "
    "stop_loss_left hours_to_limit",
    settings="hours pai performance zone from length on",
)
def exposure(query: Query) -> Iterator[Row]:
    """A scenario: what more hours of dispatch would cost each resource, at each location's
    performance so far or at one that you set. Nothing is recorded.

    A dispatch can also excuse a failed test, which is `test_change`. Credits are left out, since
    they depend on other sellers.
    """
    scenario, assumed = asked(query)
    for now in query.results.each_settled(query.account):
        spans = scenario.spans(now.terms.facts, now.terms.year.span)
        record = _Record(now, assumed)
        called = [one for one in now.resources if scenario.zone in (None, one.zone)]
        days = [day_of(span.start) for span in spans]
        change = _Change(now, imagined(now, scenario, spans, record.performances), called, days)
        about: Row = {
            "scenario": _label(scenario, assumed),
            "account": now.terms.seller,
            "rulebook": query.results.facts.rulebook.name,
            "pai": flag(scenario.in_pai),
            "first_day": str(days[0]),
            "last_day": str(days[-1]),
        }
        for resource in called:
            yield about | change.of(resource) | record.caveats(change.locations(resource))


def _label(scenario: Scenario, assumed: Decimal | None) -> str:
    how = "performance so far" if assumed is None else f"{number(assumed * 100, 4)}% performance"
    where = "in a PAI" if scenario.in_pai else "outside a PAI"
    return f"{counted(scenario.hours, 'more hour')} {where}, at {how}"


class _Record:
    """Each location's performance so far, unless one is assumed. A dead meter would pass for a
    perfect performer, so a day with an implausible load counts as nothing delivered."""

    def __init__(self, now: Settled, assumed: Decimal | None) -> None:
        self.performances: dict[str, Decimal] = {}
        self._unproven, self._implausible = set[str](), set[str]()
        if assumed is not None:
            self.performances = dict.fromkeys(now.payouts.names, assumed)
            return
        for name in now.payouts.names:
            own = now.payouts.deliveries[name]
            believed = [one for one in own if not one.is_doubtful]
            owed_kwh = total([one.owed_kwh for one in own])
            delivered_kwh = total([one.delivered_kwh for one in believed])
            self.performances[name] = performance(owed_kwh, delivered_kwh, name)
            if not owed_kwh:
                self._unproven.add(name)
            elif len(believed) < len(own):
                self._implausible.add(name)

    def caveats(self, names: set[str]) -> Row:
        counts = {"locations_unproven": self._unproven, "locations_implausible": self._implausible}
        return {
            column: str(n) if (n := len(some & names)) else None for column, some in counts.items()
        }


class _Change:
    """How a seller's year with the imagined dispatches differs from its year now."""

    def __init__(
        self, now: Settled, then: Settled, called: Sequence[Resource], days: Sequence[date]
    ) -> None:
        self._now, self._then = now, then
        recorded = now.terms.first_rows
        self._responses = grouped(
            (one for one in then.responses if one.dispatch not in recorded),
            lambda one: one.resource.name,
        )
        self._added: dict[str | None, Decimal] = defaultdict(Decimal)
        self._tests: dict[str, Decimal] = defaultdict(Decimal)
        self._borne: dict[str, Decimal] = defaultdict(Decimal)
        self._bearers = _bearers(now, called, days)
        for sign, settled in ((-1, now), (1, then)):
            self._add(sign, settled)

    def _add(self, sign: int, settled: Settled) -> None:
        for charge in settled.contribution.charges:
            if charge.kind not in (Kind.TEST_FAILURE, Kind.BONUS):
                self._added[charge.resource] += sign * charge.amount
        for verdict in settled.verdicts:
            for name, amount in _by_revenue(verdict.charge.amount, verdict.group.resources):
                self._tests[name] += sign * amount
        for resource, names in self._bearers.items() if settled.terms.facts.contracts else ():
            self._borne[resource] -= sign * sum(settled.payouts.of(name).amount for name in names)

    def locations(self, resource: Resource) -> set[str]:
        """Those of a resource that the imagined dispatches measure."""
        each = (one for response in self._responses[resource.name] for one in response.counted())
        return {own.location.name for reduction in each for own in reduction.locations}

    def of(self, resource: Resource) -> Row:
        name, responses = resource.name, self._responses[resource.name]
        hours = len({hour for one in responses for hour in one.curtailment.hours})
        owed = sum((kw for one in responses for kw in one.committed_kw()), ZERO)
        delivered = sum((kw for one in responses for kw in one.reductions_kw), ZERO)
        added, test, borne = self._added[name], self._tests[name], self._borne[name]
        row: Row = {
            "zone": resource.zone,
            "resource": name,
            "hours": str(hours),
            "performance": number(delivered / owed) if owed else None,
            "added_charge": money(added),
            "test_change": money(test),
            "on_customers": money(borne),
            "on_seller": money(added + test - borne),
        }
        before, after = (_balance(one, name) for one in (self._now, self._then))
        if before is None or after is None:
            return row
        assessed = after.charged + after.waived - before.charged - before.waived
        to_limit = number(before.remaining * hours / assessed, 1) if assessed > 0 else None
        return row | {"stop_loss_left": money(after.remaining), "hours_to_limit": to_limit}


def _bearers(
    now: Settled, called: Sequence[Resource], days: Sequence[date]
) -> dict[str, list[str]]:
    """Each called resource's locations. One that moves counts where it is on most of the days."""
    found: dict[str, list[str]] = defaultdict(list)
    for name, committed in now.payouts.commitments.items():
        if stays := [one for one in committed if one.resource in called]:
            stay = max(stays, key=lambda one: (sum(map(one.days.includes, days)), one.days))
            found[stay.resource.name].append(name)
    return found


def _balance(settled: Settled, resource: str) -> Balance | None:
    return next((b for b in settled.balances if (b.resource, b.dispatch) == (resource, None)), None)


def _by_revenue(amount: Decimal, resources: Sequence[Resource]) -> Iterable[tuple[str, Decimal]]:
    """A test's charge is its group's, which may have several resources."""
    whole = sum(one.revenue for one in resources)
    fractions = {r.name: r.revenue / whole if whole else ONE / len(resources) for r in resources}
    return by_largest_remainder(amount, fractions).items()
