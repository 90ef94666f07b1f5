"""Starts drledger with a fault, or a pause, at a chosen SQL statement."""

import subprocess
import sys
from pathlib import Path

from tests.books import DEMO

IMPORT, CLOSE, REPLAY = ["import", str(DEMO / "book")], ["close", "2027-11", "--yes"], ["replay"]


def doomed(fault, at, arguments):
    command = [sys.executable, Path(__file__).with_name("doomed.py"), fault, str(at), *arguments]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def statements_in(arguments):
    """Counted in a dry run, or in a replay, since neither changes anything."""
    out, err = doomed(
        "count", 0, arguments if arguments is REPLAY else [*arguments, "--dry-run"]
    ).communicate()
    assert out, err
    return int(out.splitlines()[-1])
