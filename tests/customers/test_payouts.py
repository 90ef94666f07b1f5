"""Contracts, and what each customer is paid for the year."""

import io
from pathlib import Path

import pytest
from openpyxl import load_workbook

from commands.evidence.check import check
from commands.evidence.recheck import recheck
from commands.internal import InternalLedger
from drledger import File, Refused
from tests.books import files, findings
from tests.customers.books import BIRCH, CONTRACTS, KILN, LOCATIONS, MILL, MOVE, paid, plants

CORRECTION = {"location": "Kiln", "start": "2027-07-14 14:00", "kw": "500"}


def test_a_payout_is_a_share_of_the_value_less_the_charges_passed_through(ledger):
    ledger.import_book(plants())
    assert paid(ledger) == {"Mill": "25620.00", "Kiln": "18300.00"}  # 0.8 x 36,600 - 0.5 x 21,960
    assert paid(ledger, "performance") == {"Mill": "1", "Kiln": "0.5"}


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ({"by_performance": "yes"}, "3660.00"),  # 0.8 x 36,600 x 0.5 - 10,980
        ({"price": "100"}, "3660.00"),  # 0.8 x 18,300 - 10,980
        ({"price": "0", "pass_through": "0"}, "0.00"),
        ({"share": "10%"}, "0.00"),  # 3,660 - 10,980, and never below zero
    ],
)
def test_each_term_of_a_contract_bears_on_its_payout(ledger, terms, amount):
    ledger.import_book(plants())
    receipt = ledger.amend("contracts", {"location": "Kiln"} | terms)
    assert (paid(ledger)["Kiln"], receipt.changes) == (amount, [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Mill,X,70,0,", "share is 70, but must be from 0 to 1. For 70%, write 0.70"),
        ("Mill,X,-0.1,0,", "share is -0.1, but must be from 0 to 1"),
        ("Mill,X,1,1.01,", "pass_through is 1.01, but must be from 0 to 1"),
        ("Mil,X,1,0,", "The location Mil is unknown in 2027/28. Did you mean Mill?"),
        ("Mill,X,1,0,Birch", "Mill is not with Birch in 2027/28, but with Alder"),
    ],
)
def test_a_contract_that_cannot_be_true_is_refused(ledger, row, message):
    ledger.import_book(plants(contracts=None))
    with pytest.raises(Refused, match=f"contracts.csv:2: {message}"):
        ledger.import_book(files(contracts=f"location,customer,share,pass_through,seller\n{row}"))


def test_a_location_without_a_contract_has_a_finding_once_its_seller_has_any(ledger):
    ledger.import_book(plants(contracts=None))
    assert (paid(ledger), findings(ledger, "no_contract")) == ({"Mill": "0.00", "Kiln": "0.00"}, [])
    ledger.record("contracts", {"location": "Mill", "customer": "Paper Co", "share": "1"})
    assert findings(ledger, "no_contract") == ["Kiln has no contract, so nothing is paid for it."]


def test_a_correction_says_which_payouts_moved_and_the_diff_says_why(ledger):
    before = ledger.import_book(plants()).position
    receipt = ledger.record("meter", CORRECTION, reason="misread")
    # The charge halves, so Kiln bears $5,490 less.
    moved = {"id": KILN, "before": "18300.00", "after": "23790.00"}
    assert (
        [row | moved | {"customer": "Brick Co"} for row in receipt.payouts] == receipt.payouts != []
    )
    [part] = [row for row in ledger.diff(before) if row["kind"] == "payout"]
    assert part.items() >= (moved | {"reason": "misread"}).items()
    assert paid(ledger, as_of=before)["Kiln"] == "18300.00"


def test_a_diff_has_revenue_only_on_request(ledger):
    before = ledger.import_book(plants(contracts=None, tests=None)).position
    ledger.amend("commitments", {"resource": "R", "price": "300"})
    assert ledger.diff(before) == []
    assert [row["change"] for row in ledger.diff(before, revenue=True)] == ["-36600.00"]


def test_a_payout_is_explained_down_to_its_readings_and_its_contract(ledger):
    ledger.import_book(plants())
    document = ledger.explain(KILN)
    steps = {step["label"]: step for step in document["steps"]}
    assert document["amount"] == ledger.explain("payout:2027-28:Alder:Kiln")["amount"] == "18300.00"
    assert steps["share of contracts 2027/28, Kiln"]["source"]["row"] == 3
    assert steps["load reading, Kiln 2027-07-14 14:00 EDT, 60 min"]["value"] == "750"
    assert steps["attributed to location, Kiln"]["value"] == "21960.00"
    assert "the seller's own bookkeeping" in document["steps"][-1]["clause"]
    with pytest.raises(Refused, match="Nothing has the id"):
        ledger.explain("payout:2027-28:Alder:Kiln:Paper%20Co")


@pytest.mark.parametrize(
    "id",
    [KILN, f"line:2027-08:adjustment:{KILN}", "line:2027-08:adjustment:revenue:2027-28:Alder:R"],
)
def test_payouts_and_issued_lines_can_be_proved_offline(ledger, id):
    ledger.import_book(plants())
    ledger.close("2027-07")
    ledger.amend("commitments", {"resource": "R", "price": "300"})
    ledger.close("2027-08")
    (bundle := Path("proof.zip")).write_bytes(ledger.evidence(id))
    verdict = recheck(bundle)
    assert (verdict.faults, verdict.recomputed, check(bundle)[0]) == ([], True, True)


def test_a_contract_stays_with_its_seller_when_the_location_gains_a_second(ledger):
    ledger.import_book(plants())
    contracts = "location,seller,customer,share\nKiln,Birch,Clay Co,1"
    receipt = ledger.import_book(files(**BIRCH, locations=MOVE, contracts=contracts))
    assert "The contract of Kiln stays with Alder, and now names that seller." in receipt.warnings
    ledger.amend(
        "contracts", {"location": "Kiln", "seller": "Alder", "share": "1", "pass_through": "0"}
    )
    rows = ledger.report("payouts", where={"location": "Kiln"})
    # 183 days at $100 with Alder, and 183 at $50 with Birch.
    assert [(row["customer"], row["amount"]) for row in rows] == [
        ("Brick Co", "18300.00"),
        ("Clay Co", "9150.00"),
    ]
    with pytest.raises(Refused, match="Kiln is with Alder, Birch in 2027/28"):
        ledger.record("contracts", {"location": "Kiln", "customer": "X", "share": "1"})
    sheet = load_workbook(io.BytesIO(ledger.export_book(next_year=True)))["contracts"]
    renewed = {(row[1], row[3], row[4]) for row in sheet.iter_rows(min_row=2, values_only=True)}
    assert renewed == {("Mill", "Paper Co", 0.7), ("Kiln", "Clay Co", 1)}


def test_naming_a_contracts_seller_corrects_it_and_leaves_nothing_to_come_back(ledger):
    ledger.import_book(plants())
    key = {"location": "Kiln", "seller": "Alder"}
    ledger.record("contracts", key | {"customer": "New Co", "share": "0.5"})
    ledger.undo("last", reason="slip")
    assert paid(ledger, "customer")["Kiln"] == "Brick Co"
    ledger.record("contracts", key | {"customer": "New Co", "share": "0.5"})
    ledger.void("contracts", key, reason="ended")
    assert paid(ledger)["Kiln"] == "0.00"


def test_correcting_a_location_to_another_seller_says_what_becomes_of_its_contract(open_ledger):
    contracts = "location,seller,customer,share\nKiln,,Brick Co,0.9\nMill,Alder,Paper Co,1"
    with InternalLedger() as ledger:
        ledger.import_book(plants(contracts=contracts))
        ledger.import_book(files(**BIRCH))
        ledger.amend("contracts", {"location": "Kiln", "share": "0.5"})
        moved = ledger.import_book(files(locations=LOCATIONS.replace(",A,", ",B,")))
        assert moved.warnings[:2] == [
            "The contract of Kiln names no seller, so it passes from Alder to Birch.",
            "The contract of Mill is with Alder, and no longer counts.",
        ]
        seen = ledger.of("birch", "Birch").facts("contracts", history=True)
        assert [(row["customer"], row["share"]) for row in seen] == [("Brick Co", "0.5")]
        copy = open_ledger("copy.db")
        copy.import_book(File("book.xlsx", ledger.export_book()))
        assert (
            paid(copy) == paid(ledger) == {"Kiln": "4575.00", "Mill": "0.00"}
        )  # Half of $25 a day


def test_a_seller_sees_only_its_own_customers_even_at_a_location_that_it_shares():
    contracts = "location,seller,customer,share\nKiln,Alder,Brick Co,1\nKiln,Birch,Clay Co,1"
    with InternalLedger() as ledger:
        ledger.import_book(plants())
        ledger.import_book(files(**BIRCH, locations=MOVE, contracts=contracts))
        ledger.close("2027-12")
        birch = ledger.of("birch", "Birch")
        names = (
            "payouts",
            "payout-statement",
            "earnings",
            "earnings-journal",
            "ranking",
            "exposure",
        )
        seen = str([birch.facts("contracts", history=True), birch.log(), *map(birch.report, names)])
        assert [name for name in ("Clay Co", "Brick Co", "Paper Co", "Alder") if name in seen] == [
            "Clay Co"
        ]
        with pytest.raises(Refused, match="Nothing has the id"):
            birch.explain(MILL)


def test_no_step_of_a_payout_line_claims_to_be_pjms_rule_of_billing(ledger):
    ledger.import_book(plants(contracts=None))
    ledger.close("2027-06")
    ledger.import_book(files(contracts=CONTRACTS))
    ledger.close("2027-07")
    for line in ("current", "catch_up"):
        clauses = [
            step.get("clause") for step in ledger.explain(f"line:2027-07:{line}:{KILN}")["steps"]
        ]
        assert clauses[-1] == "the seller's own bookkeeping, and no rule of PJM's; rule 11.6"
        assert not [clause for clause in clauses if clause and "rule 9." in clause]


def test_a_failed_lookup_in_a_contract_is_not_taken_silently_for_the_default(ledger):
    contracts = "location,customer,share,price\nMill,Paper Co,1,300\nKiln,Brick Co,1,NaN"
    [warning] = ledger.import_book(plants(contracts=contracts)).warnings
    assert warning.startswith("contracts.csv:3: price: 'NaN' is read as a blank")


def test_a_customer_spelt_two_ways_gets_a_warning(ledger):
    [warning] = ledger.import_book(
        plants(contracts=CONTRACTS.replace("Brick Co", "paper co"))
    ).warnings
    assert "Paper Co, paper co are settled as different customers" in warning
