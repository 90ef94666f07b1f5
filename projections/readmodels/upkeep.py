"""Makes, empties and drops the read models' tables, and nothing else in the database."""

from collections import defaultdict

from sqlalchemy import Connection, Table, inspect, text

from ledger.errors import Refused
from projections.readmodels.schema import METADATA, STATE

_READABLE = text(
    "SELECT name FROM unnest(CAST(:names AS text[])) AS name "
    "WHERE has_table_privilege(to_regclass(name), 'SELECT')"
)
_GRANTS = text(
    """
    SELECT relname, privilege_type,
           CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
           || CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END
    FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE oid IN (SELECT to_regclass(name) FROM unnest(CAST(:names AS text[])) AS name)
    """
)


def are_readable(connection: Connection) -> bool:
    names = list(METADATA.tables)
    if connection.dialect.name == "sqlite":
        return set(names) <= set(inspect(connection).get_table_names())
    return len(connection.execute(_READABLE, {"names": names}).all()) == len(names)


def empty(connection: Connection) -> None:
    """Unlike dropping them, this needs no ownership, and keeps no reader waiting."""
    for table in METADATA.tables.values():
        connection.execute(table.delete())


def reset(connection: Connection) -> None:
    """Drop the read models, and create them empty with the grants that they had."""
    present = set(inspect(connection).get_table_names())
    # Every reader takes the state first. Another order of locks could deadlock with one.
    tables = sorted(METADATA.tables.values(), key=lambda table: table is not STATE)
    grants = _grants(connection)
    for table in (one for one in tables if one.name in present):
        _require_ours(connection, table)
        table.drop(connection)
    METADATA.create_all(connection, checkfirst=False)
    for table in tables:
        # A table that an earlier release lacked goes to whoever had the others.
        for privilege, role in grants.get(table.name) or grants.get(STATE.name, []):
            statement = f"GRANT {privilege} ON {table.name} TO {role}"
            connection.exec_driver_sql(statement.replace("%", "%%"))


def _require_ours(connection: Connection, table: Table) -> None:
    """Releases differ in a column or two. A table that lacks half of them is someone else's."""
    columns = {column["name"] for column in inspect(connection).get_columns(table.name)}
    if len(columns & set(table.columns.keys())) * 2 <= len(table.columns):
        raise Refused(
            f"The database has a table {table.name} that drledger did not make, and drledger "
            "needs that name. Rename the table."
        )


def _grants(connection: Connection) -> dict[str, list[tuple[str, str]]]:
    found: dict[str, list[tuple[str, str]]] = defaultdict(list)
    if connection.dialect.name == "postgresql":
        for name, privilege, role in connection.execute(_GRANTS, {"names": [*METADATA.tables]}):
            found[name].append((privilege, role))
    return found
