"""`python doomed.py FAULT N ARGUMENTS...` is drledger with a fault at its Nth SQL statement.

`kill` is SIGKILL. `pause` prints a line, and goes on when it reads one. With `count` it prints
how many statements it ran. With `full` no file may grow past N bytes, as on a full disk.
"""

import os
import resource
import signal
import sys

from sqlalchemy import Engine, event

from commands.cli import run

fault, at, *arguments = sys.argv[1:]
statements = 0


@event.listens_for(Engine, "after_cursor_execute")
def count(*_):
    global statements
    statements += 1
    if statements == int(at) and fault == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if statements == int(at) and fault == "pause":
        print("paused", flush=True)
        sys.stdin.readline()


if fault == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(at), int(at)))
status = run(arguments)
if fault == "count":
    print(statements)
sys.exit(status)
