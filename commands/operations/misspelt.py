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
            known = _known(standing, table, field)
            lookalikes = Lookalikes(known)
            for name in names:
                if name not in known and (fault := lookalikes.fault(name)):
                    _, source, row, *_ = rows[name]
                    remarks.problem(fault, source.name if row else None, row)


def _known(standing: Standing, table: type[Fact], field: str) -> set[str]:
    if field in references(table):
        return {str(row.name) for target in named_by(table, field) for row in standing.find(target)}
    return {str(vars(row)[field]) for row in standing.find(table)}
