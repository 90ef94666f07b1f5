"""Control characters in a file's name, a sheet's title or a heading never reach the terminal."""

import json
from pathlib import Path

import pytest

from drledger import File
from tests.books import FAILURE, TEST, book
from tests.intake.saved_books import workbook

CONTROLS = "\x1b\x07\x9b\u202e\u2066\r"
READINGS = "start,kW\n2027-07-14 14:00,500\n2027-07-14 15:00,500"


def is_clean(ran):
    return not set(ran.out + ran.err) & set(CONTROLS)


@pytest.fixture
def started(open_ledger):
    ledger = open_ledger("ledger.db")
    ledger.import_book(book(tests=TEST))
    return ledger


def test_controls_in_names_and_headings_are_neither_recorded_nor_shown(started, cli):
    Path(name := f"m{CONTROLS}.csv").write_text(READINGS.replace("kW", "kW\x1b\x9b\u202e"))
    assert is_clean(cli(f"meter '{name}' --location A"))
    assert started.log()[-1]["source"] == "m����� .csv"
    Path("zones.csv").write_text("zone,bra_price,net_cone,zone\x1b\x9b\nPECO,1,1,1")
    for line in ("import zones.csv", f"import '{name}'", f"import 'no{name}'"):
        assert is_clean(cli(line, expect=1))
    sheet = workbook({"zones\x9b\u202e": [["zone", "bra_price", "net_cone"], ["BGE", 1, 1]]})
    started.import_book(sheet)
    assert started.log()[-1]["source"] == "book.xlsx[zones��]"


def test_controls_that_an_older_ledger_holds_are_not_shown(started, cli):
    file = File("m.csv", READINGS.encode())
    object.__setattr__(file, "name", name := f"m{CONTROLS}.csv")
    started.import_meter(file, location="A")
    explained = cli(f"explain {FAILURE} --depth 0")
    assert "m����� .csv" in explained.out
    assert all(map(is_clean, (explained, cli("log"), cli("report readings"))))
    assert is_clean(listed := cli("log --format json"))
    assert json.loads(listed.out)[-1]["source"] == name
    assert not set(cli("log --format csv").out) & set(CONTROLS.strip())
