"""Nothing that was edited is issued or built on, and `verify` knows a guard that does not act."""

import pytest

from drledger import Refused
from tests.books import DEMO, FAILURE
from tests.tampering import drop_guards, edit_events, edit_read_models, sql

LUMP_SUM = {"id": f"line:2027-10:catch_up:{FAILURE}"}


@pytest.fixture
def demo(stored):
    stored.import_book(DEMO / "book")
    return stored


@pytest.mark.parametrize("edit", range(5))
def test_a_close_believes_no_read_model(demo, database, edit):
    edit_read_models(database, edit)
    receipt = demo.close("2027-10")
    # 46 MW x $400.008 x 122 days
    assert [row["amount"] for row in demo.report("statement", where=LUMP_SUM)] == ["2244844.90"]
    assert demo.verify().ok
    assert edit or "did not follow from the events" in receipt.warnings[0]
    assert not any("did not follow" in one for one in demo.close("2027-11").warnings)


def test_no_write_builds_on_an_edited_event(demo, database):
    position = len(demo.log())
    edit_events(database, b"333.34", b"133.34")
    for write in (lambda: demo.close("2027-10"), lambda: demo.import_book(DEMO / "correction")):
        with pytest.raises(Refused, match="was altered"):
            write()
    sql(database, "DELETE FROM projection_state")
    with pytest.raises(Refused, match="was altered"):
        demo.report("charges")
    assert sql(database, "SELECT count(*) FROM ledger_events") == [(position,)]


def guards(ledger):
    return next(check.detail for check in ledger.verify().checks if check.name == "guards")


def test_a_trigger_that_does_nothing_is_no_guard(demo, database):
    assert "refuses updates" in guards(demo)
    if "://" in database:
        body = "AS $$ BEGIN RETURN NULL; END $$"
        sql(
            database,
            f"CREATE OR REPLACE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql {body}",
        )
    else:
        name = "ledger_events_no_update"
        sql(
            database,
            f"DROP TRIGGER {name}",
            f"CREATE TRIGGER {name} BEFORE UPDATE ON ledger_events BEGIN SELECT 1; END",
        )
    assert guards(demo).startswith("WARNING")


@pytest.mark.parametrize(
    "trigger",
    [
        "UPDATE OR DELETE OR TRUNCATE ON other.ledger_events",
        "DELETE ON ledger_events",
        "UPDATE OF topic OR DELETE OR TRUNCATE ON ledger_events",
        "UPDATE OR DELETE OR TRUNCATE ON ledger_events FOR EACH STATEMENT WHEN (false)",
        None,
    ],
)
def test_a_postgresql_trigger_that_does_not_fire_is_no_guard(postgres, open_ledger, trigger):
    ledger = open_ledger(database := postgres.new_database())
    ledger.import_book(DEMO / "book" / "years.csv")
    if trigger is None:
        sql(database, "ALTER TABLE ledger_events ENABLE REPLICA TRIGGER ledger_events_immutable")
    else:
        drop_guards(database)
        sql(
            database,
            "CREATE SCHEMA other CREATE TABLE ledger_events (id int)",
            f"CREATE TRIGGER ledger_events_immutable BEFORE {trigger} EXECUTE FUNCTION ledger_refuse()",
        )
    assert "ledger_events_immutable" in guards(ledger)
