"""`drledger check`: a bundle's amount is worked out again, by the installed rules."""

import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

from commands.evidence import check as script
from commands.evidence.recheck import recheck
from tests.books import DEMO, FAILURE, files
from tests.model.generate import random_book, random_correction
from tests.years import month

RELEASED = Path(__file__).parent.parent / "compatibility" / "format-1"


@pytest.fixture
def demo(ledger):
    ledger.import_book(DEMO / "book")
    ledger.close("2027-10")
    return ledger


def unpacked(ledger, asked, **options):
    zipfile.ZipFile(io.BytesIO(ledger.evidence(asked, **options))).extractall("proof")
    return Path("proof")


def add_a_million(folder, **head):
    """One more step, whose formula holds."""
    document = json.loads((folder / "derivation.json").read_bytes())
    last = document["steps"][-1]
    amount = str(Decimal(last["value"]) + 1_000_000)
    added = {"op": "+", "args": [{"step": last["id"]}, {"number": "1000000"}]}
    document["steps"].append(last | {"id": "s0", "value": amount, "expression": added})
    document |= {"amount": amount, "root": "s0", **head}
    (folder / "derivation.json").write_text(json.dumps(document))


def test_a_bundle_is_checked_with_no_ledger_and_none_of_its_own_code(demo, cli, tmp_path):
    folder, digest = unpacked(demo, FAILURE), demo.verify().digest
    (folder / "__main__.py").write_text("open('ran', 'w')")
    out = cli(f"check proof {digest} --db absent.db").out
    assert f"OK: {FAILURE} = 6734534.69, worked out again" in out
    assert "Its script is not this release's" in out
    assert not {"ran", "absent.db"} & {path.name for path in tmp_path.iterdir()}
    assert "does not lead" in cli(f"check proof {'1' * 64}", expect=1).out
    assert "not a whole evidence bundle" in cli("check nothing.zip", expect=1).out


@pytest.mark.parametrize("head", [{}, {"program": "0.1"}, {"recomputed": False}])
@pytest.mark.parametrize(
    "asked",
    [FAILURE, f"line:2027-10:catch_up:{FAILURE}", "distribution:2027-28:North:test_failure"],
)
def test_a_derivation_that_adds_a_million_passes_the_script_but_not_the_check(demo, asked, head):
    add_a_million(folder := unpacked(demo, asked), **head)
    assert script.check(folder)[0]
    assert "but its events and the rules give" in recheck(folder).faults[0]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("derivation.txt", b"6,734,534.69", b"7,734,534.69"),
        ("derivation.json", b'"assumed": true', b'"assumed": false'),
        ("inputs.jsonl", b"tester", b"mallet"),
        ("calculation.xlsx", b"PK", b"XX"),
    ],
)
def test_any_doctored_part_fails(demo, name, old, new):
    path = unpacked(demo, FAILURE) / name
    path.write_bytes(path.read_bytes().replace(old, new))
    assert recheck(path.parent).faults


def test_other_sellers_events_stay_out_and_what_stands_for_them_is_listed(demo):
    demo.close("2027-11")  # It bills the other sellers too.
    folder = unpacked(demo, FAILURE)
    everything = b"".join(path.read_bytes() for path in folder.iterdir())
    assert (b"Birch" in everything, b"Paper Co" in everything) == (False, False)
    [closed] = [row["position"] for row in demo.log() if row["event"] == "MonthClosed"][-1:]
    assert f"that event {closed} closed 2027-11 of 2027/28" in recheck(folder).trusted
    share = recheck(unpacked(demo, "distribution:2027-28:North:test_failure"))
    assert f"{FAILURE} = $6,734,534.69" in share.trusted[0]


@pytest.mark.seeds(2)
def test_every_amount_of_a_random_year_is_worked_out_again(seed, ledger):
    rng, book = Random(seed), random_book(7000 + seed)
    ledger.import_book(files(**book))
    then = ledger.close(month(book, 5)).position
    for _ in range(4):
        ledger.import_book(files(**random_correction(book, rng)))
    ledger.close(month(book, 9))
    for as_of in (then, None):
        rows = [*ledger.report("charges", as_of=as_of), *ledger.report("statement", as_of=as_of)]
        for row in {(row["kind"], row.get("line")): row for row in rows}.values():
            verdict = recheck(unpacked(ledger, row["id"], as_of=as_of))
            assert (row["id"], verdict.faults, verdict.recomputed) == (row["id"], [], True)
            assert f"= {row['amount']}," in verdict.shown[0]


def test_a_line_of_an_earlier_release_is_held_against_its_close_event(ledger, cli):
    with (RELEASED / "corrected-rule.jsonl").open("rb") as export:
        ledger.restore(export)
    line = next(row for row in ledger.report("statement") if row["kind"] == "test_failure")
    document = ledger.explain(line["id"])
    assert (document["amount"], document["recomputed"]) == (line["amount"], False)
    folder = unpacked(ledger, line["id"])
    out = cli("check proof").out
    assert f"= {line['amount']}, as drledger 1.0.0 issued it" in out
    assert "WARNING: the statement says" in out
    assert "worked out again" not in out
    assert "WARNING: that is the line as it was issued" in script.check(folder)[1]
    add_a_million(folder)
    cli("check proof", expect=1)
