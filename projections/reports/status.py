"""What an operator must look after on a given day, before it costs money."""

from collections.abc import Iterator
from datetime import date

from ledger.calendar import Month, clock, day_of
from ledger.errors import Refused, counted, listed
from ledger.facts import Product
from ledger.grouping import grouped
from ledger.units import dollars, money, number
from projections.readmodels.rows import Row, figure, summed
from projections.reports import advice
from projections.reports.advice import minute
from projections.reports.missing import SIGNS_OF_A_GAP, gaps_of
from projections.reports.performance import percent
from projections.reports.query import Query, report

TOPICS = {
    "test": "Tests still owed",
    "waiver": "Test waivers in doubt",
    "retest": "Retests still open",
    "election": "Elections",
    "data": "Missing data",
    "stop-loss": "Stop-loss headroom",
    "close": "Months ready to close",
}
AMOUNTS = {
    "test": "at stake",
    "waiver": "at stake",
    "retest": "to save at most",
    "data": "at stake",
    "stop-loss": "left",
}
"""What the amount of each topic is."""
_MONTHS_PAST_MAY = 3


@report(
    "status", "topic account subject due days_left amount message (command) (id)", settings="on"
)
def status(query: Query) -> Iterator[Row]:
    """Tests owed or in doubt, open retests, missing data, headroom and months to close."""
    try:
        today = date.fromisoformat(query.settings["on"])
    except (KeyError, ValueError):
        raise Refused("The status is for a day. Write it like 2027-08-01.") from None
    gaps = [row for row in gaps_of(query, SIGNS_OF_A_GAP) if row["first_missing"]]
    topics = (
        _tests(query, today),
        _waivers(query, today),
        _retests(query, today, gaps),
        _elections(query, today),
        _data(gaps, today),
        _headroom(query),
        _months(query, today),
    )
    for topic, rows in zip(TOPICS, topics, strict=True):
        for row in sorted(rows, key=lambda row: row.get("due") or ""):
            due = row.get("due")
            left = None if due is None else str((date.fromisoformat(due) - today).days)
            yield row | {"topic": topic, "days_left": left}


def _groups(query: Query, part: str, column: str) -> list[Row]:
    rows = (row for row in query.results.rows(part, query.account) if row[column] is not None)
    return [
        row | {"subject": f"{row['zone']} {row['product']}"}
        for row in sorted(rows, key=lambda row: -figure(row, column))
    ]


def _with_election(query: Query, row: Row, message: str) -> Row:
    election = advice.election(query.view, row)
    return row | election | {"due": row["test_by"], "message": f"{message}{election['message']}"}


def _tests(query: Query, today: date) -> Iterator[Row]:
    waiver = date(query.results.year.begins, 8, 15)
    in_a_pai = " in a PAI" if query.results.facts.rulebook.rules.test_waiver == "pai_only" else ""
    for row in _groups(query, "tests", "exposure"):
        last, short = str(row["test_by"]), number(figure(row, "exposure_ucap_mw"), 3)
        cost = f"{short} MW UCAP would be short"
        if today.isoformat() > last:
            message = f"Its window ended on {last} with no test recorded: {cost}."
        else:
            message = f"It must test by {last}, unless dispatched{in_a_pai}, or {cost}."
        yield _with_election(query, row, message) | {"amount": row["exposure"]}
        if row["product"] == Product.LIMITED and today < waiver:
            message = f"If it is not dispatched before {waiver}, it must plan a test."
            yield row | {"due": str(waiver), "amount": None, "message": message}


def _waivers(query: Query, today: date) -> Iterator[Row]:
    findings = {row["id"]: row["message"] for row in query.results.rows("findings", query.account)}
    for row in _groups(query, "waivers", "amount"):
        could = "could still be" if today.isoformat() <= str(row["test_by"]) else "could have been"
        message = (
            f"{findings[row['id']]} The last day on which a test {could} held is {row['test_by']}."
        )
        yield _with_election(query, row, message)


def _retests(query: Query, today: date, gaps: list[Row]) -> Iterator[Row]:
    retests = query.results.rows("retests", query.account)
    for row in _groups(query, "tests", "retest_saving"):
        if figure(row, "retest_saving"):
            advised = advice.RetestAdvice(query.view, row, retests, today).row(gaps)
            yield from [row | advised | {"amount": row["retest_saving"]}] if advised else []


def _elections(query: Query, today: date) -> Iterator[Row]:
    for row in query.results.rows("retests", query.account):
        upcoming = row["start"] and day_of(minute(row["start"])) >= today
        if upcoming and row["elect_by"] and not row["elected_at"] and row["cancelled"] == "no":
            deadline = minute(row["elect_by"])
            message = f"To keep the results of any that it leaves out, elect by {clock(deadline)}."
            yield row | {"subject": row["retest"], "due": str(day_of(deadline)), "message": message}


def _data(gaps: list[Row], today: date) -> Iterator[Row]:
    past = (row for row in gaps if day_of(minute(row["first_missing"])) <= today)
    events = grouped(past, lambda row: (row["account"], row["event"]))
    for (account, event), rows in sorted(events.items(), key=lambda e: -summed(e[1], "dollars")):
        names = listed(row["location"] or row["registration"] for row in rows)
        message = f"Data is missing for {names}: {number(summed(rows, 'mw'), 3)} MW earns nothing."
        amount = money(summed(rows, "dollars"))
        yield {"account": account, "subject": event, "amount": amount, "message": message}


def _headroom(query: Query) -> Iterator[Row]:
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
