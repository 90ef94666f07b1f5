"""The commands that record books, meter files, rulebooks and statements."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from commands.cli import acts
from commands.cli.app import (
    RECORD,
    DateOrder,
    DecimalMark,
    DryRun,
    Encoding,
    Force,
    Reason,
    ReceiptFormat,
    Year,
    app,
    pairs,
    say,
    writing,
)
from commands.cli.repeats import Strict
from commands.cli.showing import show_receipt
from ledger.errors import Refused


@app.command("import", rich_help_panel=RECORD, cls=Strict)
def import_book(
    context: typer.Context,
    path: Annotated[
        Path, typer.Argument(help="A folder, a workbook, or one CSV named after its table.")
    ],
    reason: Reason = "import",
    dry_run: DryRun = False,
    force: Force = False,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    dates: DateOrder = None,
    form: ReceiptFormat = "text",
) -> None:
    """Record a book: all of it, or nothing."""
    with writing(context) as ledger:
        receipt = ledger.import_book(
            path,
            reason=reason,
            dry_run=dry_run,
            force=force,
            encoding=encoding,
            decimal=decimal,
            dates=dates,
        )
    show_receipt(receipt, form)


@app.command(rich_help_panel=RECORD, cls=Strict)
def meter(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="Files, folders, or ZIP or gzip archives.")],
    location: Annotated[str | None, typer.Option(help="Whose meter it is.")] = None,
    meter: Annotated[str | None, typer.Option(help="The meter to take, of several.")] = None,
    column: Annotated[str | None, typer.Option(help="The column to take.")] = None,
    unit: Annotated[str | None, typer.Option(help="kW, kWh, MW, MWh, W or Wh.")] = None,
    stamp: Annotated[
        Literal["begin", "end"] | None, typer.Option(help="What a time marks.")
    ] = None,
    tz: Annotated[str | None, typer.Option(help="Of times with no offset; else Eastern.")] = None,
    kind: Literal["load", "comparison", "generation"] = "load",
    minutes: Annotated[int | None, typer.Option(help="A reading's length.")] = None,
    hours: Annotated[
        Literal["clock", "elapsed"], typer.Option(help="How hours are numbered when clocks change.")
    ] = "clock",
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    time_column: Annotated[str | None, typer.Option(help="The column of times.")] = None,
    location_column: Annotated[str | None, typer.Option(help="The column of meters.")] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option(
            "--cumulative/--no-cumulative", help="The values are a dial's running totals."
        ),
    ] = None,
    remember: Annotated[
        bool, typer.Option("--remember", help="Keep the location and options in utility_meters.")
    ] = False,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Record the good files, and list the rest.")
    ] = False,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    dates: DateOrder = None,
    reason: Reason = "meter data",
    dry_run: DryRun = False,
    force: Force = False,
    form: ReceiptFormat = "text",
) -> None:
    """Record meter files in their makers' layouts: all of them, or none."""
    with writing(context) as ledger:
        receipt = ledger.import_meter(
            paths,
            location=location,
            meter=meter,
            cumulative=cumulative,
            remember=remember,
            skip_bad=skip_bad,
            column=column,
            unit=unit,
            stamp=stamp,
            tz=tz,
            kind=kind,
            minutes=minutes,
            hours=hours,
            sheet=sheet,
            time_column=time_column,
            location_column=location_column,
            encoding=encoding,
            decimal=decimal,
            dates=dates,
            reason=reason,
            dry_run=dry_run,
            force=force,
        )
    show_receipt(receipt, form)


app.add_typer(acts.record, name="record", rich_help_panel=RECORD)


@app.command(rich_help_panel=RECORD, cls=Strict)
def amend(
    context: typer.Context,
    table: Annotated[str, typer.Argument(help="Like locations, tests or meter.")],
    cells: Annotated[list[str], typer.Argument(help="Its key and changes: location=A plc_kw=9.")],
    reason: Reason = "amend",
    dry_run: DryRun = False,
    force: Force = False,
    form: ReceiptFormat = "text",
) -> None:
    """Correct some columns of a row, and keep the others."""
    values = pairs(cells, strict=True)
    with writing(context) as ledger:
        receipt = ledger.amend(table, values, reason=reason, dry_run=dry_run, force=force)
    show_receipt(receipt, form)


@app.command(rich_help_panel=RECORD, cls=Strict)
def undo(
    context: typer.Context,
    position: Annotated[str, typer.Argument(help="Of any of the command's events, or last.")],
    reason: Reason,
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """Reverse one command by new events, and bring back what it replaced."""
    with writing(context) as ledger:
        receipt = ledger.undo(position, reason=reason, dry_run=dry_run)
    show_receipt(receipt, form)


@app.command(rich_help_panel=RECORD, cls=Strict)
def void(
    context: typer.Context,
    table: Annotated[str, typer.Argument(help="Like tests, pai or meter.")],
    key: Annotated[list[str] | None, typer.Argument(help="Its key, like test=T1.")] = None,
    *,
    reason: Reason,
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """Withdraw a mistaken fact by a new event."""
    with writing(context) as ledger:
        receipt = ledger.void(table, pairs(key, strict=True), reason=reason, dry_run=dry_run)
    show_receipt(receipt, form)


@app.command(rich_help_panel=RECORD, cls=Strict)
def adopt(
    context: typer.Context,
    rulebook: Annotated[str, typer.Argument(help="A built-in rulebook, or your own .toml file.")],
    year: Year = None,
    reason: Reason = "adopt",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """Settle a year under a rulebook from now on."""
    with writing(context) as ledger:
        receipt = ledger.adopt(rulebook, year=year, reason=reason, dry_run=dry_run)
    show_receipt(receipt, form)


@app.command(rich_help_panel=RECORD, cls=Strict)
def close(
    context: typer.Context,
    month: Annotated[str, typer.Argument(help="Like 2027-10.")],
    year: Year = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    reason: Reason = "close",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """Close every open month through MONTH. A closed statement never changes."""
    if not (yes or dry_run):
        with writing(context) as ledger:
            preview = ledger.close(month, year=year, dry_run=True)
        if preview.months and not sys.stdin.isatty():
            for warning in preview.warnings:
                say(f"Warning: {warning}")
            raise Refused("Closing cannot be undone. Give --yes, or look first with --dry-run.")
        show_receipt(preview)
        if not preview.months:
            return
        typer.confirm("Issue these statements?", abort=True, err=True)
    with writing(context) as ledger:
        receipt = ledger.close(month, year=year, reason=reason, dry_run=dry_run)
    show_receipt(receipt, form)
