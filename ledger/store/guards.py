"""The triggers by which the database itself refuses to change an event."""

from sqlalchemy import Connection, text

from ledger.store.schema import CHAIN, EVENTS

_REFUSAL = "drledger events are immutable: record a correction or a void instead"
_SAME_ROW = {
    EVENTS.name: "id = NEW.id OR (originator_id = NEW.originator_id "
    "AND originator_version = NEW.originator_version)",
    CHAIN.name: "position = NEW.position",
}
_FUNCTION_BODY = f" BEGIN RAISE EXCEPTION '{_REFUSAL}'; END "
# The type 58 is BEFORE UPDATE OR DELETE OR TRUNCATE, FOR EACH STATEMENT.
_ACTS_ON_POSTGRESQL = text(
    """
    SELECT count(*) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
    WHERE tgrelid = to_regclass(:table) AND tgtype = 58 AND prosrc = :body
      AND tgqual IS NULL AND cardinality(tgattr::int2[]) = 0
      AND (tgenabled = 'A'
           OR tgenabled = 'O' AND current_setting('session_replication_role') <> 'replica')
    """
)


def create(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        for statement in _sqlite_triggers().values():
            connection.exec_driver_sql(statement)
        return
    connection.exec_driver_sql(
        "CREATE OR REPLACE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $${_FUNCTION_BODY}$$"
    )
    for table in _SAME_ROW:
        connection.exec_driver_sql(
            f"CREATE TRIGGER {table}_immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse()"
        )


def out_of_action(connection: Connection) -> list[str]:
    """The triggers that are gone, switched off, or no longer do what they were made to do."""
    if connection.dialect.name == "sqlite":
        query = "SELECT sql FROM sqlite_master WHERE type = 'trigger'"
        present = set(connection.exec_driver_sql(query).scalars())
        return sorted(name for name, sql in _sqlite_triggers().items() if sql not in present)
    return [
        f"{table}_immutable"
        for table in sorted(_SAME_ROW)
        if not connection.scalar(_ACTS_ON_POSTGRESQL, {"table": table, "body": _FUNCTION_BODY})
    ]


def _sqlite_triggers() -> dict[str, str]:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    return {
        f"{table}_{name}": f"CREATE TRIGGER {table}_{name} BEFORE {when} {refuse}"
        for table, same_row in _SAME_ROW.items()
        for name, when in (
            ("no_update", f"UPDATE ON {table}"),
            ("no_delete", f"DELETE ON {table}"),
            # INSERT OR REPLACE deletes a row without firing the delete trigger.
            (
                "no_replace",
                f"INSERT ON {table} WHEN EXISTS (SELECT 1 FROM {table} WHERE {same_row})",
            ),
        )
    }
