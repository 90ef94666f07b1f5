"""Undoing a command puts back what stood before it, or says what is in the way."""

from random import Random

import pytest

from drledger import Refused
from ledger.facts import TABLES
from tests.books import OURS, TEST, book, charged, files, hourly, loads
from tests.model.generate import random_book, random_correction


def state(ledger):
    cited = ("position", "source", "row")
    facts = {
        table: [{k: v for k, v in row.items() if k not in cited} for row in ledger.facts(table)]
        for table in TABLES
    }
    readings = [
        [row[column] for column in ("location", "kind", "start", "minutes", "kw", "estimated")]
        for row in ledger.report("readings")
        if row["kw"] and not row["superseded_by"]
    ]
    charges = ledger.report("charges") if facts["years"] else []
    return facts, readings, ledger.report("load"), charges


def meter(ledger, start, *values, **columns):
    return ledger.import_book(files(meter=hourly("A", f"2027-07-14 {start}", *values, **columns)))


@pytest.fixture
def tested(ledger):
    ledger.import_book(book(tests=TEST, meter=hourly("A", "2027-07-14 14:00", 500, 500)))
    return ledger


@pytest.mark.seeds(2)
def test_undoing_any_command_of_a_random_year_restores_facts_loads_and_charges(seed, open_ledger):
    ledger, rng, tables = open_ledger(":memory:"), Random(seed), random_book(seed)
    ledger.record("sellers", {"seller": "Other", "type": "EDC"})
    history = []
    for step in range(5):
        before = state(ledger)
        receipt = ledger.import_book(files(**random_correction(tables, rng) if step else tables))
        history += [(receipt.position, before)] if receipt.events else []
    last, undone = state(ledger), []
    for position, before in history[::-1]:
        undone.append(ledger.undo(position, reason="slip").position)
        assert state(ledger) == before
    for position in undone[::-1]:
        ledger.undo(position, reason="it was right")
    assert state(ledger) == last
    assert ledger.verify().ok


@pytest.mark.parametrize(
    "slip",
    [
        lambda ledger: meter(ledger, "15:45", 1, 2, minutes=15, estimated="yes"),
        lambda ledger: meter(ledger, "14:00", "", 7),
        lambda ledger: ledger.void(
            "meter", {"location": "A", "start": "2027-07-14 14:00"}, reason="r"
        ),
        lambda ledger: ledger.void("tests", {"test": "T"}, reason="r"),
        lambda ledger: ledger.adopt(OURS),
    ],
)
def test_each_kind_of_slip_is_undone_and_so_is_the_undoing(tested, slip):
    before = state(tested)
    slip(tested)
    after = state(tested)
    tested.undo("last", reason="slip")
    assert state(tested) == before != after
    assert charged(tested, "test_failure") == 43920  # 0.5 MW x 240 x 366
    tested.undo("last", reason="it was right")
    assert state(tested) == after


def test_short_readings_come_back_with_their_gaps_and_cite_their_file(stored):
    stored.import_book(book(meter=hourly("A", "2027-07-14 14:00", 1, "", 3, minutes=15)))
    before, slip = state(stored), meter(stored, "14:00", 900).position
    stored.undo(slip, reason="slip")
    assert (state(stored), loads(stored)) == (before, {})
    last = stored.report("readings")[-1]
    assert (last["source"], last["row"]) == (f"undo {slip}: meter.csv", "4")


def test_a_later_change_of_the_same_thing_is_named_and_one_beside_it_is_kept(tested):
    first = meter(tested, "14:00", 100).position
    meter(tested, "15:00", 300)
    later = meter(tested, "14:30", 200, minutes=30).position
    with pytest.raises(Refused, match=f"command at position {later} .* changed 1 hour of A's load"):
        tested.undo(first, reason="slip")
    tested.undo(later, reason="slip")
    tested.undo(first, reason="slip")
    assert list(loads(tested).values()) == ["500", "300"]
    with pytest.raises(Refused, match="undone already"):
        tested.undo(first, reason="slip")
    first, later = (tested.amend("zones", {"zone": "PECO", "net_cone": n}).position for n in "12")
    with pytest.raises(Refused, match=f"drledger undo {later}"):
        tested.undo(first, reason="slip")


def test_an_undo_keeps_the_invariants_and_leaves_a_close_alone(tested, cli):
    added = tested.record("registrations", {"registration": "B", "resource": "R", "method": "FSL"})
    tested.amend("locations", {"location": "A", "registration": "B"})
    assert "depend on it" in cli(f"undo {added.position} --reason slip", expect=1).err
    assert "Dry run" in cli("undo last --reason slip --dry-run").out
    tested.close("2027-06")
    assert "cannot be undone" in cli("undo last --reason slip", expect=1).err
    assert "closed months" in cli("undo 1 --reason slip", expect=1).err
    cli("undo first --reason slip", expect=2)
