"""The permanent tables, and the triggers by which the database itself guards them."""

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    column,
    func,
    inspect,
    select,
    table,
)

from ledger import version
from ledger.errors import Refused

_METADATA = MetaData()

FORMAT = Table("ledger_format", _METADATA, Column("version", Integer, nullable=False))
CHAIN = Table(
    "ledger_chain",
    _METADATA,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("digest", Text, nullable=False),
    Column("link", Text, nullable=False),
)
# The eventsourcing library defines and writes this table. Reading it through this light
# description spares every report the half second that the library takes to load.
EVENTS = table(
    "ledger_events",
    column("id", BigInteger),
    column("topic", Text),
    column("state", LargeBinary),
    column("originator_id"),
    column("originator_version", BigInteger),
)

_REFUSAL = "drledger events are immutable: record a correction or a void instead"
_SAME_ROW = {
    EVENTS.name: "id = NEW.id OR (originator_id = NEW.originator_id "
    "AND originator_version = NEW.originator_version)",
    CHAIN.name: "position = NEW.position",
}


def is_ledger(connection: Connection) -> bool:
    """Whether the database holds a ledger. One of a newer format is refused."""
    if not inspect(connection).has_table(FORMAT.name):
        return False
    if (stored := format_of(connection)) not in version.READABLE_FORMATS:
        raise Refused(
            f"This ledger is stored in format {stored}, and drledger {version.PROGRAM} reads "
            f"formats up to {version.FORMAT}. Upgrade to a newer drledger to open it."
        )
    return True


def format_of(connection: Connection) -> int | None:
    stored: int | None = connection.scalar(select(func.max(FORMAT.c.version)))
    return stored


def raise_format(connection: Connection) -> None:
    """Mark a ledger that is about to get events which an earlier release could not read."""
    if format_of(connection) != version.FORMAT:
        connection.execute(FORMAT.insert(), {"version": version.FORMAT})


def create(connection: Connection) -> None:
    """Add the format, the chain and the guards to a database that has the events table."""
    _METADATA.create_all(connection)
    connection.execute(FORMAT.insert(), {"version": version.FORMAT})
    guards = _postgresql_guards if connection.dialect.name == "postgresql" else _sqlite_guards
    for statement in guards():
        connection.exec_driver_sql(statement)


def missing_guards(connection: Connection) -> list[str]:
    """The names of the triggers that are no longer there."""
    if connection.dialect.name == "postgresql":
        guards, query = _postgresql_guards(), "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'"
    else:
        guards, query = _sqlite_guards(), "SELECT name FROM sqlite_master WHERE type = 'trigger'"
    names = {statement.split()[2] for statement in guards if statement.startswith("CREATE TRIGGER")}
    return sorted(names - set(connection.exec_driver_sql(query).scalars()))


def _sqlite_guards() -> list[str]:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    return [
        statement
        for name, same_row in _SAME_ROW.items()
        for statement in (
            f"CREATE TRIGGER {name}_no_update BEFORE UPDATE ON {name} {refuse}",
            f"CREATE TRIGGER {name}_no_delete BEFORE DELETE ON {name} {refuse}",
            # INSERT OR REPLACE deletes a row without firing the delete trigger.
            f"CREATE TRIGGER {name}_no_replace BEFORE INSERT ON {name} "
            f"WHEN EXISTS (SELECT 1 FROM {name} WHERE {same_row}) {refuse}",
        )
    ]


def _postgresql_guards() -> list[str]:
    return [
        "CREATE OR REPLACE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$",
        *(
            f"CREATE TRIGGER {name}_immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON {name} "
            "FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse()"
            for name in _SAME_ROW
        ),
    ]
