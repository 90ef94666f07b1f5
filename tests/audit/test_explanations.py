"""Every number can be followed down to its events, and recomputed from there."""

import json
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from math import floor, prod
from random import Random

import pytest
from prov.constants import XSD_DECIMAL
from prov.model import Literal, ProvDocument, ProvEntity

from drledger import Refused
from projections.settlement.testing import pricing
from tests.books import BASE, DEMO, DISPATCH, FAILURE, PAI, TEST, book, files, hourly
from tests.model.generate import random_book
from tests.years import live_a_year

FIGURES = {
    "charges": "amount",
    "daily": "amount",
    "statement": "amount",
    "positions": "position_mw",
    "stop-loss": "remaining",
    "stop-loss-history": "remaining",
    "revenue": "revenue",
    "comparisons": "comparison_kw",
    "locations": "shortfall_kwh",
    "attribution": "amount",
    "hours": None,
    "tests": None,
    "findings": None,
    "retests": None,
    "substitutions": None,
}


def cents(value, nudge):
    return Fraction(floor((abs(value) + nudge) * 100), 100) * (1 if value > 0 else -1)


def recomputed(document):
    """The root's value from the leaves alone, in exact fractions, trusting no value between."""
    values = {}

    def evaluate(node):
        if "op" not in node:
            return values[node["step"]] if "step" in node else Fraction(node["number"])
        first, *rest = terms = [evaluate(argument) for argument in node["args"]]
        return {
            "+": lambda: sum(terms),
            "sum": lambda: sum(terms),
            "-": lambda: first - rest[0],
            "*": lambda: prod(terms),
            "/": lambda: first / rest[0],
            "negate": lambda: -first,
            "max": lambda: max(terms),
            "min": lambda: min(terms),
            "round": lambda: cents(first, Fraction(1, 200) + Fraction(1, 10**9)),
            "truncate": lambda: cents(first, 0),
        }[node["op"]]()

    for step in document["steps"]:
        if step["expression"]:
            values[step["id"]] = evaluate(step["expression"])
            constants = json.dumps(step["expression"]).count(".")
            assert constants <= json.dumps(step["expression"]).count("0.0"), (
                f"{step['label']} has an untraced value"
            )
        elif step["value"] is not None:
            assert step["source"] or step["kind"] == "parameter", step
            values[step["id"]] = Fraction(step["value"])
    return values.get(document["root"])


@pytest.mark.seeds(5)
def test_every_derivation_recomputes_from_its_leaves_to_the_reported_amount(seed, open_ledger):
    ledger, rng = open_ledger(":memory:"), Random(seed)
    live_a_year(ledger, random_book(2000 + 3 * seed), seed)
    for report, column in FIGURES.items():
        rows = ledger.report(report)
        for row in rows if report == "charges" else rng.sample(rows, min(len(rows), 3)):
            value = recomputed(ledger.explain(row["id"]))
            if column and row[column] is not None:
                assert abs(value - Fraction(row[column])) < Fraction(1, 10**12), row


@pytest.fixture
def demo(ledger):
    ledger.import_book(DEMO / "book", reason="the year so far")
    ledger.close("2027-10")
    ledger.import_book(DEMO / "correction", reason="multiplier")
    ledger.close("2027-11")
    return ledger


def test_the_text_runs_from_the_amount_to_the_readings_and_their_events(demo, cli):
    out = cli(f"explain {FAILURE}").out
    assert "$3,367,267.34" in out.splitlines()[2]
    assert "= 333.34 + max(0.2 × 333.34; 20) [Att. DD 11A(d); rule 8.6]" in out
    assert "[assumed; rule 3.2]" in out
    assert "MeterDataSubmitted, meter.csv:3" in out
    assert "load reading" not in cli(f"explain {FAILURE} --depth 2").out
    assert (
        cli(f"explain {FAILURE} --step 1.1.2")
        .out.splitlines()[2]
        .startswith("test failure charge rate")
    )


def test_each_leaf_has_its_event_actor_time_digest_and_row(demo):
    [reading, _] = [step for step in demo.explain(FAILURE)["steps"] if step["kind"] == "reading"]
    entry = demo.log()[reading["source"]["position"] - 1]
    digest = sha256((DEMO / "correction" / "meter.csv").read_bytes()).hexdigest()
    expected = {
        "event": "MeterDataSubmitted",
        "actor": "tester",
        "sha256": digest,
        "row": 2,
        "recorded_at": entry["recorded_at"],
    }
    assert reading["source"].items() >= expected.items()


def test_prov_json_is_read_by_the_prov_library(demo, cli):
    document = ProvDocument.deserialize(content=cli(f"explain {FAILURE} --format prov").out)
    assert Literal("3367267.34", XSD_DECIMAL) in {
        value for entity in document.get_records(ProvEntity) for value in entity.value
    }


@pytest.mark.parametrize(
    ("tables", "asked", "why"),
    [
        ({}, FAILURE, "No test counts yet"),
        ({"dispatches": DISPATCH}, FAILURE, "E dispatched it"),
        (
            {"dispatches": DISPATCH},
            "non_pai:2027-28:Alder:E:R",
            "non_pai_share of rulebook tariff = 0",
        ),
        (
            {"dispatches": DISPATCH},
            "pai:2027-28:Alder:E:R",
            "No assessed interval of E is charged as pai",
        ),
        (
            {"dispatches": DISPATCH.replace("16:00", "14:10")},
            "pai:2027-28:Alder:E:R",
            "No hour of E was long enough",
        ),
        ({"dispatches": DISPATCH, "pai": PAI}, "bonus:2027-28:Alder:E", "no net surplus"),
        ({"dispatches": DISPATCH}, "overperformance:2027-28:Alder:E", "no net surplus"),
        ({}, "deficiency:2027-28:Alder:R", "max(1 − 1,000 ÷ 1,000; 0)"),
    ],
)
def test_it_says_why_something_is_zero(ledger, tables, asked, why):
    ledger.import_book(book(**tables))
    assert Fraction(ledger.explain(asked)["amount"]) == 0
    assert why in ledger.explain_text(asked)


def test_a_seller_with_5000_locations_stays_readable(ledger):
    names = [f"L{n}" for n in range(5000)]
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace(",1,200", ",50,200"),
            registrations=[{"registration": n, "resource": "R", "method": "FSL"} for n in names],
            locations=[
                {"location": n, "registration": n, "plc_kw": 10, "target_kw": 0} for n in names
            ],
            tests=TEST,
            meter=[row for n in names for row in hourly(n, "2027-07-14 14:00", 5, 5)],
        )
    )
    lines = ledger.explain_text(FAILURE).splitlines()
    assert len(lines) < 200
    assert max(map(len, lines)) < 250
    assert any("load reading" in line for line in lines)


def test_names_of_any_kind_make_ids_that_can_be_asked_about(ledger):
    name = 'O\'Neil: "½" 100%/⚡'
    commitments = [
        {
            "resource": "R",
            "seller": name,
            "zone": "PECO",
            "product": "annual",
            "icap_mw": 2,
            "price": 200,
        }
    ]
    ledger.import_book(book(commitments=commitments))
    [charge] = ledger.report("charges", where={"account": name})
    assert ledger.explain(charge["id"])["amount"] == "87840.00"


def test_as_of_takes_a_position_or_a_time_at_any_offset(demo):
    last_before = next(
        row for row in demo.log() if (row["event"], row["subject"]) == ("MonthClosed", "2027-10")
    )
    when = datetime.fromisoformat(last_before["recorded_at"]).astimezone(
        timezone(timedelta(hours=5, minutes=30))
    )
    for as_of in (last_before["position"], when.isoformat(), when):
        assert demo.explain(FAILURE, as_of=as_of)["amount"] == "6734534.69"
    with pytest.raises(Refused, match="no 2027/28 at position 0"):
        demo.explain(FAILURE, as_of="2001-01-01T00:00Z")


def test_a_closed_line_is_explained_as_it_was_known_at_closing(demo):
    document = demo.explain(f"line:2027-10:catch_up:{FAILURE}")
    assert document["amount"] == "2244844.90"
    assert [step["value"] for step in document["steps"] if step["kind"] == "reading"] == [
        "40000",
        "60000",
    ]
    assert not any("WARNING" in note for note in document["notes"])


def test_it_never_hides_that_todays_code_would_compute_a_line_differently(demo, monkeypatch):
    monkeypatch.setattr(pricing, "failure_charge_rate", lambda revenue_rate, rules: revenue_rate)
    # 46 MW x $333.34 x 122 days
    text = demo.explain_text(f"line:2027-10:catch_up:{FAILURE}")
    assert "WARNING: the statement says $2,244,844.90" in text
    assert "computes $1,870,704.08" in text
    assert not demo.verify().ok


def test_the_charges_that_rest_on_a_file_or_an_event(demo):
    def resting(source):
        return {(row["account"], row["kind"]) for row in demo.impact(source)}

    expected = {("Alder", "test_failure"), ("North", "distribution"), ("South", "distribution")}
    assert resting(DEMO / "correction" / "meter.csv") == expected | {("Alder", "payout")}
    [substitution] = [row["position"] for row in demo.log() if row["subject"] == "substitutions"]
    assert {("Birch", "pai"), ("Cedar", "overperformance")} <= resting(substitution)
    assert "Alder" not in {account for account, _ in resting(substitution)}
    assert resting("obligations.csv") == expected - {("Alder", "test_failure")}


def test_a_diff_tells_apart_the_events_of_one_import(ledger, cli):
    start = ledger.import_book(
        book(tests=TEST, meter=hourly("A", "2027-07-14 14:00", 500, 500))
    ).position
    ledger.import_book(
        files(
            locations="location,registration,plc_kw,target_kw\nA,A,1100,100",
            meter=hourly("A", "2027-07-14 14:00", 100),
        )
    )
    parts = [(row["event"], row["change"]) for row in ledger.diff(start) if row["id"] == FAILURE]
    # The PLC takes 0.1 MW off the shortfall, and the reading a mean of 0.2 MW.
    assert parts == [("LocationsEnrolled", "-8784.00"), ("MeterDataSubmitted", "-17568.00")]
    assert "-$26,352.00" in cli(f"diff --from {start}").out


def test_impact_lists_every_charge_that_voiding_a_pai_would_move(demo):
    [event] = [row for row in demo.log() if row["event"] == "PaiDeclared"]
    key = {"zone": "BGE", "start": "2027-08-10 16:00"}
    moved = demo.void("pai", key, reason="to see", dry_run=True).changes
    standing = {row["id"] for row in moved if row["before"] != "0.00"}
    assert "non_pai:2027-28:Birch:Heatwave:Birch-1" in standing
    assert standing <= {row["id"] for row in demo.impact(event["position"])}


@pytest.mark.parametrize(
    ("asked", "why"),
    [
        ("daily:2027-08-10:pai:2027-28:Birch:Heatwave:Birch-1", "by the month"),
        ("bonus:2027-28:Alder:Heatwave", "no surplus"),
        ("overperformance:2027-28:Alder:Heatwave", "no surplus"),
        ("withholding:2027-28:Birch:Birch-1", "withholds nothing"),
    ],
)
def test_an_amount_that_does_not_arise_says_why(demo, asked, why):
    assert Decimal(demo.explain(asked)["amount"]) == 0
    assert why in demo.explain_text(asked)


def test_an_empty_diff_has_the_columns_of_any_other(demo, cli):
    columns = ",".join(demo.diff(0)[0])
    assert cli("diff --from 1 --to 1 --format csv").out.strip().endswith(columns)
