"""`drledger record ...`: the daily acts, each as one line."""

from typing import Annotated

import typer

from commands.cli.app import DryRun, Force, Reason, ReceiptFormat, pairs, writing
from commands.cli.repeats import Strict
from commands.cli.showing import show_receipt

record = typer.Typer(no_args_is_help=True, help="Record one dispatch, test, result or other row.")

Name = Annotated[str, typer.Argument(help="Its name. The same name again corrects it.")]
Needed = Annotated[str, typer.Option()]
Given = Annotated[str | None, typer.Option()]
When = Annotated[str, typer.Option(help="Like '2027-07-14 14:00', in Eastern time.")]
MaybeWhen = Annotated[str | None, typer.Option(help="A time.")]
Names = Annotated[list[str], typer.Option(help="Repeat the option, or join them with |.")]
Zones = Annotated[list[str], typer.Option(help="Repeat it to record a row for each zone.")]
Flag = Annotated[bool, typer.Option()]


def _record(context: typer.Context, table: str, replacing: dict[str, str] | None = None) -> None:
    """Record a command's options as the row of a table, whose columns they are named after."""
    values = dict(context.params)
    reason, dry_run, form = (values.pop(name) for name in ("reason", "dry_run", "form"))
    force = values.pop("force", False)
    for name in ("moved_from", "table", "cells", "replacing"):
        values.pop(name, None)
    cells = {
        name: "|".join(value) if isinstance(value, list | tuple) else str(value)
        for name, value in values.items()
        if getattr(context.get_parameter_source(name), "name", None) != "DEFAULT"
    } | pairs(context.params.get("cells"), strict=True)
    with writing(context) as ledger:
        receipt = ledger.record(
            table, cells, replacing=replacing, reason=reason, dry_run=dry_run, force=force
        )
    show_receipt(receipt, form)


@record.command(cls=Strict)
def dispatch(
    context: typer.Context,
    dispatch: Name,
    zone: Zones,
    start: When,
    end: When,
    subzone: Given = None,
    subzone_posted_on: Given = None,
    products: Annotated[list[str] | None, typer.Option(help="Blank calls all.")] = None,
    lead_minutes: Given = None,
    resource_type: Annotated[str | None, typer.Option(help="pre_emergency or emergency.")] = None,
    price: Given = None,
    reason: Reason = "dispatch",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """PJM called a zone, or part of one."""
    _record(context, "dispatches")


@record.command(cls=Strict)
def pai(
    context: typer.Context,
    zone: Zones,
    start: When,
    end: When,
    bonus_rate: Given = None,
    moved_from: Annotated[str | None, typer.Option(help="The start that it had before.")] = None,
    reason: Reason = "PAI",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """PJM declared, or moved, performance assessment intervals."""
    _record(context, "pai", {"zone": "|".join(zone), "start": moved_from} if moved_from else None)


@record.command(cls=Strict)
def substitution(
    context: typer.Context,
    substitution: Name,
    dispatch: Needed,
    non_performers: Names,
    substitutes: Names,
    submitted_at: When,
    reason: Reason = "substitution",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A seller named substitutes for registrations that could not respond."""
    _record(context, "substitutions")


@record.command(cls=Strict)
def notification(
    context: typer.Context,
    substitution: Needed,
    registration: Needed,
    notified_at: When,
    evidence: Given = None,
    reason: Reason = "notification",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A substitute was told to respond."""
    _record(context, "notifications")


@record.command(cls=Strict)
def test(
    context: typer.Context,
    test: Name,
    seller: Needed,
    zone: Needed,
    product: Needed,
    start: When,
    cancelled: Flag = False,
    window_noticed_at: MaybeWhen = None,
    noticed_at: MaybeWhen = None,
    dispatch: Annotated[str | None, typer.Option(help="The one elected as the test.")] = None,
    reason: Reason = "test",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A group was tested."""
    _record(context, "tests")


@record.command("test-result", cls=Strict)
def test_result(
    context: typer.Context,
    test: Annotated[str, typer.Argument(help="The test or retest.")],
    registration: Needed,
    reduction_kw: Needed,
    reason: Reason = "test result",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A registration's result was reported."""
    _record(context, "test_results")


@record.command(cls=Strict)
def retest(
    context: typer.Context,
    retest: Name,
    test: Needed,
    run_by: Annotated[str, typer.Option(help="seller or pjm.")],
    registrations: Names,
    start: MaybeWhen = None,
    elected_at: MaybeWhen = None,
    similar_weather: Flag = False,
    noticed_at: MaybeWhen = None,
    cancelled: Flag = False,
    reason: Reason = "retest",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A seller elected to retest, or asked PJM to."""
    _record(context, "retests")


@record.command(cls=Strict)
def reading(
    context: typer.Context,
    location: Annotated[str, typer.Argument()],
    start: When,
    kw: Needed,
    minutes: Given = None,
    kind: Given = None,
    estimated: Flag = False,
    force: Force = False,
    reason: Reason = "meter data",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """A meter reading was submitted or corrected."""
    _record(context, "meter")


@record.command(cls=Strict)
def row(
    context: typer.Context,
    table: Annotated[str, typer.Argument(help="Any table of a book.")],
    cells: Annotated[list[str], typer.Argument(help="Like zone=PECO bra_price=333.44.")],
    replacing: Annotated[list[str] | None, typer.Option(help="The key of a row to void.")] = None,
    reason: Reason = "record",
    dry_run: DryRun = False,
    form: ReceiptFormat = "text",
) -> None:
    """One row of any table."""
    _record(context, table, pairs(replacing, strict=True) or None)
