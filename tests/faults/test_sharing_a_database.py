"""A ledger among other people's tables, roles, settings and files."""

import os
import stat
from pathlib import Path
from urllib.parse import quote

import pytest
from psycopg.conninfo import conninfo_to_dict

from commands.internal import InternalLedger
from drledger import Refused
from ledger.store import readonly
from tests.books import DEMO, FAILURE, book
from tests.tampering import sql

OTHER_CODE = "UPDATE projection_state SET program = 'other'"


def everything(ledger):
    return ledger.report("charges"), ledger.explain(FAILURE), ledger.verify().as_dict()


def test_commits_are_synchronous_whatever_the_servers_setting(postgres):
    sql(
        database := postgres.new_database(),
        "ALTER ROLE CURRENT_USER IN DATABASE "
        f"{conninfo_to_dict(database)['dbname']} SET synchronous_commit = off",
    )
    assert sql(database, "SHOW synchronous_commit") == [("off",)]
    with InternalLedger(database) as ledger, ledger.database.writing() as connection:
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


def test_a_users_own_tables_are_never_dropped(stored, database):
    sql(database, "CREATE TABLE projection_2028 (mw int)", "INSERT INTO projection_2028 VALUES (7)")
    stored.import_book(book())
    stored.replay()
    sql(database, "DROP TABLE projection_charges", "CREATE TABLE projection_charges (amount int)")
    with pytest.raises(Refused, match="projection_charges that drledger did not make"):
        stored.replay()
    assert sql(database, "SELECT * FROM projection_2028") == [(7,)]


def test_a_select_only_role_reads_after_a_replay_and_beside_other_code(postgres, open_ledger):
    owner = open_ledger(database := postgres.new_database())
    owner.import_book(DEMO / "book")
    keywords = conninfo_to_dict(database)
    role = f"Reader%{keywords['dbname']}"
    sql(
        database,
        f'CREATE ROLE "{role}" LOGIN',
        f'GRANT SELECT ON ALL TABLES IN SCHEMA public TO "{role}"',
    )
    reader = open_ledger(" ".join(f"{k}={v}" for k, v in (keywords | {"user": role}).items()))
    sql(database, "DROP TABLE projection_measurements")  # An earlier release had none.
    owner.replay()
    granted = "SELECT has_table_privilege(:role, 'projection_measurements', 'SELECT')"
    assert sql(database, granted, role=role) == [(True,)]
    for change in (lambda: None, lambda: owner.import_book(DEMO / "correction")):
        change()
        expected = everything(owner)
        sql(database, OTHER_CODE)
        assert everything(reader) == expected
        assert sql(database, "SELECT program FROM projection_state") == [("other",)]
    with pytest.raises(Refused, match="You may read this ledger, but not change it"):
        reader.close("2027-10")


@pytest.mark.parametrize("owner_has_it_open", [False, True])
def test_a_reader_who_may_not_write_sqlite_leaves_nothing(
    open_ledger, monkeypatch, tmp_path, owner_has_it_open
):
    owner = open_ledger()
    owner.import_book(DEMO / "book")
    expected = everything(owner)
    sql(os.environ["DRLEDGER_DB"], OTHER_CODE)
    if not owner_has_it_open:
        owner.__exit__()
    before = {path: path.stat().st_size for path in tmp_path.iterdir()}
    assert len(before) == (3 if owner_has_it_open else 1)
    # Modes would not do, since root may write anything.
    monkeypatch.setattr(readonly, "is_writable", lambda path: path.parent != tmp_path)
    reader = open_ledger()
    assert everything(reader) == expected
    with pytest.raises(Refused, match="not change it"):
        reader.replay()
    assert {path: path.stat().st_size for path in tmp_path.iterdir()} == before


def test_a_read_with_no_lock_is_refused_if_the_file_changes_under_it(ledger, tmp_path):
    ledger.import_book(book())
    ledger.__exit__()
    with (
        pytest.raises(Refused, match="while it was being read"),
        readonly.connected(tmp_path / "ledger.db"),
    ):
        sql(str(tmp_path / "ledger.db"), "CREATE TABLE grown AS SELECT zeroblob(100000)")


@pytest.mark.parametrize(
    "form",
    [
        "host={host} dbname={dbname} user={user} password='s3 cret'",
        "host={nowhere},{host} dbname={dbname} user={user}",
        "postgresql://{user}:s3@{quoted}/{dbname}",
        "postgres://{user}@{quoted}%2Fnowhere:1,{quoted}:5432/{dbname}",
    ],
)
def test_libpqs_forms_name_a_database_and_never_a_file(postgres, cli, tmp_path, form):
    keywords = conninfo_to_dict(database := postgres.new_database())
    text = form.format(**keywords, nowhere=tmp_path, quoted=quote(keywords["host"], safe=""))
    assert "s3" not in cli(f'log --db "{text}"', expect=1).err.replace(
        keywords["host"], ""
    ).replace(quote(keywords["host"], safe=""), "")
    cli(f'import {DEMO / "book" / "years.csv"} --db "{text}"')
    assert sql(database, "SELECT count(*) FROM ledger_events") == [(1,)]
    assert (
        "cannot be read" in cli(f"import {DEMO / 'book'} --db 'hots=x password=s3'", expect=1).err
    )
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_utf8_is_refused_plainly(postgres, open_ledger, encoding):
    database = postgres.new_database(f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0")
    with pytest.raises(Refused, match=f"has the encoding {encoding}, and a ledger needs UTF8"):
        open_ledger(database).import_book(book())


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_new_ledgers_exports_and_bundles_are_private(cli):
    for line in (f"import {DEMO / 'book'}", "export all.jsonl", f"evidence {FAILURE}"):
        cli(line)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in Path().iterdir()}
    assert modes == dict.fromkeys(("ledger.db", "all.jsonl", "evidence.zip"), 0o600)
