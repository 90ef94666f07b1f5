"""Records the meter files of one command: all of them or none, or else just the good ones."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from commands.intake.archives import files_in
from commands.intake.book import Book
from commands.intake.files import File, Remarks, TooManyProblems
from commands.intake.meter_files import summary
from commands.intake.meter_files.combining import Combined, Part, combined
from commands.intake.meter_files.locating import Directory
from commands.intake.meter_files.reader import Reader
from commands.intake.meter_files.request import MeterOptions
from commands.intake.submissions import Submission
from commands.operations.readings import ReadingChanges
from commands.operations.receipt import Receipt
from commands.operations.recording import record_book
from commands.operations.store import Store, Transaction
from ledger.aggregates import Entry
from ledger.errors import Malformed, Problem, Refused
from ledger.facts import Location, UtilityMeter
from ledger.grouping import grouped
from projections.progress import track

_OPENING_BYTES = 1_000


@dataclass(frozen=True)
class Instructions:
    """What the user says about one file."""

    options: MeterOptions
    force: bool = False
    remember: bool = False
    leave_out: bool = False


@dataclass
class Outcome:
    """What became of one file."""

    parts: list[Part] = field(default_factory=list)
    submission: Submission | None = None
    account: dict[str, str] = field(default_factory=dict)
    remembered: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    forced: bool = False
    opening: bytes = b""
    """The file's first bytes, by which a user may know it."""

    @property
    def taken(self) -> Submission | None:
        return None if self.problems else self.submission

    @property
    def remarks(self) -> list[Problem]:
        """All that a receipt says of the file, once the others are recorded."""
        return self.warnings + [replace(p, message=f"Left out. {p.message}") for p in self.problems]


def import_meters(
    store: Store,
    given: Sequence[str | Path | File],
    options: MeterOptions,
    reason: str,
    *,
    dry_run: bool,
    force: bool,
    skip_bad: bool,
    remember: bool,
) -> Receipt:
    if not dry_run:
        store.database.create()
    batch = MeterBatch(store, given, lambda _: Instructions(options, force, remember))
    with store.acting(reason, dry_run=dry_run) as transaction:
        return batch.record(transaction, skip_bad=skip_bad)


class MeterBatch:
    """Files that have been read, which needs no lock on the ledger, and may be recorded once."""

    def __init__(
        self,
        store: Store,
        given: Sequence[str | Path | File],
        instructions_for: Callable[[str], Instructions],
    ) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self._reader = Reader(_directory(store))
        files = list(files_in(given))
        self._alone = sum(isinstance(file, File) for file in files) == 1
        for file in track(files, "Reading meter files"):
            if isinstance(file, File):
                outcome = self._read(file, instructions_for)
                self.outcomes[file.name] = replace(outcome, opening=file.content[:_OPENING_BYTES])
            else:
                outcome = self.outcomes.setdefault(file.name, Outcome())
                (outcome.problems if file.is_data else outcome.warnings).extend(file.problems)

    def record(self, transaction: Transaction, *, skip_bad: bool) -> Receipt:
        book = self._accepted(transaction, skip_bad=skip_bad)
        remarks = self._summarise(transaction.receipt)
        # Each file that was not forced has just passed the checks by itself.
        force = any(one.forced for one in self.outcomes.values())
        voids = [
            (UtilityMeter, row.key) for row in self._replaced(book.entries.get(UtilityMeter, ()))
        ]
        return record_book(transaction, book, remarks, voids, force=force)

    def _replaced(self, remembered: Iterable[Entry]) -> list[UtilityMeter]:
        """Once a meter's number is known, a row that stood in for it would be a second meter."""
        rows = [entry.fact for entry in remembered if isinstance(entry.fact, UtilityMeter)]
        own = grouped(rows, lambda row: row.location)
        stand_ins = filter(None, map(self._reader.directory.stand_in, own))
        return [
            old
            for old in stand_ins
            if all(row.number != old.number and row.kind is old.kind for row in own[old.location])
        ]

    def _read(self, file: File, instructions_for: Callable[[str], Instructions]) -> Outcome:
        remarks, directory = Remarks(), self._reader.directory
        try:
            if (told := instructions_for(file.name)).leave_out:
                return Outcome()
            read = self._reader.read(file, told.options, remarks)
            owners = directory.owners(read, alone=self._alone, force=told.force)
        except Malformed:
            raise
        except Refused as refusal:
            found = dict.fromkeys([*remarks.problems, *refusal.problems])
            return Outcome(problems=[p if p.file else replace(p, file=file.name) for p in found])
        others = (meter for meter, owner in zip(read.meters, owners, strict=True) if not owner)
        read.options.tell_left_out([*dict.fromkeys(others)], file.name, remarks)
        outcome = Outcome(account=read.account, warnings=remarks.warnings, forced=told.force)
        whole = read.submission
        for owner, series, extent in zip(owners, whole.series, whole.extents, strict=True):
            if owner is not None:
                located = series._replace(location=owner.location)
                outcome.parts.append(Part(file.name, whole.source, owner.number, located, extent))
                if told.remember:
                    row = directory.to_remember(read, owner)
                    outcome.remembered.append(Entry(row, whole.source))
        outcome.submission = replace(
            whole,
            series=[part.series for part in outcome.parts],
            extents=[part.extent for part in outcome.parts],
        )
        return outcome

    def _accepted(self, transaction: Transaction, *, skip_bad: bool) -> Book:
        """Leaving out one meter of a sum spoils the others, so the rest are then checked again."""
        outcomes, meters = self.outcomes, self._reader.directory.meters
        while True:
            good = [one for one in outcomes.values() if one.parts and not one.problems]
            entries = {entry.fact.key: entry for one in good for entry in one.remembered}
            new = {key: e.fact for key, e in entries.items() if isinstance(e.fact, UtilityMeter)}
            remarks, parts = Remarks(), [part for one in good for part in one.parts]
            replaced = self._replaced(entries.values())
            rows = (row for row in (meters | new).values() if row not in replaced)
            result = combined(parts, rows, remarks)
            self._check(transaction, result, remarks)
            behind = {part.source.name: [part.file] for part in parts} | result.files
            problems = [*result.problems, *remarks.problems]
            for problem in problems:
                for name in behind[str(problem.file)]:
                    outcomes[name].problems.append(problem)
            every = dict.fromkeys(p for one in outcomes.values() for p in one.problems)
            if not good or (every and not skip_bad):
                raise Refused(*every or ["There is no meter file here. Check the path."])
            if not problems:
                for warning in remarks.warnings:
                    outcomes[behind[str(warning.file)][0]].warnings.append(warning)
                book = Book(submissions=result.submissions)
                book.entries |= {UtilityMeter: [*entries.values()]} if entries else {}
                return book

    def _check(self, transaction: Transaction, result: Combined, remarks: Remarks) -> None:
        def is_forced(submission: Submission) -> bool:
            return any(self.outcomes[name].forced for name in result.files[submission.source.name])

        with suppress(TooManyProblems):
            for force, submissions in grouped(result.submissions, is_forced).items():
                book = Book(submissions=submissions)
                ReadingChanges(transaction, book, transaction.view, remarks).check(force=force)

    def _summarise(self, receipt: Receipt) -> Remarks:
        remarks, outcomes = Remarks(), self.outcomes
        for name in sorted(
            outcomes, key=lambda n: (not outcomes[n].problems, not outcomes[n].warnings)
        ):
            one = outcomes[name]
            receipt.files.append(summary.line_of(name, one.taken, one.problems or one.warnings))
            remarks.warnings += one.remarks
            if self._alone and one.taken:
                receipt.understood = one.account | summary.totals(one.taken)
        return remarks


def _directory(store: Store) -> Directory:
    if not store.database.exists():
        return Directory((), ())
    with store.reading() as view:
        return Directory({row.location for row in view.find(Location)}, view.find(UtilityMeter))
