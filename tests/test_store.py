"""The event store, on SQLite and on PostgreSQL."""

import json
import logging
from datetime import UTC, datetime
from hashlib import sha256

import pytest
from sqlalchemy import exc

from drledger import Refused
from ledger.events import RECORDED_BY
from ledger.facts import TABLES
from tests.books import TEST, book, charged, files, hourly
from tests.tampering import sql


@pytest.fixture
def filled(stored):
    stored.import_book(
        book(tests=TEST, meter=hourly("A", "2027-07-14 14:00", 500, 500)), reason="first book"
    )
    return stored


def test_each_event_says_who_why_when_and_from_where(stored):
    before = datetime.now(UTC)
    [years, *_] = given = book()
    stored.import_book(given, reason="opening")
    first = stored.log()[0]
    assert (first["event"], first["actor"], first["reason"]) == (
        "DeliveryYearOpened",
        "tester",
        "opening",
    )
    assert (first["source"], first["sha256"]) == ("years.csv", sha256(years.content).hexdigest())
    assert before <= datetime.fromisoformat(first["recorded_at"]) <= datetime.now(UTC)


def test_an_event_carries_its_topic_and_version(filled, database):
    [(topic, state)] = sql(database, "SELECT topic, state FROM ledger_events WHERE id = 6")
    assert (topic, json.loads(state)["topic"], json.loads(state)["version"]) == (
        "TestScheduled",
        "TestScheduled",
        1,
    )


def test_every_table_has_its_event():
    assert set(RECORDED_BY) == set(TABLES.values())


def test_the_head_digest_is_the_documented_chain_over_the_stored_bytes(filled, database):
    link = "0" * 64
    for (state,) in sql(database, "SELECT state FROM ledger_events ORDER BY id"):
        link = sha256((link + sha256(state).hexdigest()).encode()).hexdigest()
    assert filled.verify().digest == link


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_events SET topic = 'x' WHERE id = 1",
        "DELETE FROM ledger_events WHERE id = 7",
        "UPDATE ledger_chain SET link = 'x'",
        "DELETE FROM ledger_chain",
        {
            "sqlite": "INSERT OR REPLACE INTO ledger_events SELECT * FROM ledger_events WHERE id = 1",
            "postgresql": "TRUNCATE ledger_events",
        },
    ],
    ids=["update", "delete", "update link", "delete links", "replace or truncate"],
)
def test_the_database_itself_refuses_to_change_an_event(filled, database, statement):
    if isinstance(statement, dict):
        statement = statement["postgresql" if "://" in database else "sqlite"]
    with pytest.raises(exc.DBAPIError, match="immutable"):
        sql(database, statement)
    assert filled.verify().ok


def test_a_ledger_of_a_newer_format_is_refused_clearly(filled, database, cli):
    sql(database, "UPDATE ledger_format SET version = 99")
    for command in ("log", "replay", "close 2027-06 --yes"):
        assert "format 99" in cli(command, expect=1).err


def test_positions_have_no_gaps_after_dry_runs_and_refusals(filled):
    correction = files(meter=hourly("A", "2027-07-14 14:00", 0))
    filled.import_book(correction, dry_run=True)
    with pytest.raises(Refused):
        filled.import_book(files(locations="location,registration,plc_kw,target_kw\nB,nobody,1,0"))
    assert filled.import_book(correction).position == 8
    assert [row["position"] for row in filled.log()] == list("12345678")


def test_two_ledgers_can_be_open_at_once(filled, open_ledger, tmp_path):
    other = open_ledger(tmp_path / "other.db")
    with filled._store.acting("holding a transaction open"):
        other.import_book(book())
    assert (len(filled.log()), len(other.log())) == (7, 5)


def test_dropped_read_models_come_back_on_the_next_read(filled, database):
    sql(database, "DROP TABLE projection_charges")
    assert charged(filled, "test_failure") == 43_920  # 0.5 MW x $87,840


def test_read_models_of_another_release_are_rebuilt(filled, database):
    sql(
        database,
        "UPDATE projection_charges SET amount = '1.00'",
        "UPDATE projection_state SET program = 'older'",
    )
    assert charged(filled, "test_failure") == 43_920


def test_a_write_is_logged_as_json(stored, caplog):
    with caplog.at_level(logging.INFO, "drledger"):
        stored.import_book(book())
    assert json.loads(caplog.messages[-1]).items() >= {"event": "recorded", "events": 5}.items()


@pytest.mark.parametrize(
    "command", ["log", "verify", "replay", "report charges", "close 2027-06 --yes"]
)
def test_a_mistyped_path_is_not_taken_for_an_empty_ledger(cli, tmp_path, command):
    assert "no ledger at typo.db" in cli(f"{command} --db typo.db", expect=1).err
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_database_gets_a_sentence(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a database, but long enough to be looked at. " * 9)
    assert "file is not a database" in cli("log --db notes.txt", expect=1).err


def test_a_password_is_never_shown(postgres, cli):
    url = (
        postgres.new_database()
        .replace("postgres:@", "postgres:s3cret@")
        .replace("ledger_", "absent_")
    )
    assert "s3cret" in url
    assert "s3cret" not in cli(f"log --db {url}", expect=1).err
