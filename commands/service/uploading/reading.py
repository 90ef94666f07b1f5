"""An upload's files, read and ready for the ledger: meter files, or a book."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from commands.intake.book import read_book
from commands.intake.files import File, Remarks
from commands.operations.metering import MeterBatch
from commands.operations.recording import record_book, years_of
from commands.operations.store import Store, Transaction
from commands.service.uploading.holding import Upload
from commands.service.uploading.preview import (
    Line,
    Preview,
    asks_in,
    line_of,
    without_flags,
)
from ledger.errors import Problem, Refused, Unavailable

_PROBLEMS_SHOWN = 100


class Read(Protocol):
    def record(self, transaction: Transaction) -> Preview: ...

    def refused(self, refusal: Refused) -> Preview: ...


def read(store: Store, upload: Upload, files: Sequence[File]) -> Read:
    try:
        return (_Book if upload.is_book else _MeterFiles)(store, upload, files)
    except Unavailable:
        raise
    except Refused as refusal:
        return _Unread(refusal)


def _refused(problems: Sequence[Problem]) -> Preview:
    told = [str(without_flags(problem)) for problem in problems[:_PROBLEMS_SHOWN]]
    if more := len(problems) - len(told):
        told.append(f"And {more:,} more.")
    return Preview(problems=told, asks=asks_in(problems, is_needed=True))


class _Unread:
    def __init__(self, refusal: Refused) -> None:
        self._refusal = refusal

    def record(self, transaction: Transaction) -> Preview:
        raise self._refusal

    def refused(self, refusal: Refused) -> Preview:
        return _refused(refusal.problems)


class _Book:
    def __init__(self, store: Store, upload: Upload, files: Sequence[File]) -> None:
        with store.reading() as view:
            years = years_of(view)
        self._told, self._remarks = upload.answers.instructions(), Remarks()
        self._book = read_book(files, lambda: years, self._told.options.dialect, self._remarks)

    def record(self, transaction: Transaction) -> Preview:
        receipt = record_book(transaction, self._book, self._remarks, force=self._told.force)
        plain = {str(one): str(without_flags(one)) for one in self._remarks.warnings}
        receipt.warnings = [plain.get(warning, warning) for warning in receipt.warnings]
        return Preview(receipt=receipt, asks=asks_in(self._remarks.warnings, is_needed=False))

    def refused(self, refusal: Refused) -> Preview:
        return _refused(refusal.problems)


class _MeterFiles:
    """The good files are always tried, so that their effect is known while others are in doubt."""

    def __init__(self, store: Store, upload: Upload, files: Sequence[File]) -> None:
        self._upload, self._batch = upload, MeterBatch(store, files, upload.answers.instructions)

    def record(self, transaction: Transaction) -> Preview:
        receipt = self._batch.record(transaction, skip_bad=True)
        on_lines = {str(said) for one in self._batch.outcomes.values() for said in one.remarks}
        receipt.files, receipt.warnings = [], [w for w in receipt.warnings if w not in on_lines]
        return Preview(lines=self._lines(), receipt=receipt)

    def refused(self, refusal: Refused) -> Preview:
        lines = self._lines()
        if any(line.is_taken for line in lines):
            return replace(_refused(refusal.problems), lines=lines)
        if any(line.is_stuck for line in lines):
            return Preview(lines=lines)
        return Preview(lines=lines, problems=["There is no meter file left to record."])

    def _lines(self) -> list[Line]:
        earlier = {line.file: line for line in self._upload.preview.lines}
        return [
            line_of(file, outcome, self._upload.answers, earlier.get(file))
            for file, outcome in self._batch.outcomes.items()
        ]
