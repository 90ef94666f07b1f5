"""The commands for a first visit."""

from pathlib import Path
from typing import Annotated

import typer

from commands.cli.app import START, app


@app.command(rich_help_panel=START)
def demo(
    folder: Annotated[Path | None, typer.Argument(help="A new folder; else drledger-demo.")] = None,
    command: Annotated[str, typer.Option(hidden=True, help="How to call drledger.")] = "drledger",
) -> None:
    """Settle an example year in a ledger of its own, and tell the story."""
    from commands.demo.story import tell

    for line in tell(folder, command):
        print(line, flush=True)


@app.command(rich_help_panel=START)
def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("book"),
    example: Annotated[
        bool, typer.Option("--example", help="Fill it with the demo's rows.")
    ] = False,
) -> None:
    """Write a template book: a CSV file for each table, and a guide to the columns."""
    from commands.template import write_template

    write_template(folder, example=example)
    print(f"Wrote {folder}. Fill in the tables that you need ({folder / 'README.md'} explains")
    print(f"each column), then try `drledger import {folder} --dry-run`.")
