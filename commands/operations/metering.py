"""Records the meter files of one command: all of them or none, or else just the good ones."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from commands.intake.archives import files_in
from commands.intake.book import Book
from commands.intake.files import File, Remarks, TooManyProblems
from commands.intake.meter_files import summary
from commands.intake.meter_files.combining import Part, combined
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
from projections.progress import track


@dataclass
class _Outcome:
    """What became of one file."""

    parts: list[Part] = field(default_factory=list)
    submission: Submission | None = None
    account: dict[str, str] = field(default_factory=dict)
    remembered: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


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
    """The files are read before the ledger is locked."""
    if not dry_run:
        store.database.create()
    directory = _directory(store)
    reader, outcomes = Reader(options, directory), dict[str, _Outcome]()
    files = list(files_in(given))
    alone = sum(isinstance(file, File) for file in files) == 1
    for file in track(files, "Reading meter files"):
        if isinstance(file, File):
            outcomes[file.name] = _read(reader, file, alone=alone, force=force, remember=remember)
        else:
            said = "problems" if file.is_data else "warnings"
            getattr(outcomes.setdefault(file.name, _Outcome()), said).extend(file.problems)
    files.clear()
    with store.acting(reason, dry_run=dry_run) as transaction:
        book, remarks = _accepted(transaction, outcomes, directory, force=force, skip_bad=skip_bad)
        _summarise(transaction.receipt, outcomes, remarks, alone=alone)
        return record_book(transaction, book, remarks, force=force)


def _directory(store: Store) -> Directory:
    if not store.database.exists():
        return Directory((), ())
    with store.reading() as view:
        return Directory({row.location for row in view.find(Location)}, view.find(UtilityMeter))


def _read(reader: Reader, file: File, *, alone: bool, force: bool, remember: bool) -> _Outcome:
    remarks, outcome = Remarks(), _Outcome()
    try:
        read = reader.read(file, remarks)
        owners = reader.directory.owners(read, alone=alone, force=force)
    except Malformed:
        raise
    except Refused as refusal:
        found = dict.fromkeys([*remarks.problems, *refusal.problems])
        return _Outcome(problems=[p if p.file else replace(p, file=file.name) for p in found])
    whole = read.submission
    for owner, series, extent in zip(owners, whole.series, whole.extents, strict=True):
        if owner is not None:
            located = series._replace(location=owner.location)
            outcome.parts.append(Part(file.name, whole.source, owner.number, located, extent))
            if remember:
                row = reader.directory.to_remember(read, owner)
                outcome.remembered.append(Entry(row, whole.source))
    outcome.submission = replace(
        whole,
        series=[part.series for part in outcome.parts],
        extents=[part.extent for part in outcome.parts],
    )
    outcome.account, outcome.warnings = read.account, remarks.warnings
    return outcome


def _accepted(
    transaction: Transaction,
    outcomes: dict[str, _Outcome],
    directory: Directory,
    *,
    force: bool,
    skip_bad: bool,
) -> tuple[Book, Remarks]:
    """Leaving out one meter of a sum spoils the others, so the rest are then checked again."""
    while True:
        good = [one for one in outcomes.values() if one.parts and not one.problems]
        entries = {entry.fact.key: entry for one in good for entry in one.remembered}
        new = {key: e.fact for key, e in entries.items() if isinstance(e.fact, UtilityMeter)}
        remarks, parts = Remarks(), [part for one in good for part in one.parts]
        result = combined(parts, (directory.meters | new).values(), remarks)
        book, problems = Book(submissions=result.submissions), result.problems
        with suppress(TooManyProblems):
            ReadingChanges(transaction, book, transaction.view, remarks).check(force=force)
        behind = {part.source.name: [part.file] for part in parts} | result.files
        problems += remarks.problems
        for problem in problems:
            for name in behind[str(problem.file)]:
                outcomes[name].problems.append(problem)
        every = dict.fromkeys(p for one in outcomes.values() for p in one.problems)
        if not good or (every and not skip_bad):
            raise Refused(*every or ["There is no meter file here. Check the path."])
        if not problems:
            for warning in remarks.warnings:
                outcomes[behind[str(warning.file)][0]].warnings.append(warning)
            book.entries |= {UtilityMeter: [*entries.values()]} if entries else {}
            return book, Remarks()


def _summarise(
    receipt: Receipt, outcomes: dict[str, _Outcome], remarks: Remarks, *, alone: bool
) -> None:
    for name in sorted(
        outcomes, key=lambda n: (not outcomes[n].problems, not outcomes[n].warnings)
    ):
        one = outcomes[name]
        taken = None if one.problems else one.submission
        receipt.files.append(summary.line_of(name, taken, one.problems or one.warnings))
        remarks.warnings += one.warnings
        remarks.warnings += (replace(p, message=f"Left out. {p.message}") for p in one.problems)
        if alone and taken:
            receipt.understood = one.account | summary.totals(taken)
