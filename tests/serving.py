"""Runs `drledger` as its users do: as a process of its own."""

import re
import subprocess
import sys
from contextlib import contextmanager

from commands.internal import InternalLedger
from commands.service.access import Access, Role

COMMAND = [sys.executable, "-m", "drledger"]


def token(database, name, role="operator", seller=None):
    with InternalLedger(database) as ledger:
        return Access(ledger.database).create_token(name, Role(role), seller)


@contextmanager
def serving(database, log):
    """The service on a free port of this machine's loopback address, with its log in a file."""
    with log.open("w") as errors:
        command = [*COMMAND, "serve", "--port", "0", "--db", database]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
            try:
                greeting = ""
                while "Ctrl-C" not in greeting and (line := process.stdout.readline()):
                    greeting += line
                address = re.search(r"http://127\.0\.0\.1:\d+", greeting)
                assert address, log.read_text()
                yield address[0], greeting
            finally:
                process.terminate()
