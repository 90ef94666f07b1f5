"""One seller's year, settled: each subject in the order in which they depend on each other."""

from collections.abc import Iterator
from dataclasses import dataclass

from ledger.grouping import grouped
from ledger.units import exact
from projections.derivation.trace import stated
from projections.settlement import event_compliance, nonperformance, proposals, substitutions
from projections.settlement.case import Case
from projections.settlement.charges import Charge
from projections.settlement.commitments import Resource, deficiency_charge, resources_of
from projections.settlement.contribution import Claim, Contribution, Flow
from projections.settlement.dispatches import Response, responses_of
from projections.settlement.facts import SellerYear
from projections.settlement.findings import Finding
from projections.settlement.products import BEFORE_CAPACITY_PERFORMANCE
from projections.settlement.reduction import Gauge, Measurement
from projections.settlement.shortfalls import net_shortfalls
from projections.settlement.sources import TARIFF_11A
from projections.settlement.testing.failure import Verdict, judge
from projections.settlement.testing.groups import Examiner, Group, groups_of


@dataclass(frozen=True)
class Settled:
    case: Case
    gauge: Gauge
    resources: list[Resource]
    calls: list[Response]
    """Every call on its registrations, also those with no assessed hour."""
    responses: list[Response]
    substitutions: list[substitutions.Ruling]
    verdicts: list[Verdict]
    balances: list[nonperformance.Balance]
    findings: list[Finding]
    contribution: Contribution

    def measurements(self) -> Iterator[Measurement]:
        """Every measurement that counts: in dispatches, by substitutes, in tests and retests."""
        for response in self.responses:
            yield from response.measurements()
        for verdict in self.verdicts:
            for _, results in verdict.scoreboard.sittings if verdict.scoreboard else ():
                yield from (result.measurement for result in results.values())


@exact()
def settle(facts: SellerYear) -> Settled:
    case = Case(facts)
    gauge = Gauge(case)
    examiner = Examiner(case, gauge)
    resources = resources_of(case)
    charges = [deficiency_charge(case, resource) for resource in resources]

    calls = responses_of(case, gauge, resources)
    members = {member.name: member for resource in resources for member in resource.members}
    rulings = substitutions.substitute(case, gauge, members, calls)
    responses = [response for response in calls if response.occasion.hours]
    for response in responses:
        for measurement in () if response.plain_kw else response.measurements():
            gauge.review(measurement)

    groups = groups_of(case, resources, responses)
    verdicts = [judge(case, examiner, group) for group in groups]
    charges += [verdict.charge for verdict in verdicts]
    _review_stray_tests(case, groups)

    older = [r for r in responses if r.resource.product in BEFORE_CAPACITY_PERFORMANCE]
    penalties, claims = _event_compliance(case, older)

    newer = [r for r in responses if r.resource.product not in BEFORE_CAPACITY_PERFORMANCE]
    netted = net_shortfalls(case, newer)
    liable = [r for r in resources if r.product not in BEFORE_CAPACITY_PERFORMANCE]
    assessed = nonperformance.settle(case, liable, netted)
    if case.rules.non_pai_charge != "interval":
        shortfalls = grouped((s for net in netted for s in net.shortfalls), lambda s: s.resource)
        for group in groups:
            for resource in group.resources:
                charges += proposals.charges(case, examiner, group, resource, shortfalls[resource])

    contribution = Contribution(
        facts.seller,
        tuple(sorted([*charges, *penalties, *assessed.charges], key=lambda charge: charge.id)),
        tuple(assessed.collected),
        tuple(Flow.during(n.dispatch, n.when, n.net_mwh) for n in netted if not n.in_pai),
        tuple(claims),
    )
    return Settled(
        case,
        gauge,
        resources,
        calls,
        responses,
        rulings,
        verdicts,
        assessed.balances,
        case.findings.all(),
        contribution,
    )


def _event_compliance(case: Case, responses: list[Response]) -> tuple[list[Charge], list[Claim]]:
    event_compliance.allocate(case, responses)
    penalties: list[Charge] = []
    claims: list[Claim] = []
    for resource, own in grouped(responses, lambda response: response.resource).items():
        penalties += event_compliance.penalties(case, resource, own)
        claims += event_compliance.claims(case, resource, own)
    return penalties, claims


def _review_stray_tests(case: Case, groups: list[Group]) -> None:
    known = {(group.zone, group.product) for group in groups}
    for test in case.facts.tests:
        if (test.zone, test.product) not in known:
            case.findings.add(
                "test_not_counted",
                (test.test,),
                f"{test.test} does not count: {test.seller} has no {test.product} registration in "
                f"{test.zone}.",
                stated("8", f"{TARIFF_11A}(c)"),
                test,
            )
