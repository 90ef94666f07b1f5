"""The application, its global options, and the options that many commands share."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from commands.cli.progress import showing_progress
from ledger import logs, version
from ledger.errors import Refused, Unavailable, harmless

if TYPE_CHECKING:
    from commands.internal import InternalLedger

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

START, RECORD, READ, AUDIT, SERVE = "Start", "Record", "Read", "Audit", "Serve"


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    XLSX = "xlsx"


Year = Annotated[
    str | None, typer.Option(help="Like 2027/28. Of several, a report takes the latest in use.")
]
AsOf = Annotated[str | None, typer.Option(help="A position in the log, or a recorded time.")]
Rulebook = Annotated[str | None, typer.Option(help="A what-if: a rulebook's name or file.")]
Formatted = Annotated[Format, typer.Option("--format", case_sensitive=False)]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
Wide = Annotated[bool, typer.Option("--wide", help="Every column, with each row on one line.")]
Reason = Annotated[str, typer.Option(help="Why, for the log.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change; record nothing.")]
Force = Annotated[
    bool, typer.Option("--force", help="Take implausible loads and unknown locations.")
]
Encoding = Annotated[str | None, typer.Option(help="Where it is neither UTF-8 nor marked.")]
DecimalMark = Annotated[Literal["point", "comma"] | None, typer.Option(help="What 1.234 means.")]
DateOrder = Annotated[Literal["mdy", "dmy"] | None, typer.Option(help="What 3/4/2027 means.")]
ReceiptFormat = Annotated[Literal["text", "json"], typer.Option("--format")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"drledger {version.PROGRAM} (ledger format {version.FORMAT})")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    db: Annotated[
        str, typer.Option(envvar="DRLEDGER_DB", help="A file path or a SQLAlchemy URL.")
    ] = "drledger.db",
    actor: Annotated[
        str | None, typer.Option(envvar="DRLEDGER_ACTOR", help="Who acts; by default your login.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Log as JSON to stderr.")
    ] = False,
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Say which.")
    ] = False,
) -> None:
    """A settlement ledger for demand response in PJM's capacity market. Try `drledger demo`."""
    if not db.strip():
        raise typer.BadParameter("it is blank", param_hint="--db")
    if verbose:
        logs.to_stderr()
    context.obj = db, actor


@contextmanager
def opened(context: typer.Context) -> Iterator["InternalLedger"]:
    from commands.internal import InternalLedger
    from projections import parallel
    from projections.parallel.processes import Processes

    class Spoken(InternalLedger):
        def _announce(self, year: str) -> None:
            say(f"This is {year}, the latest year with a dispatch, test or reading. See --year.")

    database, actor = context.obj
    # Forked workers start at once. It is safe only on Linux, and only for a short-lived program.
    workers = Processes("fork" if sys.platform == "linux" else "spawn")
    with (
        Spoken(database, actor=actor) as ledger,
        showing_progress(),
        closing(workers),
        parallel.using(workers),
    ):
        yield ledger


@contextmanager
def writing(context: typer.Context) -> Iterator["InternalLedger"]:
    try:
        with opened(context) as ledger:
            yield ledger
    except Refused as refusal:
        if not isinstance(refusal, Unavailable):
            refusal.add_note("Nothing was recorded.")
        raise


def pairs(words: list[str] | None, *, strict: bool = False) -> dict[str, str]:
    """`column=value` arguments. What is recorded is strict about a column given two values."""
    found: dict[str, str] = {}
    for word in words or ():
        name, sign, value = word.partition("=")
        if not sign:
            raise typer.BadParameter(f"{harmless(word)} must be written as column=value")
        if found.get(name := name.strip(), value) != value:
            if strict:
                both = f"{name} is given both {found[name]} and {value}. Give one."
                raise typer.BadParameter(harmless(both))
            say(f"Warning: {name} is given more than once, and only the last counts.")
        found[name] = value
    return found


def say(message: object) -> None:
    """Tell the operator something that is not the result."""
    print(harmless(str(message), keeping="\n"), file=sys.stderr)
