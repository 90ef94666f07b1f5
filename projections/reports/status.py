"""What an operator must look after on a given day, before it costs money."""

from collections.abc import Iterator
from datetime import date, datetime

from ledger.calendar import Month, clock, day_of, minute_of
from ledger.errors import Refused, counted, listed
from ledger.facts import Product, RunBy
from ledger.grouping import grouped
from ledger.units import dollars, money, number
from projections.readmodels.rows import Row, figure, summed
from projections.reports.missing import SIGNS_OF_A_GAP, gaps_of
from projections.reports.performance import percent
from projections.reports.query import Query, report

TOPICS = {
    "test": "Tests still owed",
    "retest": "Retests still open",
    "election": "Elections",
    "data": "Missing data",
    "stop-loss": "Stop-loss headroom",
    "close": "Months ready to close",
}
AMOUNTS = {"test": "at stake", "retest": "to save at most", "data": "at stake", "stop-loss": "left"}
"""What the amount of each topic is."""
_MONTHS_PAST_MAY = 3


@report("status", "topic account subject due days_left amount message (id)", settings="on")
def status(query: Query) -> Iterator[Row]:
    """Tests owed, retests and their deadlines, missing data, headroom and months to close."""
    try:
        today = date.fromisoformat(query.settings["on"])
    except (KeyError, ValueError):
        raise Refused("The status is for a day. Write it like 2027-08-01.") from None
    for topic, items in zip(
        TOPICS, (_tests, _retests, _elections, _data, _headroom, _months), strict=True
    ):
        rows = list(items(query, today))
        for row in sorted(rows, key=lambda row: row.get("due") or ""):
            due = row.get("due")
            left = None if due is None else str((date.fromisoformat(due) - today).days)
            yield row | {"topic": topic, "days_left": left}


def _groups(query: Query, column: str) -> list[Row]:
    rows = (row for row in query.results.rows("tests", query.account) if row[column] is not None)
    return [
        row | {"subject": f"{row['zone']} {row['product']}"}
        for row in sorted(rows, key=lambda row: -figure(row, column))
    ]


def _tests(query: Query, today: date) -> Iterator[Row]:
    waiver = date(query.results.year.begins, 8, 15)
    for row in _groups(query, "exposure"):
        ends, short = str(row["window_ends"]), number(figure(row, "exposure_ucap_mw"), 3)
        if today.isoformat() > ends:
            message = (
                f"Its window ended on {ends} with no test recorded: {short} MW UCAP would be short."
            )
        else:
            message = (
                f"It must test by {ends}, unless dispatched, or {short} MW UCAP would be short."
            )
        yield row | {"due": ends, "amount": row["exposure"], "message": message}
        if row["product"] == Product.LIMITED and today < waiver:
            message = f"If it is not dispatched before {waiver}, it must plan a test."
            yield row | {"due": str(waiver), "amount": None, "message": message}


def _retests(query: Query, today: date) -> Iterator[Row]:
    rules = query.results.facts.rulebook.rules
    hours, days = rules.election_hours, rules.retest_request_days
    retests = query.results.rows("retests", query.account)
    requests = [(r["test"], r["elected_at"]) for r in retests if r["run_by"] == RunBy.PJM]
    asked = [(test, str(day_of(_minute(when)))) for test, when in requests if when]
    for row in _groups(query, "retest_saving"):
        names = listed(str(row["retest_failed"]).split("|"))
        if row["retest_affiliates"]:
            names += f", with the affiliates {listed(row['retest_affiliates'].split('|'))}"
        due, request_by = str(row["retest_hold_by"]), row["retest_request_by"]
        short = listed(str(row["failed_locations"]).split("|"))
        if request_by is None:
            message = (
                f"The seller may retest by {due}, at the test's clock time. It must name {names}, "
                f"or elect {hours} hours ahead to keep the results of any that it leaves out."
            )
        elif any(test == row["test"] and day <= request_by for test, day in asked):
            message = f"PJM was asked in time, and may retest until {due}. It must name {names}."
        else:
            due = request_by
            message = f"Ask PJM for its one retest by {due}, day {days}. It must name {names}."
        if today.isoformat() <= due and figure(row, "retest_saving"):
            message += (
                f" The locations that fell short are {short}." if row["failed_locations"] else ""
            )
            yield row | {"due": due, "amount": row["retest_saving"], "message": message}


def _elections(query: Query, today: date) -> Iterator[Row]:
    for row in query.results.rows("retests", query.account):
        upcoming = row["start"] and day_of(_minute(row["start"])) >= today
        if upcoming and row["elect_by"] and not row["elected_at"]:
            deadline = _minute(row["elect_by"])
            message = f"To keep the results of any that it leaves out, elect by {clock(deadline)}."
            yield row | {"subject": row["retest"], "due": str(day_of(deadline)), "message": message}


def _minute(text: str) -> int:
    return minute_of(datetime.fromisoformat(text))


def _data(query: Query, today: date) -> Iterator[Row]:
    gaps = (row for row in gaps_of(query, SIGNS_OF_A_GAP) if row["first_missing"])
    past = (row for row in gaps if day_of(_minute(str(row["first_missing"]))) <= today)
    events = grouped(past, lambda row: (row["account"], row["event"]))
    for (account, event), rows in sorted(events.items(), key=lambda e: -summed(e[1], "dollars")):
        names = listed(row["location"] or row["registration"] for row in rows)
        message = f"Data is missing for {names}: {number(summed(rows, 'mw'), 3)} MW earns nothing."
        amount = money(summed(rows, "dollars"))
        yield {"account": account, "subject": event, "amount": amount, "message": message}


def _headroom(query: Query, today: date) -> Iterator[Row]:
    rows = (row for row in query.results.rows("stop-loss", query.account) if figure(row, "limit"))
    for row in sorted(rows, key=lambda row: figure(row, "remaining") / figure(row, "limit")):
        share = percent(figure(row, "charged"), figure(row, "limit"))
        message = f"{share}% of its limit of {dollars(figure(row, 'limit'))} is used."
        yield row | {"subject": row["resource"], "amount": row["remaining"], "message": message}


def _months(query: Query, today: date) -> Iterator[Row]:
    results = query.results
    first = results.year.month(6).plus(len(results.facts.closings))
    last = min(Month.of(today).plus(-1), results.year.month(5).plus(_MONTHS_PAST_MAY))
    if first <= last and query.only_for is None:
        message = (
            f"{counted(last.since(first) + 1, 'month')} ended and still open: "
            f"`drledger close {last} --year {results.name}`."
        )
        yield {"subject": str(first) if first == last else f"{first} to {last}", "message": message}
