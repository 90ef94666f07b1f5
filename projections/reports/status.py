"""What an operator must look after on a given day, before it costs money."""

from collections.abc import Callable, Collection, Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import Month, clock, day_of
from ledger.errors import Refused, counted, listed
from ledger.facts import Contract, Product, Retest, Signal
from ledger.grouping import grouped
from ledger.standing import sellers_by_location
from ledger.units import dollars, money, number
from projections.readmodels import flaws
from projections.readmodels.gaps import IN_WORDS, PART, SIGNAL, names_in
from projections.readmodels.rows import Row, figure, summed
from projections.reports import advice, deficiency
from projections.reports.advice import minute, next_step
from projections.reports.missing import priced
from projections.reports.performance import percent
from projections.reports.query import Query, report
from projections.settlement.customers.payouts import NO_CONTRACT
from projections.settlement.terms.seller_terms import ucap_factor

TOPICS = {
    "test": "Tests still owed",
    "waiver": "Test waivers in doubt",
    "retest": "Retests still open",
    "election": "Elections",
    "deficiency": "Deficiencies",
    "data": "Missing data",
    "meter": "Implausible loads",
    "contract": "Locations without a contract",
    "stop-loss": "Stop-loss headroom",
    "close": "Months ready to close",
}
AMOUNTS = {
    "test": "at stake",
    "waiver": "at stake",
    "retest": "to save at most",
    "deficiency": "for the year",
    "data": "at stake",
    "meter": "at stake",
    "stop-loss": "left",
}
"""What the amount of each topic is."""
_MONTHS_PAST_MAY = 3
_ROUNDING_MW = Decimal("1e-6")
_STOP_LOSS_WORTH_TELLING = Decimal("0.25")
"""The share of a limit that must be used."""


@report(
    "status",
    "topic account subject due days_left amount message (command) (id) "
    "(event) (kw) (act) (table) (values)",
    settings="on",
)
def status(query: Query) -> Iterator[Row]:
    """Tests owed or in doubt, open retests, deficiencies, missing or implausible data, missing
    contracts, stop-losses that are a quarter used, and months to close."""
    try:
        today = date.fromisoformat(query.settings["on"])
    except (KeyError, ValueError):
        raise Refused("The status is for a day. Write it like 2027-08-01.") from None
    gaps = _Gaps(query)
    topics = (
        _tests(query, today),
        _waivers(query, today),
        _retests(query, today, gaps),
        _elections(query, today),
        _deficiencies(query, today),
        _data(gaps, today),
        _meters(query),
        _contracts(query),
        _headroom(query),
        _months(query, today),
    )
    for topic, rows in zip(TOPICS, topics, strict=True):
        if query.where.get("topic", topic) != topic:
            continue
        for row in sorted(rows, key=lambda row: row.get("due") or ""):
            due = row.get("due")
            left = None if due is None else str((date.fromisoformat(due) - today).days)
            yield row | {"topic": topic, "days_left": left}


class _Gaps:
    """Missing data. Its dollars take a settlement, so a seller's are found only when asked for."""

    def __init__(self, query: Query) -> None:
        self._results = query.results
        self._stored = query.results.rows_by_seller(PART, query.account)
        self._priced: dict[str, list[Row]] = {}

    def until(self, today: date) -> list[Row]:
        def is_past(row: Row) -> bool:
            return day_of(minute(row["first_missing"])) <= today

        return [row for seller in sorted(self._stored) for row in self._of(seller, is_past)]

    def in_tests(
        self, seller: str, names: Collection[str | None], least_ucap_mw: Decimal
    ) -> list[Row]:
        def is_wanted(row: Row) -> bool:
            return row["type"] == "test" and row["event"] in names

        mw = summed(filter(is_wanted, self._stored.get(seller, ())), "mw")
        are_too_few = mw * ucap_factor(self._results.facts.year) < least_ucap_mw - _ROUNDING_MW
        return [] if are_too_few else self._of(seller, is_wanted)

    def _of(self, seller: str, is_wanted: Callable[[Row], bool]) -> list[Row]:
        if not any(map(is_wanted, stored := self._stored.get(seller, []))):
            return []
        if seller not in self._priced:
            self._priced[seller] = priced(self._results, seller, stored)
        return [*filter(is_wanted, self._priced[seller])]


def _groups(query: Query, part: str, column: str) -> list[Row]:
    rows = (row for row in query.results.rows(part, query.account) if row[column] is not None)
    return [
        row | {"subject": f"{row['zone']} {row['product']}", "event": row["test"]}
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


def _retests(query: Query, today: date, gaps: _Gaps) -> Iterator[Row]:
    retests = query.results.rows("retests", query.account)
    for row in _groups(query, "tests", "retest_saving"):
        if figure(row, "retest_saving") and query.where.get("event") in (None, row["test"]):
            advised = advice.RetestAdvice(query.view, row, retests, today).row(gaps.in_tests)
            yield from [row | advised | {"amount": row["retest_saving"]}] if advised else []


def _elections(query: Query, today: date) -> Iterator[Row]:
    for row in query.results.rows("retests", query.account):
        upcoming = row["start"] and day_of(minute(row["start"])) >= today
        if upcoming and row["elect_by"] and not row["elected_at"] and row["cancelled"] == "no":
            deadline = minute(row["elect_by"])
            message = f"To keep the results of any that it leaves out, elect by {clock(deadline)}."
            about = {"subject": row["retest"], "event": row["retest"], "due": str(day_of(deadline))}
            step = next_step("amend", Retest.TABLE, retest=row["retest"])
            yield row | about | step | {"message": message}


def _deficiencies(query: Query, today: date) -> Iterator[Row]:
    by_resource = grouped(query.results.rows("deficiencies", query.account), lambda row: row["id"])
    for runs in sorted(by_resource.values(), key=lambda runs: -figure(runs[0], "amount")):
        yield deficiency.advice(runs, today)


def _data(gaps: _Gaps, today: date) -> Iterator[Row]:
    events = grouped(gaps.until(today), lambda row: (row["account"], row["event"], row["lacks"]))
    for rows in sorted(events.values(), key=lambda rows: -summed(rows, "dollars")):
        first, names = rows[0], names_in(rows)
        lacking, step = IN_WORDS[str(first["lacks"])], next_step("upload")
        if first["lacks"] == SIGNAL:
            step = next_step("record", Signal.TABLE, registration=names[0])
        message = (
            f"{lacking} for {listed(names)}: {number(summed(rows, 'mw'), 3)} MW earns nothing."
        )
        about = {"account": first["account"], "subject": first["event"], "event": first["event"]}
        yield about | step | {"amount": money(summed(rows, "dollars")), "message": message}


def _meters(query: Query) -> Iterator[Row]:
    """A dead meter looks like a perfect reduction, and is settled as one until it is corrected."""
    found = flaws.implausible_loads(query.results.rows(flaws.PART, query.account))
    locations = grouped(found, lambda row: (row["account"], row["location"]))
    for rows in sorted(locations.values(), key=lambda rows: -summed(rows, "at_stake")):
        events = listed(row["event"] for row in rows)
        message = (
            f"Its load is not what a working meter would show in {events}, and is settled as it "
            "stands. Check the meter and the unit, then record the right readings or void these."
        )
        about = {"account": rows[0]["account"], "subject": rows[0]["location"], "message": message}
        yield about | next_step("upload") | {"amount": money(summed(rows, "at_stake"))}


def _contracts(query: Query) -> Iterator[Row]:
    for account, findings in sorted(
        query.results.rows_by_seller("findings", query.account).items()
    ):
        if names := sorted(str(row["subject"]) for row in findings if row["code"] == NO_CONTRACT):
            message = f"Nothing is paid for {listed(names)}, so the payouts may be too low."
            about: Row = {"account": account, "subject": counted(len(names), "location")}
            sellers = sellers_by_location(query.view, query.results.name, names[:1])[names[0]]
            seller = account if len(sellers) > 1 else None
            step = next_step("record", Contract.TABLE, location=names[0], seller=seller)
            yield about | step | {"message": message}


def _headroom(query: Query) -> Iterator[Row]:
    rows = (
        row
        for row in query.results.rows("stop-loss", query.account)
        if figure(row, "charged") >= _STOP_LOSS_WORTH_TELLING * figure(row, "limit") > 0
    )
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
        subject = str(first) if first == last else f"{first} to {last}"
        yield {"subject": subject, "message": message} | next_step("close", month=str(last))
