"""The permanent tables."""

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
    """Add the format and the chain to a database that has the events table."""
    _METADATA.create_all(connection)
    connection.execute(FORMAT.insert(), {"version": version.FORMAT})
