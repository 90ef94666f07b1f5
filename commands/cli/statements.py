"""The command that writes customers' statements."""

import gc
import shutil
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from commands.cli.app import READ, app, opened
from ledger.errors import counted, harmless
from ledger.units import ZERO, dollars

if TYPE_CHECKING:
    from commands.intake.files import File
    from commands.statements.statement import CustomerStatement


@app.command(rich_help_panel=READ)
def statements(
    context: typer.Context,
    month: Annotated[str, typer.Argument(help="A closed month, like 2027-08.")],
    year: Annotated[str | None, typer.Option(help="Where two years have closed it.")] = None,
    seller: Annotated[str | None, typer.Option(help="Only this seller's customers.")] = None,
    customer: Annotated[str | None, typer.Option(help="Only this customer.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new folder; else statements-MONTH.")
    ] = None,
    form: Annotated[Literal["html", "xlsx", "both"], typer.Option("--format")] = "both",
) -> None:
    """Write each customer's statement for a closed month, ready to send."""
    from commands.statements.files import files_of
    from commands.template import require_empty
    from projections.progress import track

    if output is not None:
        require_empty(output)
    with opened(context) as ledger:
        found = ledger.statements(month, year=year, seller=seller, customer=customer)
        folder = output or _free_folder(f"statements-{found[0].month}")
        _fill(folder, files_of(track(found, "Writing statements"), form))
    print(harmless(f"Wrote {counted(len(found), 'statement')} to {folder}."))
    print(*_totals(found), sep="\n")


def _totals(found: "list[CustomerStatement]") -> Iterator[str]:
    due = [one.amount for one in found if one.amount >= 0]
    yield f"  {dollars(sum(due, ZERO))} is due on {counted(len(due), 'statement')}."
    if back := [-one.amount for one in found if one.amount < 0]:
        yield f"  {dollars(sum(back, ZERO))} is owed back on {counted(len(back), 'statement')}."
    if lacking := sum(one.lacks_data for one in found):
        yield f"  Meter data is missing on {counted(lacking, 'statement')}."


def _free_folder(name: str) -> Path:
    names = (Path(name if n == 1 else f"{name}.{n}") for n in count(1))
    return next(one for one in names if not one.exists() and not one.is_symlink())


def _fill(folder: Path, files: "Iterable[File]") -> None:
    """The files appear only once all are written."""
    is_new = not folder.exists()
    folder.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(mkdtemp(".part", ".statements.", folder.parent if is_new else folder))
    try:
        for file in files:
            with (staging / file.name).open("xb") as target:
                target.write(file.content)
            gc.collect(0)  # A workbook leaves cycles, which a command does not collect by itself.
        if is_new:
            staging.rename(folder)
        else:
            for path in sorted(staging.iterdir()):
                path.rename(folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
