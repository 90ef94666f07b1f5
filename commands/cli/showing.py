"""Prints results: rows in the format that was asked for, and receipts."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, TYPE_CHECKING

import typer

from commands import output
from commands.cli.app import Format, say
from commands.output import Rows
from ledger.errors import CONTROL, Refused, harmless

if TYPE_CHECKING:
    from commands.operations.receipt import Receipt

_LEAST_WIDTH = 40


def screen_width() -> int:
    """The terminal's, where results go to one."""
    if not sys.stdout.isatty():
        return output.USUAL_WIDTH
    return max(shutil.get_terminal_size((output.USUAL_WIDTH, 24)).columns, _LEAST_WIDTH)


@contextmanager
def written(path: Path | None, *, private: bool = False) -> Iterator[IO[bytes]]:
    """Standard output, or a file that appears whole or not at all, and never over a ledger."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        return
    if path.is_file():
        with path.open("rb") as existing:
            if existing.read(15) == b"SQLite format 3":
                raise Refused(f"{path} is a database. Write to another file.")
    elif path.exists() or not path.parent.is_dir():
        raise Refused(f"{path} cannot be written. Name a file in a folder that exists.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.touch(0o600 if private else 0o666)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    say(f"Wrote {path}.")


def show_rows(
    rows: Rows,
    form: Format,
    path: Path | None = None,
    *,
    title: str,
    columns: Sequence[str] = (),
    brief: Sequence[str] = (),
    wide: bool = False,
    exact: bool = False,
) -> None:
    """A table has the `brief` columns and fits the screen, unless it is to be `wide`."""
    columns = columns or list(rows[0] if rows else brief)
    if form is Format.TABLE and path is not None and path.suffix[1:] in list(Format):
        form = Format(path.suffix[1:])
    if form is Format.XLSX:
        if path is None and sys.stdout.isatty():
            raise typer.BadParameter("a workbook needs --output FILE", param_hint="--format")
        content = output.as_xlsx(rows, columns, title)
    elif form is Format.CSV:
        text = output.as_csv(rows, columns)
        is_shown = path is None or str(path) == "-"
        content = (harmless(text, keeping="\t\r\n") if is_shown else text).encode()
    elif form is Format.JSON:
        content = f"{as_shown_json(rows)}\n".encode()
    else:
        width = screen_width() if path is None else output.USUAL_WIDTH
        shown = columns if wide else brief or columns
        content = f"{output.as_table(rows, shown, None if wide else width, exact=exact)}\n".encode()
    with written(path) as file:
        file.write(content)


def show_receipt(receipt: "Receipt", form: str = "text") -> None:
    from commands.cli.receipts import lines_of

    for warning in receipt.warnings:
        say(f"Warning: {warning}")
    if form == "json":
        print(as_shown_json(asdict(receipt)))
    else:
        print(harmless("\n".join(lines_of(receipt, screen_width())), keeping="\n"))


def as_shown_json(content: object) -> str:
    """The same values, with the controls escaped that JSON itself leaves as they are."""
    return CONTROL.sub(
        lambda found: found[0] if found[0] == "\n" else f"\\u{ord(found[0]):04x}",
        output.as_json(content),
    )
