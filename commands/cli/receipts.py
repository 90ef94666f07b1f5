"""A receipt as text: what was recorded, and what that did to the sellers' money."""

from collections import Counter
from collections.abc import Iterator, Sequence

from commands import output
from commands.operations.receipt import Receipt
from commands.output import Rows
from ledger.errors import counted, harmless
from ledger.facts import Kind, Product
from projections.readmodels.rows import Row, figure
from projections.reports.earnings import for_earlier_months
from projections.settlement.terms import ids

_ROWS = 12
_ROWS_OF_A_CLOSE = 24
_FINDINGS = 6
_TERMS = {*map(str, Kind), *map(str, Product)}
_MOVE = ("before", "after", "change", "id")


def lines_of(receipt: Receipt, width: int) -> Iterator[str]:
    for aspect, text in receipt.understood.items():
        yield f"{aspect.capitalize() + ':':12}{output.readable('', text)}"
    if len(receipt.files) > 1:
        yield output.as_table(receipt.files, list(receipt.files[0]), width)
    for table, tally in receipt.tables.items():
        counts = ", ".join(f"{count:,} {what}" for what, count in tally.items() if count)
        yield f"{table}: {counts or 'nothing'}"
    yield from _corrections(receipt.corrections)
    if receipt.months:
        yield from _close(receipt, width)
    verb = "would move" if receipt.dry_run else "moved"
    charges = [row | {"for": _purpose(str(row["id"]))} for row in receipt.changes]
    yield from _moves(charges, ("account", "for"), "charge", verb, width)
    yield from _moves(receipt.payouts, ("account", "customer", "location"), "payout", verb, width)
    unsaid = [row for row in receipt.findings if row["message"] not in receipt.warnings]
    yield from _findings([row for row in unsaid if "was" not in row], "new finding")
    yield from _findings([row for row in unsaid if "was" in row], "changed finding")
    yield _outcome(receipt)


def _outcome(receipt: Receipt) -> str:
    events = counted(receipt.events, "event")
    if receipt.dry_run:
        return f"\nDry run: {events} would be recorded. Nothing was."
    if receipt.events:
        return f"\nRecorded {events}. The ledger is at position {receipt.position}."
    return f"Nothing changed. The ledger is at position {receipt.position}."


def _corrections(rows: Rows) -> Iterator[str]:
    """Every column of a row that changes, and the first few of the readings."""
    readings = [row for row in rows if row["table"] == "meter"]
    for row in [row for row in rows if row["table"] != "meter"] + readings[:_ROWS]:
        key, old, new = (output.as_recorded(c, row[c] or "blank") for c in ("key", "old", "new"))
        yield harmless(f"  [{row['table']} {key}] {row['column']}: {old} → {new}")
    if len(readings) > _ROWS:
        yield "  … and more: see --format json, or `drledger report readings`."


def _close(receipt: Receipt, width: int) -> Iterator[str]:
    months = dict.fromkeys((receipt.months[0], receipt.months[-1]))
    yield f"Statements for {' to '.join(months)}:"
    totals = ("month", "account", "revenue", "charges", "payouts", "net")
    yield from _latest_months(receipt.earnings, totals, "earnings", width)
    yield from for_earlier_months(receipt.earnings)
    lines = [
        row | {"for": _purpose(str(row["charge"]))} for row in receipt.lines if _is_a_sellers(row)
    ]
    if lines:
        yield "\nThe charges, and the credits, which are negative:"
        columns = ("month", "account", "for", "line", "amount")
        yield from _latest_months(lines, columns, "statement", width)
    if others := len(receipt.lines) - len(lines):
        yield f"Pools and LSEs have {counted(others, 'line')}: see `drledger report statement`."


def _latest_months(rows: Rows, columns: Sequence[str], report: str, width: int) -> Iterator[str]:
    """All of the last month, however long, and as many whole months before it as there is room."""
    counts = Counter(str(row["month"]) for row in rows)
    months = sorted(counts)
    while months[1:] and sum(counts[month] for month in months) > _ROWS_OF_A_CLOSE:
        del months[0]
    yield output.as_table([row for row in rows if row["month"] in months], columns, width)
    if earlier := len(counts) - len(months):
        yield f"… and {counted(earlier, 'earlier month')}: see `drledger report {report}`."


def _moves(rows: Rows, names: Sequence[str], noun: str, verb: str, width: int) -> Iterator[str]:
    """Sellers' amounts before those of pools and LSEs, and the largest change first."""
    if not rows:
        return
    ranked = sorted(rows, key=lambda row: (not _is_a_sellers(row), -abs(figure(row, "change"))))
    yield f"\n{counted(len(rows), noun)} {verb}:"
    yield output.as_table(ranked[:_ROWS], (*names, *_MOVE), width)
    if len(rows) > _ROWS:
        yield f"… and {len(rows) - _ROWS:,} more: see --format json, or `drledger report {noun}s`."


def _is_a_sellers(row: Row) -> bool:
    return row.get("kind") != Kind.DISTRIBUTION


def _purpose(charge: str) -> str:
    """What an amount is for: `Test failure, PECO`. The usual product goes without saying."""
    id = ids.parse(charge)
    names = (name for name in id.rest if name != Product.CAPACITY_PERFORMANCE)
    names = (output.heading(name) if name in _TERMS else name for name in names)
    return ", ".join((output.heading(id.what), *names))


def _findings(rows: Rows, noun: str) -> Iterator[str]:
    if rows:
        yield f"\n{counted(len(rows), noun)}:"
    yield from (f"  {row['message']} [{row['clause']}]" for row in rows[:_FINDINGS])
    if len(rows) > _FINDINGS:
        yield "  … and more in `drledger report findings`."
