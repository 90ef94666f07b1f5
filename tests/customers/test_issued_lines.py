"""The revenue and payout lines of a close, their journal, and their reconciliation."""

from decimal import Decimal

from projections.settlement.customers import payouts
from tests.books import DISPATCH, book, files, total
from tests.customers.books import KILN, READINGS, lines, plants


def test_a_close_issues_each_months_revenue_and_payouts(stored):
    stored.import_book(plants())
    receipt = stored.close("2027-10")
    # 30 days of $70 for Mill and of $50 for Kiln.
    assert lines(stored, "2027-06") == {
        ("Paper Co", "current"): "2100.00",
        ("Brick Co", "current"): "1500.00",
    }
    columns = ("revenue", "charges", "payouts", "net")
    # October: 31 days of $200 and of $120, and 153 days of the test's $60.
    assert [receipt.earnings[-1][c] for c in columns] == [
        "6200.00",
        "9180.00",
        "3720.00",
        "-6700.00",
    ]
    assert {row["kind"] for row in stored.report("statement")} == {"test_failure", "distribution"}
    assert stored.verify().ok


def test_a_new_customer_is_caught_up_and_the_old_one_refunded(ledger):
    ledger.import_book(plants())
    ledger.close("2027-06")
    ledger.amend("contracts", {"location": "Kiln", "customer": "Clay Co"})
    ledger.close("2027-07")
    assert lines(ledger, "2027-06")["Brick Co", "current"] == "1500.00"
    assert lines(ledger, "2027-07") == {
        ("Brick Co", "adjustment"): "-1500.00",
        ("Clay Co", "catch_up"): "1500.00",
        ("Clay Co", "current"): "1550.00",
        ("Paper Co", "current"): "2170.00",
    }
    assert ledger.explain(f"line:2027-07:adjustment:{KILN}")["amount"] == "-1500.00"


def test_a_payout_accrues_on_the_days_on_which_its_location_has_a_value(ledger):
    locations = (
        "location,registration,plc_kw,target_kw,from\nMill,A,1000,500,\nKiln,A,1000,500,2027-07-01"
    )
    ledger.import_book(plants(locations=locations, tests=None))
    ledger.close("2027-07")
    assert ("Brick Co", "current") not in lines(ledger, "2027-06")
    assert lines(ledger, "2027-07")["Brick Co", "current"] == "2480.00"  # 31 x $80


def test_verify_holds_payout_lines_to_their_facts(ledger, monkeypatch):
    ledger.import_book(plants())
    with monkeypatch.context() as patch:
        patch.setattr(payouts.Payout, "due", lambda self, _, through: Decimal(through.number))
        ledger.close("2027-06")
    [check] = [one for one in ledger.verify().checks if not one.ok]
    assert check.detail == "2027-06 of 2027/28 does not follow from its facts."


def test_the_journal_of_revenue_and_payouts_balances(ledger):
    ledger.import_book(plants())
    ledger.close("2027-06")
    rows = ledger.report("earnings-journal")
    assert total(rows, "debit") == total(rows, "credit") == 6000 + 3600
    assert total(rows, "credit", ledger_account="Income:revenue") == 6000
    assert total(rows, "debit", ledger_account="Expenses:payout") == 3600
    assert ledger.report("journal") == []


def test_revenue_is_reconciled_only_where_its_bill_is_recorded(ledger):
    ledger.import_book(plants())
    ledger.close("2027-10")
    bills = """
        month,account,kind,amount
        2027-09,Alder,revenue,6000
        2027-10,Alder,test_failure,9180
        2027-12,Alder,revenue,-6190
    """
    ledger.import_book(files(bills=bills))
    rows = ledger.report("reconciliation")
    assert [(row["month"], row["kind"], row["ours"], row["difference"]) for row in rows] == [
        ("2027-09", "revenue", "-6000.00", "12000.00"),
        ("2027-10", "test_failure", "9180.00", "0.00"),
        ("2027-12", "revenue", "-6200.00", "10.00"),
    ]
    assert "record its bill as negative" in rows[0]["note"]
    assert rows[2]["assumed_rules"].endswith("9.3|11.6")
    ledger.mark("disputed", month="2027-12", account="Alder", kind="revenue", reason="short")
    assert ledger.report("reconciliation")[-1]["status"] == "disputed"


def test_a_close_says_what_data_it_lacks_and_what_it_pays_for_earlier_months(ledger, cli):
    ledger.import_book(plants(meter=READINGS[:2]))
    assert "Data is missing for Kiln in T." in cli("close 2027-06 --yes").err
    ledger.import_book(files(meter=READINGS))
    closed = cli("close 2027-07 --yes")
    assert "Data is missing" not in closed.err
    # Kiln's charge falls by $21,960, half of which it bore, and June was 30 of its 366 days.
    assert "The payouts are $900.00 more, to put earlier months right." in closed.out
    ledger.amend("commitments", {"resource": "R", "price": "210"})
    assert "The revenue is $610.00 more, to put earlier" in cli("close 2027-08 --yes").out


def test_a_close_asks_for_the_signal_of_a_switched_registration_and_not_for_readings(ledger, cli):
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,LDLC",
            locations="location,registration,plc_kw,target_kw,participants\nA,A,1000,1,1000",
            dispatches=DISPATCH,
        )
    )
    assert "No control signal is recorded for A in E." in cli("close 2027-07 --yes").err
