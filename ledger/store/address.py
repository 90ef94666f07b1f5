"""Where a ledger is: a file's path, a SQLAlchemy URL, or one of libpq's connection strings."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import URL, exc, make_url

from ledger.errors import Refused

MEMORY = ":memory:"
_DRIVER = "postgresql+psycopg"
_POSTGRESQL_SCHEME = re.compile(r"\Apostgres(ql)?(\+\w+)?://")
_KEYWORD = re.compile(r"(?:^|\s)(\w+)\s*=")
_NOT_SECRET = ("host", "hostaddr", "port", "dbname", "user", "service")


class Address(NamedTuple):
    url: URL
    shown: str
    """For people, without any password."""
    keywords: Mapping[str, object] = {}
    """libpq's own, where no URL of SQLAlchemy's can carry them."""

    @property
    def is_sqlite(self) -> bool:
        return self.url.get_backend_name() == "sqlite"

    @property
    def path(self) -> Path | None:
        on_disk = self.is_sqlite and self.url.database not in (None, "", MEMORY)
        return Path(str(self.url.database)) if on_disk else None


def parse(text: str) -> Address:
    if not text.strip():
        raise Refused("The database is blank. Give a file path or a URL.")
    if not re.match(r"[\w+]+://", text) and _has_keywords(text):
        return _of_libpq(text)
    if "://" not in text:
        path = str(Path(text).expanduser())
        return Address(URL.create("sqlite", database=path), path)
    url = None
    with suppress(exc.ArgumentError, ValueError):
        url = make_url(text)
    # SQLAlchemy misreads several hosts, and a socket's folder in the place of one.
    if _POSTGRESQL_SCHEME.match(text) and (url is None or {",", "%"} & set(url.host or "")):
        return _of_libpq(_POSTGRESQL_SCHEME.sub("postgresql://", text))
    if url is None:
        raise _unreadable()
    if url.get_backend_name() == "sqlite":
        return Address(url.set(drivername="sqlite"), url.database or MEMORY)
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise Refused(f"{url.get_backend_name()} is not supported. Use SQLite or PostgreSQL.")
    url = url.set(drivername=_DRIVER)
    return Address(url, url.set(query={}).render_as_string(hide_password=True))


def _has_keywords(text: str) -> bool:
    if not (names := set(_KEYWORD.findall(text.casefold()))):
        return False
    from psycopg.pq import Conninfo

    return any(option.keyword.decode() in names for option in Conninfo.get_defaults())


def _of_libpq(text: str) -> Address:
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        keywords = conninfo_to_dict(text)
    except (ProgrammingError, UnicodeError):
        raise _unreadable() from None  # Its own message may quote the password.
    shown = " ".join(f"{name}={keywords[name]}" for name in _NOT_SECRET if name in keywords)
    return Address(URL.create(_DRIVER), f'"{shown}"', keywords)


def _unreadable() -> Refused:
    return Refused(
        "The database URL cannot be read. Write it like postgresql://user@host/name, or like "
        '"host=... dbname=... user=...".'
    )
