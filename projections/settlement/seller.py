"""The second stage: a seller's year, each subject after those that it depends on."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ledger.grouping import grouped
from ledger.units import exact
from projections.settlement.customers import implausible, stakes
from projections.settlement.customers.attribution import Locations
from projections.settlement.customers.payouts import Payouts, review_contracts
from projections.settlement.dispatching import event_compliance, nonperformance, substitutions
from projections.settlement.dispatching.bonus import bonuses
from projections.settlement.dispatching.dispatches import Response, responses_of
from projections.settlement.dispatching.shortfalls import Netted, net_shortfalls
from projections.settlement.measuring.measurement import Measurements
from projections.settlement.measuring.reduction import Reduction, Reductions
from projections.settlement.measuring.review import review
from projections.settlement.portfolio.commitments import Resource, deficiency_charge, resources_of
from projections.settlement.proposals import yearly_rate
from projections.settlement.proposals.withholding import withheld
from projections.settlement.terms.charges import Charge
from projections.settlement.terms.contribution import Claim, Contribution, Flow
from projections.settlement.terms.findings import Findings
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.settlement.testing.failure import Verdict, judge
from projections.settlement.testing.groups import Group, groups_of
from projections.settlement.testing.results import TestResults
from projections.settlement.testing.waiver import Doubt, doubt_about
from projections.tracing import recording, stated


@dataclass(frozen=True)
class Settled:
    terms: SellerTerms
    reductions: Reductions
    resources: list[Resource]
    calls: list[Response]
    """Every call on its registrations, also those with no assessed hour."""
    responses: list[Response]
    substitutions: list[substitutions.SubstitutionRuling]
    verdicts: list[Verdict]
    doubts: list[Doubt]
    netted: list[Netted]
    balances: list[nonperformance.Balance]
    contribution: Contribution
    measurements: Measurements

    @cached_property
    def findings(self) -> Findings:
        """Pricing implausible loads settles the year again, so it waits until it is asked for."""
        with exact(), recording(False):
            implausible.review(
                self.terms.findings,
                stakes.metered(self.responses, self.verdicts),
                self.contribution.charges,
                self.measurements,
                lambda other: settle(self.terms.facts, other).contribution.charges,
            )
        return self.terms.findings

    @cached_property
    def locations(self) -> Locations:
        return Locations(self.responses, self.verdicts)

    @cached_property
    def payouts(self) -> Payouts:
        return Payouts(self.terms, self.resources, self.locations, self.contribution.charges)

    def around(self, locations: Collection[str]) -> "Settled":
        """Only the resources that some locations are in, which are all that their figures need."""
        own = [
            resource
            for resource in self.resources
            if any(one.name in locations for r in resource.registrations for one in r.all_locations)
        ]
        return replace(
            self,
            resources=own,
            responses=[one for one in self.responses if one.resource in own],
            verdicts=[one for one in self.verdicts if set(own) & set(one.group.resources)],
        )

    def counted(self) -> Iterator[Reduction]:
        """Every reduction that counts: in dispatches, by substitutes, in tests and retests."""
        for response in self.responses:
            yield from response.counted()
        for verdict in self.verdicts:
            for _, results in verdict.standing.sittings if verdict.standing else ():
                yield from (result.reduction for result in results.values())


@exact()
def settle(
    facts: SellerFacts,
    measurements: Measurements,
    reductions_of: Callable[[SellerTerms, Measurements], Reductions] = Reductions,
) -> Settled:
    terms = SellerTerms(facts)
    reductions = reductions_of(terms, measurements)
    test_results = TestResults(terms, reductions)
    resources = resources_of(terms)
    charges = [deficiency_charge(terms, resource) for resource in resources]

    calls = responses_of(terms, reductions, resources)
    registrations = {
        registration.name: registration
        for resource in resources
        for registration in resource.registrations
    }
    rulings = substitutions.substitute(terms, reductions, registrations, calls)
    responses = [response for response in calls if response.curtailment.hours]
    for response in responses:
        for reduction in response.counted():
            review(terms.findings, reduction)

    groups = groups_of(terms, resources, calls, pai_only=terms.rules.test_waiver == "pai_only")
    verdicts = [judge(terms, test_results, group) for group in groups]
    charges += [verdict.charge for verdict in verdicts]
    _review_stray_tests(terms, groups)
    review_contracts(terms)
    doubts = []
    if terms.rules.test_waiver_in_doubt:
        pairs = zip(verdicts, groups_of(terms, resources, calls, pai_only=True), strict=True)
        doubts = [doubt for pair in pairs if (doubt := doubt_about(terms, reductions, *pair))]

    older = [r for r in responses if r.resource.product in BEFORE_CAPACITY_PERFORMANCE]
    penalties, claims = _event_compliance(terms, resources, older)

    newer = [r for r in responses if r.resource.product not in BEFORE_CAPACITY_PERFORMANCE]
    netted = net_shortfalls(terms, newer)
    liable = [r for r in resources if r.product not in BEFORE_CAPACITY_PERFORMANCE]
    assessed = nonperformance.settle(terms, liable, netted)
    charges += [*penalties, *assessed.charges, *bonuses(terms, netted, calls)]

    shortfalls = grouped((s for net in netted for s in net.shortfalls), lambda s: s.resource)
    carried = []
    if terms.rules.non_pai_charge == "withholding":
        for resource in resources:
            if one := withheld(terms, test_results, resource, shortfalls[resource]):
                charges.append(one.charge)
                carried += [one.carried] if one.carried else []
    elif terms.rules.non_pai_charge != "interval":
        for group in groups:
            for resource in group.resources:
                charges += yearly_rate.charges(terms, group, resource, shortfalls[resource])

    contribution = Contribution(
        facts.seller,
        tuple(sorted(charges, key=lambda charge: charge.id)),
        tuple(assessed.collected),
        tuple(Flow.during(n.dispatch, n.when, n.net_mwh) for n in netted if not n.in_pai),
        tuple(claims),
        tuple(carried),
    )
    return Settled(
        terms,
        reductions,
        resources,
        calls,
        responses,
        rulings,
        verdicts,
        doubts,
        netted,
        assessed.balances,
        contribution,
        measurements,
    )


def _event_compliance(
    terms: SellerTerms, resources: list[Resource], responses: list[Response]
) -> tuple[list[Charge], list[Claim]]:
    event_compliance.allocate(terms, resources, responses)
    penalties: list[Charge] = []
    claims: list[Claim] = []
    for resource, own in grouped(responses, lambda response: response.resource).items():
        penalties += event_compliance.penalties(terms, resource, own)
        claims += event_compliance.claims(terms, resource, own)
    return penalties, claims


def _review_stray_tests(terms: SellerTerms, groups: list[Group]) -> None:
    known = {(group.zone, group.product) for group in groups}
    for test in terms.facts.tests:
        if (test.zone, test.product) not in known:
            terms.findings.add(
                "test_not_counted",
                (test.test,),
                f"{test.test} does not count: {test.seller} has no {test.product} registration in "
                f"{test.zone}.",
                stated("8", f"{TARIFF_11A}(c)"),
                test,
            )
