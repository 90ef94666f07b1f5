"""The commands for a first visit."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from commands.cli.app import START, AsOf, app, opened
from commands.cli.showing import screen_width, written
from ledger.errors import Refused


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
    year: Annotated[
        str | None, typer.Option(help="Like 2027/28: a seller's tables, with PJM's figures.")
    ] = None,
) -> None:
    """Write a template book: a CSV file for each table, and a guide to the columns."""
    from commands.books.starter import starter
    from commands.template import write_draft, write_template
    from ledger.calendar import DeliveryYear

    if year is None:
        write_template(folder, example=example)
    elif example:
        raise typer.BadParameter("the example has a year of its own", param_hint="--year")
    else:
        write_draft(folder, draft := starter(str(DeliveryYear.parse(year))))
        print(*(textwrap.fill(note, screen_width()) for note in draft.notes), sep="\n")
    then = "Look through its tables" if example else "Fill in the tables that you need"
    print(f"Wrote {folder}. {then} ({folder / 'README.md'} explains")
    print(f"each column), then try `drledger import {folder} --dry-run`.")


@app.command(rich_help_panel=START)
def book(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A new .xlsx file.")],
    year: Annotated[str | None, typer.Option(help="Only this year's rows.")] = None,
    next_year: Annotated[
        bool, typer.Option("--next-year", help="The year's portfolio, to renew for the next.")
    ] = False,
    as_of: AsOf = None,
) -> None:
    """Write the rows that stand as a workbook, to edit and import again."""
    if file.suffix.casefold() != ".xlsx":
        raise typer.BadParameter("its name must end in .xlsx", param_hint="FILE")
    if file.exists():
        raise Refused(f"{file} exists, and may hold your edits. Name a new file.")
    with opened(context) as ledger:
        content = ledger.export_book(year=year, next_year=next_year, as_of=as_of)
    with written(file) as target:
        target.write(content)
    edit = "Replace each cell marked RENEW" if next_year else "Edit it"
    print(f"{edit} (see its first sheet), then try `drledger import {file} --dry-run`.")
