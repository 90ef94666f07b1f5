"""A receipt as people read it: sellers' money first, each amount with what it is for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from commands.service.pages.charts import LINE_NAMES
from commands.service.pages.remedies import in_page_words
from commands.service.pages.tables import Address, Column, Table, tabulate
from commands.service.pages.wording import heading, purpose
from ledger.errors import counted
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import dollars, exact
from projections.readmodels.rows import Row, figure, summed
from projections.reports.earnings import for_earlier_months
from projections.settlement.terms import ids

Receipt = Mapping[str, Any]
"""A `Receipt` as a dictionary. One that an earlier release stored may lack some of its parts."""

_ROWS = 50
_SELLERS_IN_WORDS = 5
_MOVED = ("before", "after", "change")
_EARNED = ("revenue", "charges", "payouts", "net")
_LINE = Column("line", text=lambda row: LINE_NAMES[str(row["line"])])


@dataclass(frozen=True)
class Section:
    title: str
    table: Table
    note: str
    is_folded: bool


@exact()
def headlines(receipt: Receipt) -> list[str]:
    """What a command does to each seller's year, in a sentence each."""
    own, _ = _apart(receipt["changes"])
    sellers = grouped(own, lambda row: (row["account"], _year_of(row)))
    moved = [(*key, change) for key, rows in sellers.items() if (change := summed(rows, "change"))]
    lines = [
        f"{name}'s charges for {year}, net of credits, {_by(change)}."
        for name, year, change in sorted(moved, key=lambda one: -abs(one[-1]))
    ]
    if more := len(lines[_SELLERS_IN_WORDS:]):
        lines[_SELLERS_IN_WORDS:] = [f"Those of {counted(more, 'more seller')} move too."]
    for year, payouts in grouped(receipt.get("payouts", ()), _year_of).items():
        where = counted(len({row["location"] for row in payouts}), "location")
        lines.append(f"Payouts for {year} {_by(summed(payouts, 'change'))}, over {where}.")
    lines += for_earlier_months(receipt.get("earnings", []))
    return lines


def _year_of(row: Row) -> str:
    return str(ids.parse(str(row["id"])).year)


def _by(change: Decimal) -> str:
    if not change:
        return "stay the same in all"
    return f"{'rise' if change > 0 else 'fall'} by {dollars(abs(change))}"


def sections(screen: Address, receipt: Receipt) -> list[Section]:
    return [one for one in _Sections(screen, receipt).each() if one.table.lines]


class _Sections:
    def __init__(self, screen: Address, receipt: Receipt) -> None:
        self._screen, self._receipt = screen, receipt

    def each(self) -> Iterator[Section]:
        receipt = self._receipt
        own_lines, other_lines = _apart(_with_purposes(receipt["lines"]))
        own_changes, other_changes = _apart(_with_purposes(receipt["changes"]))
        line: list[str | Column] = ["month", "account", "for", _LINE, "amount"]
        charge: list[str | Column] = ["account", "for", *_MOVED]
        earned: list[str | Column] = ["month", Column("account", "Seller"), *_EARNED]
        yield self._monthly("Each seller's totals by month", receipt.get("earnings", []), earned)
        yield self._monthly("Sellers' charges and credits", own_lines, line)
        if len(files := receipt.get("files", [])) > 1:
            yield self._first("Files", files, ["file", "status", "location", "readings", "note"])
        yield self._first(
            "Values that change",
            [*map(_correction, receipt.get("corrections", []))],
            ["what", "old", "new"],
        )
        yield self._largest("Charges that move", own_changes, charge)
        payout: list[str | Column] = [*map(self._in_its_year, ("customer", "location")), *_MOVED]
        yield self._largest("Payouts that move", receipt.get("payouts", []), payout)
        unsaid = [row for row in receipt["findings"] if row["message"] not in receipt["warnings"]]
        message = Column("message", text=lambda row: in_page_words(row["message"], self._screen))
        yield self._first("New or changed findings", unsaid, ["account", message, "clause"])
        others = "What goes to LSEs and the pools"
        yield self._first(others, _latest_first(other_lines), line, is_folded=True)
        yield self._first(f"{others}, for the year", other_changes, charge, is_folded=True)

    def _in_its_year(self, what: str) -> Column:
        """A command can move a year other than the one on the screen."""
        return Column(
            what, link=lambda row: self._screen.about(what, str(row[what]), year=_year_of(row))
        )

    def _first(
        self,
        title: str,
        rows: Sequence[Row],
        columns: Sequence[str | Column],
        *,
        is_folded: bool = False,
    ) -> Section:
        note = f"the first {_ROWS} of {len(rows):,}" if rows[_ROWS:] else ""
        return Section(title, self._table(rows[:_ROWS], columns), note, is_folded)

    def _largest(self, title: str, rows: Sequence[Row], columns: Sequence[str | Column]) -> Section:
        largest = sorted(rows, key=lambda row: -abs(figure(row, "change")))[:_ROWS]
        note = f"the largest {_ROWS} of {len(rows):,}" if rows[_ROWS:] else "for the whole year"
        return Section(title, self._table(largest, columns), note, is_folded=False)

    def _monthly(self, title: str, rows: Sequence[Row], columns: Sequence[str | Column]) -> Section:
        """The month being closed comes first and whole. Earlier ones follow while they fit."""
        shown: list[Row] = []
        note = ""
        for month, own in grouped(_latest_first(rows), lambda row: row["month"]).items():
            if shown and len(shown) + len(own) > 2 * _ROWS:
                note = f"without the {len(rows) - len(shown):,} rows of {month} and before"
                break
            shown += own
        totals = () if note else _EARNED
        return Section(title, self._table(shown, columns, totals), note, is_folded=False)

    def _table(
        self, rows: Sequence[Row], columns: Sequence[str | Column], totals: Sequence[str] = ()
    ) -> Table:
        """What a preview shows is not in the ledger, so nothing of it can be linked to."""
        last = columns[-1] if isinstance(columns[-1], str) else columns[-1].name
        return tabulate(
            self._screen,
            rows,
            columns,
            totals=totals,
            result=last if last in ("amount", "change", "net") else None,
            sort=None,
            size=None,
            linked=not self._receipt["dry_run"],
        )


def _apart(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The sellers' rows, and those of the LSEs and pools to which their charges are handed on."""
    by_party = grouped(rows, lambda row: row["kind"] == Kind.DISTRIBUTION)
    return by_party.get(False, []), by_party.get(True, [])


def _latest_first(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: str(row["month"]), reverse=True)


def _with_purposes(rows: Sequence[Row]) -> list[Row]:
    """Where the amounts are of several years, each says which."""
    years = [*map(_year_of, rows)]
    suffixes = {year: f", {year}" if len(set(years)) > 1 else "" for year in set(years)}
    return [
        row | {"for": purpose(str(row["id"])) + suffixes[year]}
        for row, year in zip(rows, years, strict=True)
    ]


def _correction(row: Row) -> Row:
    what = f"{heading(str(row['table']))} {row['key']}: {heading(str(row['column']))}"
    old, new = ((row[column] or "blank").replace("|", ", ") for column in ("old", "new"))
    return {"what": what, "old": old, "new": new}
