"""What the command line shows people: cells, tables that fit, filters and receipts."""

import csv
import io
import re
import sys
from pathlib import Path

import pytest

from commands import output
from commands.cli import progress as display
from commands.internal import InternalLedger
from commands.output.wrapping import width_of
from drledger import Ledger, Refused
from projections import progress
from projections.reports import REPORTS
from tests.books import BASE, DEMO, DISPATCH, FAILURE, TEST, book, files, hourly


@pytest.fixture(scope="module")
def demo_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("terminal") / "demo.db"
    with Ledger(path, actor="tester") as ledger:
        ledger.import_book(DEMO / "book")
        ledger.close("2027-10")
        ledger.import_book(DEMO / "correction", reason="the meter multiplier was wrong")
    return path


@pytest.fixture
def demo(demo_file, monkeypatch, cli):
    """The command line on the demo's ledger, which no test changes."""
    monkeypatch.setenv("DRLEDGER_DB", str(demo_file))
    return cli


def too_wide(text, width=80):
    """Lines that do not fit, other than a whole id or command on a line of its own."""
    lines = (line for line in text.splitlines() if width_of(line) > width)
    return [line for line in lines if not re.fullmatch(r"\S+| *drledger .*", line)]


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("start", "2027-07-14T18:00:00Z", "2027-07-14 14:00 EDT"),
        ("start", "2027-11-07T05:00:00Z", "2027-11-07 01:00 EDT"),
        ("start", "2027-11-07T06:00:00Z", "2027-11-07 01:00 EST"),
        ("recorded_at", "2027-12-01T02:30:15.123456Z", "2027-11-30 21:30:15 EST"),
        ("amount", "-1234.5", "-$1,234.50"),
        ("net", "7", "$7.00"),
        ("rate", "400.008", "$400.008"),
        ("load_kw", "1234.56789", "1,234.6"),
        ("load_kw", "0.004", "0.004"),
        ("position_mw", "-0.00002", "-0.00002"),
        ("performance", "0.666666666667", "66.7%"),
        ("performance", "0.9996", "99.96%"),
        ("position", "12345", "12345"),
        ("location", "0012345", "0012345"),
        ("location", "2027-07-14T18:00:00Z", "2027-07-14T18:00:00Z"),
    ],
)
def test_a_cell_is_written_in_its_unit(column, value, shown):
    assert output.readable(column, value, output.places([{column: value}], column)) == shown


def test_a_value_is_money_unless_it_is_a_parameters():
    assert "$0.25" in output.as_table([{"location": "A", "value": "0.25"}], ["value"])
    assert "$" not in output.as_table([{"parameter": "a", "value": "0.25"}], ["value"])


def test_files_keep_the_values_that_tables_round(demo):
    [first, *_] = csv.DictReader(io.StringIO(demo("report hours --format csv").out))
    assert (first["start"], first["load_kw"]) == ("2027-07-14T18:00:00Z", "25000")


@pytest.mark.parametrize(
    "command",
    [
        *(f"report {name}" for name in REPORTS),
        *(f"facts {table} --history" for table in ("locations", "dispatches")),
        *("report", "log", "compare tariff pjm-2026", "diff --from 20", "impact 22"),
        *("status --on 2027-08-20", "close 2027-12 --dry-run"),
    ],
)
def test_every_table_fits_80_columns(demo, command):
    assert too_wide(demo(command).out) == []


def test_a_terminal_gets_its_own_width(demo, monkeypatch):
    monkeypatch.setenv("COLUMNS", "130")
    assert f"  id: {FAILURE}" in demo("report charges").out.splitlines()
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert f"Alder test_failure $3,367,267.34 {FAILURE}" in squeezed(demo("report charges").out)


def test_wide_gives_every_column_on_one_line(demo):
    row = f"Alder test_failure PECO capacity_performance $3,367,267.34 {FAILURE}"
    assert row in squeezed(demo("report charges --wide").out)


@pytest.mark.parametrize("width", [40, 80])
@pytest.mark.parametrize("count", [1, 9])
@pytest.mark.parametrize("name", ["A", "東京の工場 " * 3, "Main Street " * 9])
def test_no_layout_loses_a_figure_an_id_or_a_word(width, count, name):
    rows = [
        {"location": f"{name}{n}", "zone": "PECO", "event": f"E{n // 3}"}
        | {f"to_{k}": f"{n + 1}23{k}567.89" for k in range(7)}
        | {"message": f"so {'very ' * 30}long{n}", "id": f"pai:2027-28:{'x' * 50}:{n}"}
        for n in range(count)
    ]
    text = output.as_table(rows, list(rows[0]), width)
    assert too_wide(text, width) == []
    for n, row in enumerate(rows):
        amounts = {f"${n + 1},23{k},567.89" for k in range(7)}
        assert {*amounts, row["id"], row["event"], f"long{n}", "PECO"} <= set(text.split())


def test_hours_come_in_time_order(ledger):
    ledger.import_book(
        book(
            zones=f"{BASE['zones']}\nBGE,200,300",
            commitments=f"{BASE['commitments']}\nS,Alder,BGE,capacity_performance,1,200",
            registrations=f"{BASE['registrations']}\nB,S,FSL",
            locations=f"{BASE['locations']}\nB,B,1000,0",
            tests=TEST.replace("07-14", "06-15"),
            dispatches=DISPATCH.replace("PECO", "BGE"),
            meter=hourly("A", "2027-06-15 14:00", 0, 0),
        )
    )
    starts = [row["start"] for row in ledger.report("hours")]
    assert starts == [
        f"2027-{day}T{hour}:00:00Z" for day in ("06-15", "07-14") for hour in (18, 19)
    ]


def test_progress_is_silent_off_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(display, "_PATIENCE_SECONDS", 0)
    with display.showing_progress():
        list(progress.track(range(3), "Working"))
    assert capsys.readouterr().err == ""


def test_facts_are_filtered_and_shown_as_recorded(demo):
    out = demo("facts locations --where location=Mill").out
    assert "100000" in out.split()
    assert "Quarry" not in out
    assert "Did you mean location?" in demo("facts locations --where locaton=Mill", expect=1).err


@pytest.mark.parametrize("time", ["13:00", "17:00Z"])
def test_a_time_matches_as_the_table_shows_it(demo, time):
    assert "Heatwave" in demo(f"facts dispatches --where 'start=2027-08-10 {time}'").out
    assert "Foundry" in demo(f"report hours --where 'start=2027-08-10 {time}'").out


def test_the_repeated_hour_must_be_told_apart(ledger):
    meter = "location,start,kw\nA,2027-11-07 01:00-04:00,1\nA,2027-11-07 01:00-05:00,2"
    ledger.import_book(book(meter=meter))
    assert [
        row["kw"] for row in ledger.report("load", where={"start": "2027-11-07 01:00 EST"})
    ] == ["2"]
    with pytest.raises(Refused, match="occurs twice"):
        ledger.report("load", where={"start": "2027-11-07 01:00"})


@pytest.mark.parametrize(
    ("command", "meant"),
    [
        ("facts locations --where location=cold", "location=Coldstore"),
        ("report readings --where location=Foundary", "location=Foundry"),
        ("report charges --where kind=test-failure", "kind=test_failure"),
        ("report hours --where 'start=2027-08-10 13:10'", "'start=2027-08-10 13:00 EDT'"),
    ],
)
def test_a_value_that_matches_nothing_suggests_the_nearest(demo, command, meant):
    assert demo(command).err == f"No row matches. Did you mean --where {meant}?\n"


def test_known_values_that_never_meet_get_no_suggestion(demo):
    assert (
        demo("report charges --where account=Alder --where kind=bonus").err == "No row matches.\n"
    )


def test_a_seller_is_offered_only_its_own_names(demo_file):
    with InternalLedger(demo_file) as ledger:
        cedar = ledger.of("cedar", "Cedar")
        assert cedar.search("locations", {"location": "Quary"}) == ([], {"location": "Quarry"})
        assert cedar.search("locations", {"location": "Foundary"}) == ([], {})
        assert cedar.search("charges", {"account": "Brch"}) == ([], {})


def test_a_close_leads_with_sellers_totals_and_keeps_the_whole_month(ledger, cli):
    sellers = [f"S{n:02}" for n in range(25)]
    rows = (f"R{name},{name},PECO,capacity_performance,1,200" for name in sellers)
    heading = BASE["commitments"].splitlines()[0]
    ledger.import_book(
        files(years=BASE["years"], zones=BASE["zones"], commitments="\n".join([heading, *rows]))
    )
    out = cli("close 2027-07 --dry-run").out
    # Nothing is registered: 31 days of 1 MW earn $200 a day, and are charged $240.
    totals = [f"2027-07 {name} $6,200.00 $7,440.00 $0.00 -$1,240.00" for name in sellers]
    assert squeezed(out)[3:28] == totals
    assert out.count("Deficiency, R") == 25
    assert "lse-pool" not in out


def test_a_correction_lists_sellers_charges_then_payouts_by_size(ledger, cli):
    ledger.import_book(
        book(
            locations="location,registration,plc_kw,target_kw\nA,A,400,0\nB,A,600,0",
            contracts="location,customer,share,by_performance\nA,Ash,0.5,yes\nB,Beech,0.5,yes",
            tests=TEST,
            meter=hourly("A", "2027-07-14 14:00", 0, 0) + hourly("B", "2027-07-14 14:00", 0, 0),
        )
    )
    Path("meter.csv").write_text(
        "location,start,kw\nA,2027-07-14 14:00,400\nB,2027-07-14 14:00,600"
    )
    out = cli("import meter.csv").out
    # Half of one test's energy is lost: 0.5 MW x $240 x 366, and half of 0.5 x kW x $200 x 366.
    order = [
        "$43,920.00",
        "lse-pool",
        "2 payouts moved",
        "Beech",
        "-$10,980.00",
        "Ash",
        "-$7,320.00",
    ]
    assert sorted(order, key=out.index) == order
    assert "Test failure, PECO" in out
    assert too_wide(out) == []
