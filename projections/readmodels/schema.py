"""The read models' tables. Nothing here is a stored format: `replay` drops and refills them."""

from collections.abc import Sequence

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

PREFIX = "projection_"
METADATA = MetaData()
_FEW_ROWS = 10

STATE = Table(
    f"{PREFIX}state",
    METADATA,
    Column("position", BigInteger, nullable=False),
    Column("link", Text, nullable=False),
    Column("program", Text, nullable=False),
)
LOG = Table(
    f"{PREFIX}log",
    METADATA,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("act", BigInteger, nullable=False),
    Column("recorded_at", Text, nullable=False, index=True),
    Column("event", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("delivery_year", Text),
    Column("seller", Text),
    Column("actor", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("sha256", Text),
    Index(f"{PREFIX}log_by_event", "event", "delivery_year"),
)
# Where every version of every fact is: in which event, and at which place in it. `until` is the
# position that corrected or voided it, and `year` is blank for a row with no year of its own.
FACTS = Table(
    f"{PREFIX}facts",
    METADATA,
    Column("table", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("year", Text, nullable=False),
    Column("name", Text),
    Column("parent", Text),
    Column("position", BigInteger, nullable=False),
    Column("place", Integer, nullable=False),
    Column("until", BigInteger),
    Index(f"{PREFIX}facts_by_key", "key"),
    Index(f"{PREFIX}facts_by_name", "name", "year"),
    Index(f"{PREFIX}facts_by_parent", "parent", "year"),
    Index(f"{PREFIX}facts_by_table", "table", "year"),
)
# Which events hold readings of a location, and between which minutes. The readings stay there.
# An `unbroken` series is one run, and so replaces every earlier reading between those minutes.
SERIES = Table(
    f"{PREFIX}series",
    METADATA,
    Column("location", Text, nullable=False, index=True),
    Column("kind", Text, nullable=False),
    Column("position", BigInteger, nullable=False, index=True),
    Column("start", BigInteger, nullable=False),
    Column("end", BigInteger, nullable=False),
    Column("unbroken", Boolean, nullable=False),
)
# The measurements of each row of a location, with digests of the row and of their conditions.
MEASUREMENTS = Table(
    f"{PREFIX}measurements",
    METADATA,
    Column("year", Text, nullable=False),
    Column("seller", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("row", Text, nullable=False),
    Column("conditions", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index(f"{PREFIX}measurements_by_seller", "year", "seller", "key", unique=True),
)
# Each seller-year's contribution to the market-wide step, and its rows of each stored report.
OUTCOMES = Table(
    f"{PREFIX}outcomes",
    METADATA,
    Column("year", Text, primary_key=True),
    Column("part", Text, primary_key=True),
    Column("seller", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
CHARGES = Table(
    f"{PREFIX}charges",
    METADATA,
    Column("year", Text, nullable=False),
    Column("market_wide", Boolean, nullable=False),
    Column("id", Text, nullable=False),
    Column("account", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("zone", Text),
    Column("product", Text),
    Column("resource", Text),
    Column("dispatch", Text),
    Column("amount", Text, nullable=False),
    Index(f"{PREFIX}charges_by_account", "year", "market_wide", "account"),
)


def fill(connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    """Insert into an empty table, and only then build its indexes, which is quicker."""
    postponed = table.indexes if rows else ()
    for index in postponed:
        index.drop(connection)
    insert(connection, table, rows)
    for index in postponed:
        index.create(connection)


def insert(connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    """Insert whole rows in bulk, without building a dictionary for each."""
    if len(rows) > _FEW_ROWS and connection.dialect.name == "postgresql":
        # One statement, with an array for each column, spares the server a round for each row.
        arrays = ", ".join(f"%s::{one.type.compile(connection.dialect)}[]" for one in table.columns)
        columns = tuple(map(list, zip(*rows, strict=True)))
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} SELECT * FROM unnest({arrays})", [columns]
        )
    elif rows:
        mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
        marks = ", ".join([mark] * len(table.columns))
        connection.exec_driver_sql(f"INSERT INTO {table.name} VALUES ({marks})", list(rows))
