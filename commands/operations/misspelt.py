"""Refuses rows whose names a spreadsheet has spoilt, which would be recorded as new ones."""

from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.intake.lookalikes import Lookalikes, may_be_spoilt
from ledger.facts import Fact, named_by, references
from ledger.facts.base import Cell
from ledger.facts.columns import columns
from ledger.standing import Standing


def check_names(standing: Standing, book: Book, remarks: Remarks) -> None:
    for table, entries in book.entries.items():
        for field in (c.field for c in columns(table) if c.cell is Cell.NAME):
            rows = {str(vars(entry.fact)[field]): entry for entry in reversed(entries)}
            if not (names := [name for name in rows if may_be_spoilt(name)]):
                continue
            known = names_in_use(standing, table, field)
            lookalikes = Lookalikes(known)
            for name in names:
                if name not in known and (fault := lookalikes.fault(name)):
                    _, source, row, *_ = rows[name]
                    remarks.problem(fault, source.name if row else None, row)


def names_in_use(
    standing: Standing, table: type[Fact], field: str, year: str | None = None
) -> set[str]:
    """Those of the rows to which a field refers, or else those that it has in its own table."""
    if field in references(table):
        targets = named_by(table, field)
        return {str(row.name) for target in targets for row in standing.find(target, year)}
    return {name for row in standing.find(table, year) if (name := vars(row)[field])}
