"""Importing, correcting, voiding and closing, as an operator does them."""

import json
import subprocess
import sys

import pytest

from drledger import Refused
from tests.books import (
    BASE,
    DEMO,
    DISPATCH,
    FAILURE,
    TEST,
    book,
    charged,
    files,
    hourly,
    loads,
    total,
)


def refusal(ledger, given):
    with pytest.raises(Refused) as caught:
        ledger.import_book(given)
    return str(caught.value)


@pytest.fixture
def failed(ledger):
    ledger.import_book(book(tests=TEST, meter=hourly("A", "2027-07-14 14:00", 500, 500)))
    return ledger


def test_every_error_is_told_at_once_with_its_file_and_row_and_nothing_is_recorded(stored):
    lines = refusal(
        stored,
        book(
            zones="zone,bra_price,net_cone\nPECO,200,300\nBGE,lots,300",
            locations="location,registration,plc_kw,target_kw\nA,A,1000,0\nB,Z,1,0\nC,A,-5,0",
            tests="test,seller,zone,product,start\nT,Alder,PECO,capacity,2027-02-30 14:00",
            meter="location,start,kw\nA,2027-07-14 14:00,1\nA,2027-07-14 15:00,x",
        ),
    ).splitlines()
    places = [line.split(": ")[0] for line in lines]
    assert places == [
        "locations.csv:3",
        "locations.csv:4",
        "meter.csv:3",
        "tests.csv:2",
        "tests.csv:2",
        "zones.csv:3",
    ]
    assert stored.log() == []


def test_a_row_in_error_does_not_make_errors_of_those_that_name_it(ledger):
    message = refusal(ledger, book(registrations="registration,resource,method\nA,R,FLS"))
    assert message == "registrations.csv:2: method: 'FLS' is not one of FSL, GLD, LDLC."


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (
            {"zones": BASE["zones"] + "\nPECO,201,300"},
            "zones.csv:3: [zones 2027/28, PECO] is also in row 2",
        ),
        (
            {"registrations": "registration,resource,method\nA,r,FSL"},
            "resource r is unknown in 2027/28. Did you mean R?",
        ),
        ({"tests": TEST.replace("Alder", "Adler")}, "Adler has no commitment"),
        ({"tests": TEST.replace("2027", "2030")}, "2030/31 is not in the ledger"),
        ({"pai": "zone,start,end\nPECO,2027-07-14 14:02,2027-07-14 15:00"}, "five-minute marks"),
        ({"pai": "zone,start,end\nBGE,2027-07-14 14:00,2027-07-14 15:00"}, "zone BGE is unknown"),
        ({"dispatches": DISPATCH.replace("16:00", "13:00")}, "end is not after start"),
        (
            {"dispatches": DISPATCH + "\nF,PECO,2027-07-14 15:00,2027-07-14 17:00"},
            "call A twice at once",
        ),
        (
            {
                "dispatches": "dispatch,zone,lead_minutes,start,end\nE,PECO,,2027-07-14 12:00,2027-07-14 13:00\nE,PECO,30,2027-07-14 15:00,2027-07-14 16:00"
            },
            "call A twice in one dispatch",
        ),
        ({"retests": "retest,test,run_by,registrations\nX,T,seller,A"}, "test T is unknown"),
        (
            {"tests": TEST, "retests": "retest,test,run_by,registrations\nT,T,seller,A"},
            "also a name in",
        ),
        ({"registrations": "registration,resource,method\nA,R,LDLC"}, "has no participants"),
        (
            {"registrations": "registration,resource,method,from\nA,R,FSL,2027-01-01"},
            "outside 2027/28",
        ),
        ({"years": "delivery_year,elcc\n2008/09,1"}, "outside the supported years"),
        ({"years": "delivery_year,dr_factor\n2027/28,1"}, "Neither elcc nor fpr"),
        ({"years": "delivery_year,elcc,rulebook\n2027/28,1,pjm2026"}, "Did you mean pjm-2026?"),
        ({"years": "delivery_year,elcc\n2027/28,1\n2028/29,1"}, "could be any of 2027/28, 2028/29"),
        ({"meter": hourly("B", "2027-07-14 14:00", 1)}, "meter.csv:2: The location B is unknown"),
        ({"obligations": "lse,ucap_mw\nlse-pool,1"}, "ledger's own accounts"),
    ],
)
def test_what_cannot_be_true_is_refused(ledger, tables, cause):
    assert cause in refusal(ledger, book(**tables))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            "R,IA1,Alder,PECO,capacity_performance,-1.5,100,2028-01-01",
            "would be -0.5 MW on 2028-01-01",
        ),
        ("R,IA1,Birch,PECO,capacity_performance,1,100,", "differ in seller, zone or product"),
    ],
)
def test_a_commitment_is_checked_against_those_already_recorded(failed, row, cause):
    header = "resource,auction,seller,zone,product,icap_mw,price,from"
    assert cause in refusal(failed, files(commitments=f"{header}\n{row}"))


def test_a_registration_cannot_be_moved_under_two_calls_at_once(ledger):
    rows = "dispatch,zone,lead_minutes,start,end\nE,PECO,,2027-07-14 14:00,2027-07-14 16:00\nF,PECO,60,2027-07-14 15:00,2027-07-14 17:00"
    ledger.import_book(book(dispatches=rows))
    message = refusal(
        ledger, files(registrations="registration,resource,method,lead_minutes\nA,R,FSL,60")
    )
    assert message.startswith("registrations.csv:2:")


def test_the_same_row_written_another_way_changes_nothing(failed):
    again = files(
        commitments="resource,auction,from,seller,zone,product,icap_mw,price\nR,BRA,2027-06-01,Alder,PECO,Capacity Performance,1.0,$200.00",
        meter="location,start,kw\nA,2027-07-14T18:00Z,500.00",
    )
    assert failed.import_book(again).events == 0


def test_a_correction_supersedes_and_keeps_the_old_fact(failed):
    receipt = failed.import_book(
        files(locations="location,registration,plc_kw,target_kw\nA,A,1200,200")
    )
    assert receipt.tables["locations"]["corrected"] == 1
    assert charged(failed, "test_failure") == 26_352  # 1 - 0.7 MW x $87,840
    history = failed.facts("locations", history=True)
    assert [(row["plc_kw"], row["superseded_by"]) for row in history] == [
        ("1000", "8"),
        ("1200", None),
    ]


def test_a_dry_run_shows_the_restatement_and_records_nothing(failed):
    receipt = failed.import_book(
        files(meter=hourly("A", "2027-07-14 14:00", 250, 250)), dry_run=True
    )
    assert (
        receipt.changes[0].items()
        >= {"id": FAILURE, "before": "43920.00", "after": "21960.00"}.items()
    )
    assert (len(failed.log()), charged(failed, "test_failure")) == (7, 43_920)


def test_a_dry_run_starts_no_ledger(cli, tmp_path):
    assert "6,734,534.69" in cli(f"import {DEMO / 'book'} --dry-run").out
    assert not list(tmp_path.iterdir())


def test_moving_a_registration_to_another_seller_settles_both_again(failed):
    failed.import_book(files(commitments=BASE["commitments"].replace("R,Alder", "S,Birch")))
    failed.import_book(files(registrations="registration,resource,method\nA,S,FSL"))
    assert [charged(failed, "deficiency", account=name) for name in ("Alder", "Birch")] == [
        87_840,
        0,
    ]
    assert failed.verify().ok


def test_reusing_a_name_in_another_year_is_warned_of(failed):
    receipt = failed.import_book(
        book(years="delivery_year,elcc\n2028/29,1", tests=TEST.replace("2027", "2028"))
    )
    assert "moves it from 2027/28 to 2028/29" in receipt.warnings[0]
    assert failed.verify().ok


def test_the_daily_acts_are_one_line_each(ledger, cli):
    ledger.import_book(book(registrations="registration,resource,method\nA,R,FSL\nB,R,FSL"))
    cli(
        "record test T --seller Alder --zone PECO --product capacity_performance --start '2027-07-14 14:00'"
    )
    cli("record test-result T --registration A --reduction-kw 400")
    assert charged(ledger, "test_failure") == 52_704  # 0.6 MW
    cli(
        "record retest X --test T --run-by pjm --registrations A --elected-at '2027-07-20 09:00' --start '2027-08-11 12:00'"
    )
    cli("record reading A --start '2027-08-11 12:00' --kw 100")
    cli("record reading A --start '2027-08-11 13:00' --kw 100")
    assert charged(ledger, "test_failure") == 8_784  # 0.1 MW
    cli(
        "record dispatch E --zone PECO --start '2027-08-11 12:00' --end '2027-08-11 14:00' --products prd --products capacity_performance"
    )
    cli("record pai --zone PECO --start '2027-08-11 12:00' --end '2027-08-11 14:00'")
    assert (charged(ledger, "test_failure"), charged(ledger, "pai")) == (0, 732)  # 0.2 MWh x $3,660
    cli(
        "record pai --zone PECO --start '2027-08-11 13:00' --end '2027-08-11 14:00' --moved-from '2027-08-11 12:00'"
    )
    assert charged(ledger, "pai") == 366
    out = cli(
        "record substitution S --dispatch E --non-performers A --substitutes B --submitted-at '2027-08-12 08:00'"
    ).out
    assert "submitted late" in out
    cli("record notification --substitution S --registration B --notified-at '2027-08-11 11:30'")
    cli("record row zones zone=PECO bra_price=200 net_cone=600")
    assert charged(ledger, "pai") == 732
    cli("void pai zone=PECO 'start=2027-08-11 13:00' --reason 'PJM withdrew it'")
    assert charged(ledger, "pai") == 0
    assert ledger.log()[-1].items() >= {"event": "FactVoided", "reason": "PJM withdrew it"}.items()


def test_a_voided_fact_can_be_recorded_again(failed):
    failed.void("tests", {"test": "T"}, reason="wrong seller")
    assert failed.report("tests")[0]["status"] == "pending"
    failed.import_book(files(tests=TEST))
    assert charged(failed, "test_failure") == 43_920


@pytest.mark.parametrize(
    ("table", "key", "cause"),
    [
        ("registrations", {"registration": "A"}, "depend on it: [locations 2027/28, A]"),
        ("commitments", {"resource": "R"}, "[registrations 2027/28, A], [tests T]"),
        ("zones", {"zone": "PECO"}, "depend on it"),
        ("years", {}, "depend on it"),
        ("tests", {"test": "U"}, "No row of tests stands"),
        ("tests", {"seller": "Alder"}, "not a column to give here"),
        ("meter", {"location": "A", "start": "2027-07-14 09:00"}, "no load readings"),
    ],
)
def test_a_void_that_cannot_be_is_refused(failed, table, key, cause):
    with pytest.raises(Refused) as caught:
        failed.void(table, key, reason="mistake")
    assert cause in str(caught.value)


def test_voided_readings_become_missing(failed):
    failed.void("meter", {"location": "A", "start": "2027-07-14 15:00"}, reason="another meter's")
    assert loads(failed) == {"2027-07-14T18:00:00Z": "500"}
    assert charged(failed, "test_failure") == 65_880  # the mean of 0.5 and 0 MW leaves 0.75 MW


def test_closing_asks_first_and_happens_once(failed, cli):
    assert "--yes" in cli("close 2027-10", expect=1).err
    assert "14,640.00" in cli("close 2027-10 --dry-run").out  # 122 days x $120
    assert failed.report("statement") == []
    cli("close 2027-10 --yes")
    assert "already closed" in cli("close 2027-09 --yes").err
    assert total(failed.report("statement"), account="Alder") == 18_360  # 153 days
    assert "from 2027-06" in cli("close 2027-05 --yes", expect=1).err


def test_init_writes_a_book_that_imports_and_never_overwrites(cli, tmp_path):
    cli("init blank")
    assert "Nothing changed" in cli("import blank").out
    cli("init filled --example")
    assert "6,734,534.69" in cli("import filled").out
    assert "already has something" in cli("init filled", expect=1).err


def test_the_demo_tells_its_year_and_never_touches_an_existing_ledger(cli, tmp_path):
    out = cli("demo").out
    for figure in ("$6,734,534.69", "$2,244,844.90", "-$1,407,628.15", "substitution", "stop-loss"):
        assert figure in out
    assert len(out.splitlines()) <= 40
    [statement] = (tmp_path / "drledger-demo").glob("*Paper-Co*.html")
    assert "Due to you from Alder" in statement.read_text("utf-8")
    first = (tmp_path / "drledger-demo" / "demo.db").read_bytes()
    assert "drledger-demo-2" in cli("demo").out
    cli("demo drledger-demo", expect=1)
    assert (tmp_path / "drledger-demo" / "demo.db").read_bytes() == first
    assert not (tmp_path / "ledger.db").exists()


def test_reports_come_as_tables_json_and_csv(failed, cli):
    assert "43,920.00" in cli("report charges").out
    assert json.loads(cli("report charges --format json").out)[0]["amount"] == "43920.00"
    assert (
        cli("report charges --format csv").out.splitlines()[1]
        == f"Alder,test_failure,PECO,capacity_performance,,,43920.00,{FAILURE}"
    )


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("close October", 2, "like 2027-10"),
        ("report charge", 2, "Did you mean charges?"),
        ("report charges --year 2030/31", 1, "It has 2027/28"),
        ("report charges --year 2027", 2, "like 2027/28"),
        ("report charges --where seller=Alder", 1, "no column seller"),
        ("report charges --set year=1", 2, "no setting year"),
        ("report charges --as-of 99", 1, "ends at 7"),
        ("report charges --as-of soon", 2, "Give a position"),
        ("report charges --format pdf", 2, "--format"),
        ("import nowhere", 1, "No such file"),
        ("explain nothing", 1, "is not an id"),
        ("frobnicate", 2, "No such command"),
    ],
)
def test_mistakes_get_a_sentence_and_the_right_status(failed, cli, line, status, cause):
    ran = cli(line, expect=status)
    assert cause in ran.err
    assert ran.out == ""


def test_a_column_given_twice_is_not_overridden_in_silence(failed, cli):
    ran = cli("report charges --where account=Birch --where account=Alder")
    assert ("Alder" in ran.out, "only the last counts" in ran.err) == (True, True)


def test_help_does_not_load_the_ledger():
    code = "import sys, commands.cli as c; c.run(['--help']); print({'sqlalchemy', 'polars'} & set(sys.modules))"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ran.stdout.endswith("set()\n")


def test_a_report_from_before_the_year_was_recorded_is_empty(failed):
    assert failed.report("charges", as_of=0) == []
    with pytest.raises(Refused, match="2030/31"):
        failed.report("charges", as_of=0, year="2030/31")


def test_an_id_may_be_typed_without_its_escapes(ledger):
    ledger.import_book(book(commitments=BASE["commitments"].replace("Alder", "Bay & Co")))
    assert ledger.explain("revenue:2027-28:Bay & Co:R")["amount"] == "73200.00"  # 200 x 366
