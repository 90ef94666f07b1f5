"""Rulebooks, what-ifs, and the published tables that they reproduce."""

from decimal import Decimal

import pytest

from drledger import File, Refused
from projections import rulebooks
from projections.rulebooks.rules import Rules
from tests.books import (
    BASE,
    DISPATCH,
    OURS,
    SCENARIOS,
    TEST,
    book,
    charged,
    files,
    findings,
    hourly,
    total,
)


@pytest.fixture
def monitor(ledger):
    ledger.import_book(SCENARIOS / "whatif-imm-table" / "book")
    return ledger


def test_compare_reproduces_the_monitors_three_tables(monitor):
    order = ("tariff", "pjm-2026", "full-pai", "test-rate")
    found = {}
    for row in monitor.compare(*order):
        found.setdefault(row["account"], []).append(f"{row['penalty']} {row['penalty_percent']}")
    assert found == {
        "Zero": ["0.00 0.0", "1366938.63 12.2", "2733877.26 24.4", "13469069.38 120.0"],
        "Half": ["0.00 0.0", "683469.32 6.1", "1366938.63 12.2", "6734534.69 60.0"],
        "Most": ["0.00 0.0", "341734.66 3.0", "683469.32 6.1", "3367267.34 30.0"],
    }


def test_compare_says_who_receives_the_money(ledger):
    ledger.import_book(SCENARIOS / "dispatch-pjm-allocation-2" / "book")
    rows = {row["account"]: row for row in ledger.compare("pjm-2026")}
    assert (rows["Org1"]["to_sellers"], rows["Org1"]["to_lses"], rows["Org12"]["credits"]) == (
        "28750.00",
        "28750.00",
        "-34500.00",
    )


def test_a_what_if_writes_nothing_even_of_closed_statements(monitor):
    monitor.close("2027-10")
    before = monitor.verify().digest
    # The first of eight instalments of $1,366,938.63
    assert total(monitor.report("statement", rulebook="pjm-2026"), account="Zero") == Decimal(
        "170867.33"
    )
    assert (monitor.report("statement"), monitor.verify().digest) == ([], before)


def test_an_adopted_rulebook_carries_its_content(ledger, cli, tmp_path):
    position = ledger.import_book(book(dispatches=DISPATCH)).position
    (tmp_path / "ours.toml").write_bytes(OURS.content)
    cli("adopt ours.toml")
    (tmp_path / "ours.toml").unlink()
    ledger.replay()
    assert charged(ledger, "non_pai") == 1_830  # 2 MWh x $3,660 / 4
    assert ledger.report("charges", as_of=position) == []
    assert "non_pai_share of rulebook ours = 0.25 [assumed; rule 10]" in ledger.explain_text(
        "non_pai:2027-28:Alder:E:R"
    )
    ledger.import_book(files(years="delivery_year,elcc,rulebook\n2027/28,1,full-pai"))
    assert "ours was adopted, and stands" in findings(ledger, "rulebook_overridden")[0]
    ledger.void("rulebooks", {}, reason="back to the table")
    assert charged(ledger, "non_pai") == 7_320


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[parameters]\nnon_pai_shar = 1",
            "non_pai_shar is not a parameter. Did you mean non_pai_share?",
        ),
        ('extend = "tariff"', "Did you mean extends?"),
        ('extends = "ferc"', "must be one of tariff"),
        ("[parameters]\nexpected_pai_hours = 0", "greater than or equal to 1"),
        ('[parameters]\ntest_waiver = "never"', "'any_dispatch' or 'pai_only'"),
        ('name = "tariff"', "cannot be its name"),
        ("non_pai_share: 1", "not valid TOML"),
    ],
)
def test_a_faulty_rulebook_is_refused(monitor, text, cause):
    with pytest.raises(Refused) as caught:
        monitor.report("charges", rulebook=File("ours.toml", text.encode()))
    assert cause in str(caught.value)


def test_every_parameter_is_cited_or_marked_as_assumed():
    assert set(rulebooks.parameters()) == set(Rules.model_fields)
    assert all(
        entry.get("source") or entry.get("assumed") for entry in rulebooks.parameters().values()
    )


def test_withholding_runs_from_the_last_success_to_the_next(ledger):
    days = ("07-01", "07-11", "07-12", "07-21")
    ledger.import_book(
        book(
            dispatches=[
                {
                    "dispatch": day,
                    "zone": "PECO",
                    "start": f"2027-{day} 14:00",
                    "end": f"2027-{day} 15:00",
                }
                for day in days
            ],
            meter=[
                row
                for day, kw in zip(days, (0, 200, 500, 0), strict=True)
                for row in hourly("A", f"2027-{day} 14:00", kw)
            ],
            obligations="lse,ucap_mw\nNorth,1",
            load_shares="lse,share\nNorth,25%\nSouth,75%",
        )
    )
    # The worse shortfall, 0.5 MW at $200, from 2 to 20 July.
    rows = ledger.report("charges", rulebook="imm-2026")
    assert {row["account"]: row["amount"] for row in rows} == {
        "Alder": "1900.00",
        "North": "-475.00",
        "South": "-1425.00",
    }


def test_the_dollars_that_turn_on_each_assumption(ledger):
    commitments = BASE["commitments"].replace(",1,200", ",1.5,200")
    ledger.import_book(
        book(commitments=commitments, tests=TEST, meter=hourly("A", "2027-07-14 14:00", 0))
    )
    rows = [
        (row["parameter"], row["net_change"])
        for row in ledger.report("assumptions")
        if row["dollars"] != "0.00"
    ]
    # Half the test is missing; and the 0.5 MW deficiency would cost $220 a day, not $240.
    assert rows == [("missing_hour", "-43920.00"), ("deficiency_share", "-3660.00")]


def test_nothing_is_withheld_on_a_day_without_a_payment(ledger):
    ledger.import_book(
        book(
            years="delivery_year,elcc,rulebook\n2027/28,1,imm-2026",
            commitments=BASE["commitments"].replace("capacity_performance", "summer_period"),
            dispatches=DISPATCH,
            meter=hourly("A", "2027-07-14 14:00", 250, 250),
        )
    )
    assert charged(ledger, "withholding") == Decimal("0.25") * 200 * 184


def test_the_test_rate_charge_keeps_its_id_when_another_dispatch_becomes_the_worst(ledger):
    ledger.import_book(
        book(
            years="delivery_year,elcc,rulebook\n2027/28,1,test-rate",
            dispatches=DISPATCH + "\nF,PECO,2027-07-15 14:00,2027-07-15 16:00",
            meter=hourly("A", "2027-07-14 14:00", 500, 500)
            + hourly("A", "2027-07-15 14:00", 250, 250),
        )
    )
    ledger.close("2027-10")
    receipt = ledger.import_book(files(meter=hourly("A", "2027-07-14 14:00", 0, 0)))
    [change] = [row for row in receipt.changes if row["account"] == "Alder"]
    # 0.5 MW, then 0.25 MW, at $240 for 366 days, in eight instalments
    assert (change["before"], change["after"]) == ("43920.00", "21960.00")
    assert ledger.explain(change["id"])["amount"] == "21960.00"
    assert f"That is {change['id']}." in ledger.explain_text("non_pai:2027-28:Alder:F:R")
    lines = [row for row in ledger.close("2027-11").lines if row["account"] == "Alder"]
    assert {row["line"]: row["amount"] for row in lines} == {
        "current": "2745.00",
        "adjustment": "-2745.00",
    }
