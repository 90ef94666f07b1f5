"""A real PostgreSQL that the tests start for themselves, from the programs that are installed."""

import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import psycopg
import pytest

# No test cuts the power, and syncing each new database's files would take minutes.
_SETTINGS = "-c fsync=off -c listen_addresses='' -k {folder}"


def _programs():
    """Debian keeps the server's programs off the PATH."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), reverse=True)
    if found := shutil.which("pg_ctl") or next(iter(debians), None):
        return Path(found).resolve().parent
    assert not os.environ.get("CI"), "PostgreSQL is needed in CI"
    pytest.skip("PostgreSQL's pg_ctl is not on PATH, so there is no server to test on")


class Server:
    """It listens only on a socket in its own private folder."""

    def __enter__(self):
        self._programs, self._numbers = _programs(), count(1)
        self._folder = Path(tempfile.mkdtemp(prefix="drledger-pg-"))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        options = ("--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C")
        self._run("initdb", *options, "--no-sync")
        self._start()
        return self

    def __exit__(self, *exception):
        self._crash()
        shutil.rmtree(self._folder, ignore_errors=True)

    def new_database(self, options=""):
        name = f"ledger_{next(self._numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def crash_and_restart(self):
        self._crash()
        self._start()

    def _url(self, name):
        return f"postgresql://postgres:@/{name}?host={self._folder}"

    def _start(self):
        settings = _SETTINGS.format(folder=self._folder)
        self._run("pg_ctl", "start", "--wait", "--log=server.log", f"--options={settings}")

    def _crash(self):
        """Stop with no checkpoint, as in a power cut, so that it must recover from its log."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, f"--pgdata={self._folder / 'data'}"]
        subprocess.run(
            command, check=True, cwd=self._folder, user=self._user, stdout=subprocess.DEVNULL
        )
