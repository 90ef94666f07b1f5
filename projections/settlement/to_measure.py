"""The measurements that settling a seller's year may ask for.

Some go unused, such as those of a test that a dispatch excuses. Whether they are used can depend on
other measurements, and a what-if finds them ready.
"""

from collections import defaultdict

from ledger.facts import Product
from projections.settlement.dispatching.calls import Calls
from projections.settlement.measuring.requests import Request, Requests, Wanted
from projections.settlement.terms.curtailments import Timing
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.testing import waiver, windows


def requests_of(facts: SellerFacts) -> list[Request]:
    terms = SellerTerms(facts)
    calls, requests = Calls(terms), Requests(terms)
    groups = {row.resource: (row.zone, row.product) for row in facts.commitments[::-1]}
    tests: dict[tuple[str, Product], list[Timing]] = defaultdict(list)
    for test in facts.tests:
        if windows.formal_fault(terms, test) is None:
            tests[test.zone, test.product].append(
                windows.curtailment_of(terms, test, test.start).timing
            )
    for group in set(groups.values()) if waiver.is_a_question(terms) else ():
        tests[group] += [one.measured.timing for one in waiver.electable(terms, *group)]
    named = _of_those_named(terms, calls, groups)
    found: list[Request] = []
    for row in facts.registrations:
        zone, product = group = groups[row.resource]
        called = [one.timing for _, *own in calls.on(row, zone, product) for one in own if one]
        timings = (*called, *tests[group], *named.get(row.registration, ()))
        found += requests.of(Wanted(row, zone, product, timings))
    return found


def _of_those_named(
    terms: SellerTerms, calls: Calls, groups: dict[str, tuple[str, Product]]
) -> dict[str, list[Timing]]:
    """The retests that name each registration, and the calls in which it may stand in."""
    found: dict[str, list[Timing]] = defaultdict(list)
    for retest in terms.facts.retests:
        if retest.start is not None and not retest.cancelled:
            timing = windows.curtailment_of(terms, retest, retest.start).timing
            for name in retest.registrations:
                found[name].append(timing)
    registrations = {row.registration: row for row in terms.facts.registrations}
    for substitution in terms.facts.substitutions:
        covered = [
            call.curtailment.timing
            for name in substitution.non_performers
            if (row := registrations.get(name))
            for call in calls.on(row, *groups[row.resource])
            if call.curtailment.name == substitution.dispatch
        ]
        for name in substitution.substitutes:
            found[name] += covered
    return found
