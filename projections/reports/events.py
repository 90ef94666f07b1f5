"""Reports of how each dispatch and test came out."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.calendar import minute_of, utc_text
from ledger.errors import listed
from ledger.facts import Kind, Test
from ledger.grouping import grouped
from ledger.units import ZERO, money, number
from projections.readmodels import flaws, gaps, verdicts
from projections.readmodels.rows import Row, figure, summed
from projections.readmodels.verdicts import MEASURED, Finish
from projections.reports.query import Query, report

_NAMES_SHOWN = 3


@report(
    "events",
    "event type account start (end) (zones) (product) (test) pai verdict (committed_mw) "
    "(delivered_mw) (performance) (charges) (credits) amount (locations_missing) "
    "(message) (id)",
)
def events(query: Query) -> list[Row]:
    """Each dispatch, test and retest for each seller, in time order: its verdict and why, whether
    it was in a PAI, and its charges net of credits. A retest's dollars are in its test's row."""
    results, account = query.results, query.account
    delivered, lacking = (
        grouped(results.rows(part, account), _key) for part in ("deliveries", gaps.PART)
    )
    charges = grouped(
        (row for row in results.charges(account) if row["kind"] != Kind.DISTRIBUTION),
        lambda row: (row["account"], row["dispatch"]),
    )
    doubted = grouped(
        flaws.implausible_loads(results.rows(flaws.PART, account)),
        lambda row: (row["account"], row["event"]),
    )
    rows = results.rows(verdicts.PART, account)
    for row in rows:
        row |= _delivered(delivered[_key(row)])
        row |= _about_data(row, lacking[_key(row)], doubted[row["account"], row["event"]])
        if row["type"] == "dispatch":
            row |= _dollars(charges[row["account"], row["event"]])
        else:
            row["amount"] = row.get("charges")
    rows += _of_no_seller(query, rows)
    return sorted(rows, key=lambda row: (not row["start"], row["start"], row["event"]))


def _key(row: Row) -> tuple[str | None, str | None, bool]:
    """A dispatch and a test may have the same name."""
    return row["account"], row["event"], row["type"] == "dispatch"


def _delivered(rows: Sequence[Row]) -> Row:
    """MW are sums of each registration's mean, and performance is by energy."""
    if not rows:
        return {}
    owed_mwh = summed(rows, "committed_mwh")
    return {
        "committed_mw": number(_mean_mw(rows, "committed_mwh")),
        "delivered_mw": number(_mean_mw(rows, "delivered_mwh")),
        "performance": number(summed(rows, "delivered_mwh") / owed_mwh) if owed_mwh else None,
    }


def _mean_mw(rows: Sequence[Row], column: str) -> Decimal:
    return sum((figure(row, column) / figure(row, "hours") for row in rows), ZERO)


def _about_data(row: Row, lacking: Sequence[Row], doubted: Sequence[Row]) -> Row:
    by_kind = grouped(lacking, lambda gap: gap["lacks"])
    unmetered = gaps.names_in(by_kind[gaps.READINGS])
    faults = {
        gaps.IN_WORDS[gaps.READINGS]: unmetered,
        gaps.IN_WORDS[gaps.SIGNAL]: gaps.names_in(by_kind[gaps.SIGNAL]),
        "The load is implausible": [str(one["location"]) for one in doubted],
    }
    said = (f" {what} for {listed(own, _NAMES_SHOWN)}." for what, own in faults.items() if own)
    return {
        "locations_missing": str(len(unmetered)) if unmetered else None,
        "message": f"{row['message']}{''.join(said) if row['verdict'] in MEASURED else ''}",
    }


def _dollars(charges: Sequence[Row]) -> Row:
    credits = [row for row in charges if figure(row, "amount") < 0]
    return {
        "charges": money(summed(charges) - summed(credits)),
        "credits": money(-summed(credits)),
        "amount": money(summed(charges)),
        "id": charges[0]["id"] if len(charges) == 1 else None,
    }


def _of_no_seller(query: Query, known: Sequence[Row]) -> list[Row]:
    """The dispatches that called no one in sight, and the tests of sellers with no commitment."""
    results = query.results
    called = {row["event"] for row in known if row["type"] == "dispatch"}
    whom = f"no registration of {query.account}" if query.account else "no registration"
    uncalled: Row = {"verdict": str(Finish.NOT_CALLED), "message": f"It called {whom}."}
    rows = [
        verdicts.about_dispatch(own, results.facts.pai_index) | uncalled
        for name, own in grouped(results.facts.dispatches, lambda row: row.dispatch).items()
        if name not in called
    ]
    return rows + [
        {
            "event": test.test,
            "type": "test",
            "account": test.seller,
            "start": utc_text(minute_of(test.start)),
            "zones": test.zone,
            "verdict": str(Finish.NOT_COUNTED),
            "message": f"{test.seller} has no commitment in {results.name}.",
        }
        for test in query.view.find(Test, results.name)
        if test.seller not in results.sellers
    ]
