"""Reports of how registrations performed, and of what was ruled."""

from collections.abc import Iterable, Iterator

from ledger.units import number
from projections.readmodels import verdicts
from projections.readmodels.rows import Row, optional
from projections.reports.query import Query, report
from projections.settlement.customers.payouts import NO_CONTRACT
from projections.settlement.terms import ids

OF_A_LOCATION = (NO_CONTRACT, "winter_target_ignored")
"""The findings whose subject is a location alone."""


@report(
    "positions",
    "dispatch account (zone) (resource) registration committed_mw reduction_mw position_mw "
    "allocated_mw substitution id",
)
def positions(query: Query) -> Iterator[Row]:
    """Each called registration's compliance position. Positive is under-compliance."""
    for settled in query.results.each_settled(query.seller):
        for response in settled.responses:
            if query.where.get("dispatch", response.dispatch) != response.dispatch:
                continue
            for performance in response.performances:
                committed_mw, reduction_mw, position_mw = performance.position()
                yield {
                    "dispatch": response.dispatch,
                    "account": settled.terms.seller,
                    "zone": response.row.zone,
                    "resource": response.resource.name,
                    "registration": performance.registration.name,
                    "committed_mw": number(committed_mw),
                    "reduction_mw": number(reduction_mw),
                    "position_mw": number(position_mw),
                    "allocated_mw": optional(number, performance.allocated_mw),
                    "substitution": performance.substitution,
                    "id": settled.terms.id(
                        "position", response.dispatch, performance.registration.name
                    ),
                }


@report(
    "tests",
    "account zone product status test (failing_share) (failed_locations) shortfall_ucap_mw rate "
    "amount (exposure_ucap_mw) exposure (window_ends) (test_by) (retest_by) (retest_failed) "
    "(retest_affiliates) (retest_clock_time) (retest_elect_by) (retest_request_by) "
    "(retest_hold_by) (retest_last_day) (retest_saving) id",
)
def tests(query: Query) -> Iterable[Row]:
    """How each test group stands, and what is at stake. Among all its columns are the locations
    that failed it."""
    return query.results.rows("tests", query.account)


@report(
    "retests",
    "account retest test run_by (registrations) (start) (elect_by) (elected_at) "
    "(cancelled) effective message (id)",
)
def retests(query: Query) -> Iterable[Row]:
    """Whether each retest is effective, and why."""
    return query.results.rows("retests", query.account)


@report(
    "substitutions",
    "account substitution dispatch (non_performers) (substitutes) notified effective message (id)",
)
def substitutions(query: Query) -> Iterable[Row]:
    """Whether each substitution is effective, and which substitutes are shown to have been told."""
    return query.results.rows("substitutions", query.account)


@report("findings", "account code subject message clause (assumed) (id) (location) (event)")
def findings(query: Query) -> Iterator[Row]:
    """What was recorded but breaks a rule or leaves a doubt."""
    results = query.results
    events = {row["event"] for row in results.rows(verdicts.PART, query.account)}
    for row in results.findings(query.account):
        if row["code"] in OF_A_LOCATION:
            yield row | {"location": row["subject"]}
        elif "location" in row:
            yield row
        else:
            named = (name for name in ids.parse(str(row["id"])).rest[1:] if name in events)
            yield row | {"event": next(named, None)}
