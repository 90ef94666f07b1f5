"""Every acknowledged command survives, every other is whole or absent, and the ledger verifies."""

import signal

import pytest

from projections.readmodels.schema import METADATA
from tests.books import DEMO, book, charged, files, hourly, total
from tests.faults.processes import CLOSE, IMPORT, REPLAY, doomed, statements_in
from tests.postgres import Server
from tests.tampering import sql


def state(ledger):
    verification = ledger.verify()
    assert verification.ok, verification
    return verification.digest, ledger.report("charges"), ledger.report("statement")


@pytest.mark.parametrize("command", [IMPORT, CLOSE, REPLAY], ids=lambda command: command[0])
def test_a_process_killed_part_way_leaves_the_ledger_as_it_was(stored, command):
    stored.import_book(
        files(years="delivery_year,elcc\n2027/28,1") if command is IMPORT else DEMO / "book"
    )
    before, count = state(stored), statements_in(command)
    for at in (count // 3, 2 * count // 3, count):
        process = doomed("kill", at, command)
        process.communicate()
        assert (process.returncode, state(stored)) == (-signal.SIGKILL, before)
    process = doomed("none", 0, command)
    assert (process.communicate()[1].count("Traceback"), process.returncode) == (0, 0)
    assert str(charged(stored, "test_failure")) == "6734534.69"


def test_a_kill_while_the_ledger_is_first_made_leaves_nothing_in_the_way(stored):
    doomed("kill", 12, IMPORT).communicate()
    stored.import_book(DEMO / "book")
    assert stored.verify().ok


def test_a_reader_never_sees_half_an_import(stored):
    stored.import_book(files(years="delivery_year,elcc\n2027/28,1"))
    writer = doomed("pause", statements_in(IMPORT), IMPORT)
    assert writer.stdout.readline() == "paused\n"
    assert (len(stored.log()), stored.report("charges")) == (1, [])
    with stored._view(None) as earlier:
        writer.communicate("\n")
        assert (
            earlier.connection.exec_driver_sql("SELECT count(*) FROM ledger_events").scalar() == 1
        )
    assert total(stored.report("revenue"), "revenue", account="Alder") > 0


@pytest.fixture
def year_of_readings(tmp_path):
    [meter] = files(
        meter=hourly(
            "A", "2027-06-01 00:00", *(f"{n % 997}.{n}" for n in range(150_000)), minutes=1
        )
    )
    (tmp_path / meter.name).write_bytes(meter.content)
    return ["import", meter.name]


def test_a_full_disk_under_sqlite_is_a_sentence_and_loses_nothing(ledger, year_of_readings):
    ledger.import_book(book())
    before, process = state(ledger), doomed("full", 600_000, year_of_readings)
    err = process.communicate()[1]
    assert (process.returncode, state(ledger)) == (1, before)
    assert "ledger.db failed" in err
    assert "Traceback" not in err
    assert ledger.import_book("meter.csv").tables["meter"]["new"] == 150_000


@pytest.mark.parametrize("table", ["ledger_events", "ledger_chain", "projection_state"])
def test_postgresql_reporting_a_full_disk_is_a_sentence_and_loses_nothing(
    postgres, open_ledger, cli, table
):
    ledger = open_ledger(database := postgres.new_database())
    ledger.import_book(book())
    before = state(ledger)
    sql(
        database,
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$",
        f"CREATE TRIGGER full_disk BEFORE INSERT ON {table} EXECUTE FUNCTION full_disk()",
    )
    err = cli(f"import {DEMO / 'book'} --db {database}", expect=1).err
    assert "failed: No space left on device. A command is recorded whole" in err
    assert state(ledger) == before


def test_postgresql_crashing_mid_write_keeps_what_it_acknowledged(open_ledger, monkeypatch):
    with Server() as server:
        monkeypatch.setenv("DRLEDGER_DB", server.new_database())
        ledger = open_ledger()
        ledger.import_book(DEMO / "book")
        before, writer = state(ledger), doomed("pause", statements_in(CLOSE) // 2, CLOSE)
        assert writer.stdout.readline() == "paused\n"
        server.crash_and_restart()
        err = writer.communicate("\n")[1]
        assert (writer.returncode, state(ledger)) == (1, before)
        assert "safe to run it again" in err
        assert len(ledger.close("2027-11").months) == 6


def test_a_projection_that_is_behind_catches_up_with_no_new_write(
    stored, database, open_ledger, tmp_path
):
    stored.import_book(DEMO / "book")
    tables = list(METADATA.tables)
    sql(database, *(f"CREATE TABLE old_{table} AS SELECT * FROM {table}" for table in tables))
    stored.import_book(DEMO / "correction")
    stored.close("2027-10")
    for table in tables:
        sql(database, f"DELETE FROM {table}", f"INSERT INTO {table} SELECT * FROM old_{table}")
    restarted = open_ledger(database)
    assert str(charged(restarted, "test_failure")) == "3367267.34"
    assert restarted.verify().ok
