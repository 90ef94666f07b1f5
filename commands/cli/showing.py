"""Prints results: rows in the format that was asked for, and receipts."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import IO, TYPE_CHECKING

import typer

from commands import output
from commands.cli.app import Format, say
from commands.output import Rows
from ledger.errors import CONTROL, Refused, counted, harmless

if TYPE_CHECKING:
    from commands.operations.receipt import Receipt

_ROWS_IN_A_RECEIPT = 12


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
) -> None:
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
    else:
        text = (
            as_shown_json(rows) if form is Format.JSON else output.as_table(rows, brief or columns)
        )
        content = f"{text}\n".encode()
    with written(path) as file:
        file.write(content)


def show_receipt(receipt: "Receipt", form: str = "text") -> None:
    for warning in receipt.warnings:
        say(f"Warning: {warning}")
    if form == "json":
        print(as_shown_json(asdict(receipt)))
    else:
        print(harmless("\n".join(_lines(receipt)), keeping="\n"))


def as_shown_json(content: object) -> str:
    """The same values, with the controls escaped that JSON itself leaves as they are."""
    return CONTROL.sub(
        lambda found: found[0] if found[0] == "\n" else f"\\u{ord(found[0]):04x}",
        output.as_json(content),
    )


def _lines(receipt: "Receipt") -> Iterator[str]:
    for aspect, text in receipt.understood.items():
        yield f"{aspect.capitalize() + ':':12}{output.readable('', text)}"
    if len(receipt.files) > 1:
        yield output.as_table(receipt.files, list(receipt.files[0]))
    for table, tally in receipt.tables.items():
        counts = ", ".join(f"{count:,} {what}" for what, count in tally.items() if count)
        yield f"{table}: {counts or 'nothing'}"
    yield from _corrections(receipt.corrections)
    if receipt.months:
        months = dict.fromkeys((receipt.months[0], receipt.months[-1]))
        yield f"Statements for {' to '.join(months)}:"
        yield from _some(
            receipt.lines[::-1], ("month", "account", "kind", "line", "amount"), "statement", -1
        )
    if receipt.changes:
        verb = "would move" if receipt.dry_run else "moved"
        yield f"\n{counted(len(receipt.changes), 'charge')} {verb}:"
        largest = sorted(receipt.changes, key=lambda row: -abs(Decimal(str(row["change"]))))
        yield from _some(largest, ("account", "before", "after", "change", "id"), "charges")
    unsaid = [row for row in receipt.findings if row["message"] not in receipt.warnings]
    yield from _findings([row for row in unsaid if "was" not in row], "new finding")
    yield from _findings([row for row in unsaid if "was" in row], "changed finding")
    events = counted(receipt.events, "event")
    if receipt.dry_run:
        yield f"\nDry run: {events} would be recorded. Nothing was."
    elif receipt.events:
        yield f"\nRecorded {events}. The ledger is at position {receipt.position}."
    else:
        yield f"Nothing changed. The ledger is at position {receipt.position}."


def _corrections(rows: Rows) -> Iterator[str]:
    """Every column of a row that changes, and the first few of the readings."""
    readings = [row for row in rows if row["table"] == "meter"]
    for row in [row for row in rows if row["table"] != "meter"] + readings[:_ROWS_IN_A_RECEIPT]:
        change = f"{row['old'] or 'blank'} → {row['new'] or 'blank'}"
        yield harmless(f"  [{row['table']} {row['key']}] {row['column']}: {change}")
    if len(readings) > _ROWS_IN_A_RECEIPT:
        yield "  … and more: see --format json, or `drledger report readings`."


def _findings(rows: Rows, noun: str) -> Iterator[str]:
    if rows:
        yield f"\n{counted(len(rows), noun)}:"
    yield from (f"  {row['message']} [{row['clause']}]" for row in rows[: _ROWS_IN_A_RECEIPT // 2])
    if len(rows) > _ROWS_IN_A_RECEIPT // 2:
        yield "  … and more in `drledger report findings`."


def _some(rows: Rows, columns: Sequence[str], report: str, order: int = 1) -> Iterator[str]:
    yield output.as_table(rows[:_ROWS_IN_A_RECEIPT][::order], columns)
    if len(rows) > _ROWS_IN_A_RECEIPT:
        rest = len(rows) - _ROWS_IN_A_RECEIPT
        yield f"… and {rest:,} more: see --format json, or `drledger report {report}`."
