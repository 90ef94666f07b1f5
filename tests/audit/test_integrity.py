"""verify, export and restore."""

import io
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from commands.operations.transfer import line_of
from drledger import Ledger, Refused
from ledger.store.chain import GENESIS, digest_of
from tests.books import DEMO, FAILURE, book, files
from tests.tampering import drop_guards, sql

AWKWARD = 'She said "½ MW", \\ then ⚡🙂\n\u2028'


@pytest.fixture
def filled(stored):
    stored.import_book(DEMO / "book", reason=AWKWARD)
    stored.close("2027-10")
    return stored


def exported(ledger):
    ledger.export(out := io.BytesIO())
    return out.getvalue()


def failures(ledger, digest=None):
    return [check.detail for check in ledger.verify(digest).checks if not check.ok]


def state_at(database, position):
    return bytes(sql(database, "SELECT state FROM ledger_events WHERE id = :id", id=position)[0][0])


def put(database, position, state):
    sql(
        database, "UPDATE ledger_events SET state = :state WHERE id = :id", state=state, id=position
    )


def test_verify_names_the_first_altered_event(filled, database, cli):
    drop_guards(database)
    assert "WARNING: someone has dropped the triggers" in cli("verify").out
    for position in (9, 3):
        put(database, position, state_at(database, position).replace(b'"100', b'"900'))
    assert "Event 3 was altered." in cli("verify", expect=1).out
    assert "damaged" in cli("export", expect=1).err


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM ledger_events WHERE id = 4", "Event 4 was removed."),
        ("DELETE FROM ledger_events WHERE id >= 20", "Event 20 was removed."),
        ("UPDATE ledger_events SET topic = 'FactVoided' WHERE id = 5", "Event 5 was altered."),
        ("UPDATE ledger_events SET originator_version = 99 WHERE id = 5", "Event 5 was altered."),
    ],
)
def test_verify_names_what_was_done_to_a_row(filled, database, statement, said):
    drop_guards(database)
    sql(database, statement)
    assert failures(filled) == [said]


def test_verify_names_reordered_events(filled, database):
    drop_guards(database)
    third, fourth = state_at(database, 3), state_at(database, 4)
    put(database, 3, fourth)
    put(database, 4, third)
    assert failures(filled) == ["Events were reordered: position 3 holds what was event 4."]


def test_only_an_earlier_digest_shows_a_careful_truncation(filled, database):
    digest = filled.verify().digest
    filled.close("2027-11")
    assert failures(filled, digest) == []
    drop_guards(database)
    sql(
        database,
        "DELETE FROM ledger_events WHERE id > 25",
        "DELETE FROM ledger_chain WHERE position > 25",
    )
    assert "Event 26 was removed" in failures(filled)[0]
    sql(database, "DELETE FROM projection_state")
    assert failures(filled) == []
    assert "truncated or rewritten" in failures(filled, digest)[0]


def test_verify_finds_a_doctored_read_model_and_replay_mends_it(filled, database):
    sql(database, "UPDATE projection_charges SET amount = '1.00' WHERE kind = 'pai'")
    assert "projection_charges differs" in failures(filled)[0]
    filled.replay()
    assert failures(filled) == []


def test_a_ledger_moves_between_databases_with_the_same_digest(
    filled, open_ledger, postgres, tmp_path
):
    content, digest = exported(filled), filled.verify().digest
    for target in (tmp_path / "copy.db", postgres.new_database()):
        copy = open_ledger(target)
        assert copy.restore(io.BytesIO(content)) == digest
        assert (exported(copy), copy.report("statement")) == (content, filled.report("statement"))
        assert copy.log()[0]["reason"] == AWKWARD
        copy.close("2027-11")
        assert failures(copy, digest) == []


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: [*lines[:4], *lines[5:]], "export:5: Event 4 was altered, removed or moved"),
        (
            lambda lines: [line.replace(b"333.34", b"333.44") for line in lines],
            "export:3: Event 2 was altered",
        ),
        (lambda lines: [lines[0].replace(b'"format": ', b'"format": 9'), *lines[1:]], "format 9"),
        (lambda lines: lines[1:], "not a drledger export"),
        (lambda lines: [*lines[:3], lines[3][:50]], "export:4: It is not a JSON object"),
    ],
)
def test_a_damaged_export_restores_nothing(ledger, open_ledger, damage, said):
    ledger.import_book(DEMO / "book")
    target = open_ledger(":memory:")
    target.import_book(files(years="delivery_year,elcc"))
    with pytest.raises(Refused, match=said):
        target.restore(io.BytesIO(b"\n".join(damage(exported(ledger).splitlines()))))
    assert target.log() == []


def test_an_export_that_chains_one_event_twice_restores_nothing(stored, open_ledger):
    source = open_ledger(":memory:")
    source.import_book(book())
    header, first, *_ = exported(source).splitlines()
    state = first.partition(b'"event":')[2][:-1]
    again = GENESIS.then(digest_of(state)).then(digest_of(state))
    with pytest.raises(Refused, match="Two events claim the same place"):
        stored.restore(io.BytesIO(b"\n".join([header, first, line_of(again, state)])))
    assert stored.log() == []


def test_an_export_redirected_by_powershell_restores(ledger, open_ledger):
    ledger.import_book(book())
    content = exported(ledger).decode().replace("\n", "\r\n").encode("utf-16")
    assert open_ledger(":memory:").restore(io.BytesIO(content)) == ledger.verify().digest


def test_restore_and_export_never_overwrite_a_ledger(ledger, cli):
    ledger.import_book(book())
    cli("export all.jsonl")
    assert "already has events" in cli("restore all.jsonl", expect=1).err
    assert "is a database" in cli("export ledger.db", expect=1).err
    assert (
        json.loads(cli("verify --format json").out)["digest"]
        in cli("restore all.jsonl --db copy.db").out
    )


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.text(st.characters(exclude_categories=("Cc", "Cs"), include_characters="\n\t\r")))
def test_any_text_round_trips(reason):
    with Ledger(":memory:") as one, Ledger(":memory:") as other:
        one.import_book(files(years="delivery_year,elcc\n2027/28,1"), reason=reason)
        other.restore(io.BytesIO(exported(one)))
        assert other.log()[0]["reason"] == reason


@pytest.mark.parametrize("damage", ["altered", "removed"])
def test_replay_and_evidence_do_not_launder_a_damaged_ledger(filled, database, cli, damage):
    drop_guards(database)
    if damage == "altered":
        put(database, 3, state_at(database, 3).replace(b'"tester"', b'"mallet"'))
    else:
        sql(
            database,
            "DELETE FROM ledger_events WHERE id > 26",
            "DELETE FROM ledger_chain WHERE position > 26",
        )
    assert f"was {damage}" in cli("replay", expect=1).err
    cli(f"evidence {FAILURE}", expect=1)
    assert f"was {damage}" in cli("verify", expect=1).out
