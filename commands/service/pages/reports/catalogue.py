"""The reports by what an analyst wants to learn, and what each one's page must know of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from commands.service.pages.absence import (
    BILL,
    COMMITMENT,
    CONTRACT,
    DISPATCH,
    EVENT,
    RETEST,
    SUBSTITUTION,
    Need,
    closed_month,
)
from projections.reports import REPORTS, Report

_ONE_SETTLING = 2_500
"""The locations that can be settled, and listed, in about a second."""


@dataclass(frozen=True)
class Layout:
    result: str | None = None
    """The column that answers the question."""
    sums: str = ""
    """The columns whose sum means something. A rate, a limit or a balance is never among them."""
    needs: Sequence[Need] = ()
    """What must be in the ledger for there to be any row."""
    if_empty: str = "It has no rows for this year."
    """What it means that there is no row, although its needs are met."""
    most_locations: int | None = None
    """With more than these it is slow, so the page first asks to be narrowed."""
    narrowed_by: tuple[str, ...] = ("location", "registration", "event", "charge")


def _of_lines(needs: Sequence[Need], what: str, *, is_journal: bool = False) -> Layout:
    result, sums = (None, "debit credit") if is_journal else ("amount", "amount")
    return Layout(result, sums, needs, f"The closed months have issued no {what}.")


_KWH = "owed_kwh delivered_kwh shortfall_kwh"
_NO_CHARGE = "Nothing has been charged so far."
_NO_HOURS = "No dispatch or test so far has called for a reduction that could be measured."
_BILLABLE = "charge: none was billable yet. A charge is billed some months after its event"

_QUESTIONS = {
    "What did we earn, and what do customers get?": {
        "earnings": Layout("net", "revenue charges payouts net", [closed_month, COMMITMENT]),
        "totals": Layout("amount", "amount issued difference", [COMMITMENT]),
        "revenue": Layout("revenue", "revenue", [COMMITMENT]),
        "payouts": Layout("amount", f"{_KWH} value charges amount", [CONTRACT]),
        "payout-statement": _of_lines([CONTRACT, closed_month], "payout"),
        "revenue-statement": _of_lines([closed_month], "revenue"),
    },
    "What do we owe PJM, and why?": {
        "charges": Layout("amount", "amount", [COMMITMENT], _NO_CHARGE),
        "attribution": Layout("amount", "amount", [COMMITMENT], _NO_CHARGE, _ONE_SETTLING),
        "daily": Layout("amount", "amount", (), "No charge accrues by the day so far."),
        "schedule": Layout("amount", "amount", [COMMITMENT], _NO_CHARGE),
        "accrual": Layout("accrued"),
        "stop-loss": Layout(
            "remaining", "charged waived", [COMMITMENT], "No resource has a stop-loss this year."
        ),
        "stop-loss-history": Layout(
            "remaining", "charged waived", [DISPATCH], "No dispatch has drawn on a stop-loss."
        ),
    },
    "How did we perform?": {
        "events": Layout("amount", "charges credits amount", [EVENT]),
        "shortfalls": Layout("amount", "amount", [EVENT], _NO_HOURS, 1_500),
        "ranking": Layout(
            "net",
            "revenue charges payout net",
            [COMMITMENT],
            "No location is registered.",
            _ONE_SETTLING,
        ),
        "locations": Layout("shortfall_kwh", _KWH, [EVENT], _NO_HOURS, _ONE_SETTLING),
        "performance": Layout(
            "percent_mwh", "committed_mwh delivered_mwh shortfall_mwh", [EVENT], _NO_HOURS
        ),
        "tests": Layout("amount", "amount exposure", [COMMITMENT]),
        "retests": Layout("effective", needs=[RETEST]),
        "substitutions": Layout("effective", needs=[SUBSTITUTION]),
        "positions": Layout("position_mw", "", [DISPATCH], _NO_HOURS, _ONE_SETTLING),
        "hours": Layout("reduction_kw", "", [EVENT], _NO_HOURS, 1_500),
        "comparisons": Layout(
            "reduction_kw",
            "",
            [EVENT],
            "No guaranteed-load-drop location has been measured.",
            _ONE_SETTLING,
        ),
    },
    "What is still to do, or to chase?": {
        "status": Layout("message", if_empty="Nothing is due."),
        "findings": Layout(
            "message", if_empty="Nothing that was recorded breaks a rule or leaves a doubt."
        ),
        "missing-data": Layout(
            "dollars",
            "hours_missing dollars",
            [EVENT],
            "No data is missing for the dispatches and tests so far.",
            _ONE_SETTLING,
        ),
        "coverage": Layout(
            "status", "", [COMMITMENT], "No location is metered.", 250, ("location",)
        ),
        "load": Layout("kw"),
        "readings": Layout("kw"),
    },
    "What goes into the books?": {
        "statement": _of_lines([closed_month], _BILLABLE),
        "journal": _of_lines([closed_month], _BILLABLE, is_journal=True),
        "earnings-journal": _of_lines([closed_month], "revenue or payout", is_journal=True),
        "reconciliation": Layout("difference", "ours billed difference", [BILL]),
    },
    "What if, and what about next year?": {
        "exposure": Layout(
            "added_charge",
            "added_charge test_change on_customers on_seller",
            [COMMITMENT],
            most_locations=500,
            narrowed_by=(),
        ),
        "accreditation": Layout("next_accredited_ucap_mw", needs=[COMMITMENT]),
        "add-backs": Layout("kw", "", (), "No reduction so far is added back.", 400, ("location",)),
        "penalties": Layout(
            "penalty", "revenue penalty to_sellers to_lses to_bonus_pool credits", [COMMITMENT]
        ),
        "incentives": Layout(),
        "revenue-per-hour": Layout(),
        "assumptions": Layout("dollars", most_locations=80, narrowed_by=()),
        "rules": Layout(),
    },
}
_LAYOUTS = {name: layout for own in _QUESTIONS.values() for name, layout in own.items()}


def layout_of(report: Report) -> Layout:
    return _LAYOUTS.get(report.name, Layout())


def by_question() -> dict[str, list[Report]]:
    """Every report, whether or not it has been given a place."""
    found = {
        question: [REPORTS[name] for name in names if name in REPORTS]
        for question, names in _QUESTIONS.items()
    }
    others = [report for name, report in sorted(REPORTS.items()) if name not in _LAYOUTS]
    return found | ({"Other reports": others} if others else {})
