"""Empty databases for the benchmark: files, or scratch databases on a PostgreSQL server."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from sqlalchemy import NullPool, create_engine, make_url


@contextmanager
def scratch(folder: Path, server: str | None) -> Iterator[str]:
    """A database of its own, which is gone afterwards."""
    name = f"drledger_benchmark_{uuid4().hex}"
    if server is None:
        yield str(folder / f"{name}.db")
        return
    url = make_url(server).set(drivername="postgresql+psycopg")
    with create_engine(url, isolation_level="AUTOCOMMIT", poolclass=NullPool).connect() as admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
