"""Reaches past the product into a test's own database, as someone with its password could."""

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
