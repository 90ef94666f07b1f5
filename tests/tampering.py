"""Reaches past the product into a test's own database, as someone with its password could."""

import re

from sqlalchemy import NullPool, create_engine, text


def sql(database, *statements, **values):
    url = (
        database.replace("postgresql:", "postgresql+psycopg:")
        if "://" in database
        else f"sqlite:///{database}"
    )
    with create_engine(url, poolclass=NullPool).begin() as connection:
        results = [connection.execute(text(statement), values) for statement in statements]
        return results[-1].all() if results[-1].returns_rows else None


def drop_guards(database):
    for table in ("ledger_events", "ledger_chain"):
        if "://" in database:
            sql(database, f"DROP TRIGGER {table}_immutable ON {table}")
        else:
            sql(
                database,
                *(f"DROP TRIGGER {table}_no_{what}" for what in ("update", "delete", "replace")),
            )


def _replace_in(database, table, key, column, old, new):
    for *name, content in sql(database, f"SELECT {', '.join(key)}, {column} FROM {table}"):
        if (edited := re.sub(old, new, bytes(content))) != bytes(content):
            which = " AND ".join(f"{one} = :{one}" for one in key)
            values = dict(zip(key, name, strict=True))
            sql(
                database,
                f"UPDATE {table} SET {column} = :edited WHERE {which}",
                edited=edited,
                **values,
            )


def edit_events(database, old, new):
    drop_guards(database)
    _replace_in(database, "ledger_events", ["id"], "state", re.escape(old), new)


def edit_read_models(database, which):
    """One of five edits that leave the read models looking level with the events."""
    if which == 0:
        key = ["year", "part", "seller"]
        _replace_in(
            database, "projection_outcomes", key, "content", b'"per_day":"', b'"per_day":"1'
        )
    else:
        statements = (
            "DELETE FROM projection_measurements",
            "DELETE FROM projection_series",
            "DELETE FROM projection_log WHERE event = 'MonthClosed'",
            "UPDATE projection_facts SET until = position WHERE \"table\" IN ('tests', 'dispatches')",
        )
        sql(database, statements[which - 1])
