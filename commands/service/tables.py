"""The service's own tables. They are about access and retries, so they are not events."""

from datetime import UTC, datetime, timedelta
from hashlib import sha256

from sqlalchemy import Column, Connection, LargeBinary, MetaData, Table, Text, inspect

from ledger.store.database import Database
from projections.readmodels.view import timestamp

_METADATA = MetaData()

TOKENS = Table(
    "service_tokens",
    _METADATA,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("seller", Text),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Text, nullable=False),
    Column("revoked_at", Text),
)
EXPIRIES = Table(
    "service_expiries",
    _METADATA,
    Column("token", Text, primary_key=True),
    Column("expires_at", Text, nullable=False),
)
SESSIONS = Table(
    "service_sessions",
    _METADATA,
    Column("digest", Text, primary_key=True),
    Column("token", Text, nullable=False),
    Column("expires_at", Text, nullable=False),
)
REQUESTS = Table(
    "service_requests",
    _METADATA,
    Column("actor", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("result", LargeBinary, nullable=False),
)
# A file waits here between its preview and its confirmation, which another process may serve.
UPLOADS = Table(
    "service_uploads",
    _METADATA,
    Column("id", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("actor", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Column("expires_at", Text, nullable=False),
)
# What has been said about those files, and what they would do.
UPLOAD_STATES = Table(
    "service_upload_states",
    _METADATA,
    Column("id", Text, primary_key=True),
    Column("actor", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("stage", Text, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Column("expires_at", Text, nullable=False),
)


def create(database: Database) -> None:
    """Add those that are missing. With none missing it does not wait for a writer."""
    if database.exists():
        with database.reading() as connection:
            if all(is_there(connection, table) for table in _METADATA.tables.values()):
                return
    with database.writing() as connection:
        _METADATA.create_all(connection)


def is_there(connection: Connection, table: Table) -> bool:
    return inspect(connection).has_table(table.name)


def digest(secret: str) -> str:
    """Secrets here are 256 random bits, so a plain hash cannot be searched."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def now(plus: timedelta = timedelta()) -> str:
    return timestamp(datetime.now(UTC) + plus)
