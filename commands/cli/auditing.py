"""The auditor's commands."""

import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

import typer

from commands import output as formats
from commands.cli.app import (
    AUDIT,
    AsOf,
    DryRun,
    Format,
    Formatted,
    Output,
    Reason,
    ReceiptFormat,
    Rulebook,
    Wide,
    Year,
    app,
    opened,
    say,
    writing,
)
from commands.cli.showing import as_shown_json, show_receipt, show_rows, written
from commands.output import Rows
from ledger.errors import counted, harmless
from ledger.units import money

Id = Annotated[str, typer.Argument(help="From the id column of any report.")]


@app.command(rich_help_panel=AUDIT)
def explain(
    context: typer.Context,
    id: Id,
    as_of: AsOf = None,
    rulebook: Rulebook = None,
    step: Annotated[str, typer.Option(help="Start at this step of the outline, like 1.2.")] = "1",
    depth: Annotated[int | None, typer.Option(min=0, help="Levels to show; 0 is all.")] = None,
    form: Annotated[Literal["text", "json", "prov"], typer.Option("--format")] = "text",
    output: Output = None,
) -> None:
    """Show where an amount came from, down to the readings and the events that carried them."""
    from projections.explanations.documents import as_prov

    with opened(context) as ledger:
        if form == "text":
            text = ledger.explain_text(id, as_of=as_of, rulebook=rulebook, step=step, depth=depth)
        else:
            document = ledger.explain(id, as_of=as_of, rulebook=rulebook)
            text = as_shown_json(as_prov(document) if form == "prov" else document)
    with written(output) as file:
        file.write(f"{text}\n".encode())


@app.command(rich_help_panel=AUDIT)
def impact(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="A position, or a file's path, name or digest.")],
    as_of: AsOf = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """List the charges that rest on an event or a file."""
    with opened(context) as ledger:
        rows = ledger.impact(Path(source) if Path(source).is_file() else source, as_of=as_of)
    if not rows:
        say("No standing charge cites it. If it has been superseded, look earlier with --as-of.")
    show_rows(
        rows, form, output, title="impact", brief=("account", "kind", "amount", "id"), wide=wide
    )


@app.command(rich_help_panel=AUDIT)
def diff(
    context: typer.Context,
    since: Annotated[str, typer.Option("--from", help="A position or a time.")],
    until: Annotated[str | None, typer.Option("--to", help="By default, now.")] = None,
    year: Year = None,
    revenue: Annotated[bool, typer.Option("--revenue", help="Revenue too.")] = False,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """Show what moved between two positions, and which event caused each part."""
    from projections.readmodels.history import COLUMNS

    with opened(context) as ledger:
        rows = ledger.diff(since, until, year=year, revenue=revenue)
    brief = ("position", "event", "reason", "before", "after", "change", "id")
    show_rows(rows, form, output, title="diff", columns=COLUMNS, brief=brief, wide=wide)
    if form is Format.TABLE and output is None and len({row["id"] for row in rows}) < len(rows):
        print("\nIn all:")
        show_rows(_totals(rows), form, title="diff", wide=wide)


def _totals(parts: Rows) -> Rows:
    first, last = {row["id"]: row for row in parts[::-1]}, {row["id"]: row for row in parts}
    return [
        {
            "before": first[key]["before"],
            "after": row["after"],
            "change": money(Decimal(str(row["after"])) - Decimal(str(first[key]["before"]))),
            "id": key,
        }
        for key, row in last.items()
        if row["after"] != first[key]["before"]
    ]


@app.command(rich_help_panel=AUDIT)
def verify(
    context: typer.Context,
    digest: Annotated[
        str | None, typer.Option(help="A head digest from an earlier verify.")
    ] = None,
    bundle: Annotated[Path | None, typer.Option(help="Check an evidence bundle instead.")] = None,
    form: ReceiptFormat = "text",
) -> None:
    """Check the chain, the read models, the statements and the balance; print the head digest."""
    if bundle is not None:
        from commands.evidence.check import check as check_formulas

        sound, text = check_formulas(bundle, digest)
        text = formats.as_json({"ok": sound, "detail": text}) if form == "json" else text
    else:
        with opened(context) as ledger:
            result = ledger.verify(digest)
        lines = [
            f"{'ok' if c.ok else 'FAILED':7}{c.name + ':':16}{c.detail}" for c in result.checks
        ]
        if sound := result.ok:
            lines.append(f"Head digest at position {result.position}: {result.digest}")
        text = formats.as_json(result.as_dict()) if form == "json" else "\n".join(lines)
    print(harmless(text, keeping="\n"))
    raise typer.Exit(0 if sound else 1)


@app.command(rich_help_panel=AUDIT)
def replay(context: typer.Context) -> None:
    """Drop the projections, and rebuild them from the events."""
    with opened(context) as ledger:
        position = ledger.replay()
    print(f"Replayed {counted(position, 'event')}.")


@app.command(rich_help_panel=AUDIT)
def evidence(
    context: typer.Context,
    id: Id,
    output: Annotated[Path, typer.Option("--output", "-o")] = Path("evidence.zip"),
    as_of: AsOf = None,
) -> None:
    """Pack one amount's derivation, events and workbook into a bundle that checks itself."""
    with opened(context) as ledger:
        content = ledger.evidence(id, as_of=as_of)
    with written(output, private=True) as file:
        file.write(content)
    say(f"Check it anywhere with: python {output}")
    say(f"Work its amount out again with: drledger check {output}")


@app.command(rich_help_panel=AUDIT)
def check(
    bundle: Annotated[Path, typer.Argument(help="A zip file that `evidence` made.")],
    digest: Annotated[str | None, typer.Argument(help="A head digest that you have kept.")] = None,
    form: ReceiptFormat = "text",
) -> None:
    """Work a bundle's amount out again by the installed rules. It needs no ledger."""
    from commands.evidence.recheck import recheck

    verdict = recheck(bundle, digest)
    lines = (formats.readable("", line) for line in verdict.lines())
    print(as_shown_json(verdict.as_dict()) if form == "json" else "\n".join(lines))
    raise typer.Exit(1 if verdict.faults else 0)


@app.command(rich_help_panel=AUDIT)
def export(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="By default, standard output.")] = None,
) -> None:
    """Write the whole ledger as JSON Lines."""
    with opened(context) as ledger, written(file, private=True) as target:
        ledger.export(target)


@app.command(rich_help_panel=AUDIT)
def restore(
    context: typer.Context, file: Annotated[Path, typer.Argument(help="An export, or - for stdin.")]
) -> None:
    """Fill a new ledger from an export."""
    with (
        writing(context) as ledger,
        sys.stdin.buffer if str(file) == "-" else file.open("rb") as source,
    ):
        digest = ledger.restore(source)
    print(f"Restored. Head digest: {digest}")


@app.command(rich_help_panel=AUDIT)
def reconcile(
    context: typer.Context,
    bill: Annotated[
        Path | None, typer.Argument(help="First record this file as the table bills.")
    ] = None,
    year: Year = None,
    tolerance: Annotated[str, typer.Option(help="Dollars of difference to let pass.")] = "0",
    as_of: AsOf = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """List the differences between what PJM billed and our statements."""
    from commands.intake.files import File
    from projections import reports

    if bill is not None:
        with writing(context) as ledger:
            # Options that the report would refuse must not leave the bill recorded.
            no_one = {"account": ""}
            ledger.report(
                "reconciliation", year=year, as_of=as_of, where=no_one, tolerance=tolerance
            )
            file = replace(File.read(bill), table="bills")
            receipt = ledger.import_book(file, reason="PJM's bill")
        for warning in receipt.warnings:
            say(f"Warning: {warning}")
        say(f"Recorded {counted(receipt.events, 'event')} from {bill}.")
    with opened(context) as ledger:
        rows = ledger.report("reconciliation", year=year, as_of=as_of, tolerance=tolerance)
    if not rows:
        say("No bill of PJM's is recorded for the year. Give one, as the table bills.")
    report = reports.named("reconciliation")
    show_rows(
        rows, form, output, title=report.name, columns=report.columns, brief=report.brief, wide=wide
    )


@app.command(rich_help_panel=AUDIT)
def mark(
    context: typer.Context,
    stance: Literal["disputed", "accepted"],
    month: Annotated[str, typer.Option()],
    account: Annotated[str, typer.Option()],
    kind: Annotated[str, typer.Option()],
    reason: Reason,
    year: Year = None,
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """Mark a difference from PJM's bill as disputed or accepted."""
    with writing(context) as ledger:
        receipt = ledger.mark(
            stance,
            month=month,
            account=account,
            kind=kind,
            year=year,
            reason=reason,
            dry_run=dry_run,
        )
    show_receipt(receipt, form)
