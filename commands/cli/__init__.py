"""The `drledger` command. It loads the ledger only once a command needs it, so help is quick."""

import gc
import io
import os
import sys
import traceback
from contextlib import suppress

from commands.cli import auditing, reading, serving, starting, statements, writing
from commands.cli.app import app, say
from ledger.errors import Malformed, Refused

__all__ = ["auditing", "main", "reading", "serving", "starting", "statements", "writing"]

_GLOBAL_OPTIONS = ("--db", "--actor")


def main() -> None:
    # A command is short, and makes millions of objects but hardly a cycle.
    gc.disable()
    # Threads feed the workers and read files, and must not wait long for the main one.
    sys.setswitchinterval(0.0005)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = run(sys.argv[1:])
    with suppress(OSError):
        sys.stderr.flush()
    # Everything is committed, closed and flushed; tearing down the interpreter is only slow.
    os._exit(status)


def run(arguments: list[str]) -> int:
    """Exit status 0 is done, 1 refused or a check failed, and 2 wrong usage."""
    try:
        try:
            app(_globals_first(arguments), prog_name="drledger")
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except BrokenPipeError:
        pass  # The reader, such as `head`, has all that it wants.
    except Refused as refusal:
        print(refusal, *getattr(refusal, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(refusal, Malformed) else 1
    except OSError as error:
        say(f"{error.filename or 'The system'}: {error.strerror or error}.")
    except Exception as error:
        if os.environ.get("DRLEDGER_DEBUG"):
            traceback.print_exc()
        print(
            f"drledger met a fault of its own ({error!r}), and nothing is half written. Please "
            "report it, with what DRLEDGER_DEBUG=1 then prints.",
            file=sys.stderr,
        )
    return 1


def _globals_first(arguments: list[str]) -> list[str]:
    """Let --db and --actor stand anywhere on the line."""
    first, rest, words = [], [], iter(arguments)
    for word in words:
        if word in _GLOBAL_OPTIONS:
            first += [word, next(words, "")]
        elif word.partition("=")[0] in _GLOBAL_OPTIONS:
            first.append(word)
        else:
            rest.append(word)
    return first + rest
