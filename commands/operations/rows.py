"""Records and voids rows of tables, once they are known not to contradict anything."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from commands.intake.book import Book
from commands.intake.files import Remarks
from commands.operations.corrections import corrections
from commands.operations.doubts import doubts, left_out
from commands.operations.store import Transaction
from ledger import invariants
from ledger.aggregates import Entry, Label, Register
from ledger.calendar import DeliveryYear
from ledger.errors import Refused
from ledger.events import Source
from ledger.facts import TABLES, Fact, Year
from ledger.standing import Proposed, Standing, by_year, holders
from projections import rulebooks

Voids = Sequence[tuple[type[Fact], str]]
"""Tables and keys."""
_UNLABELLED = Label()


class FactChanges:
    """The rows that one command records and voids."""

    def __init__(
        self, transaction: Transaction, book: Book, voids: Voids, remarks: Remarks
    ) -> None:
        self._transaction, self._remarks = transaction, remarks
        self._book, self._voids = book, voids
        self._offered = {table: self._by_key(entries) for table, entries in book.entries.items()}
        keys: dict[type[Fact], list[str]] = defaultdict(list)
        for table, offered in self._offered.items():
            keys[table] += offered
        for table, key in voids:
            keys[table].append(key)
        self._standing = {
            table: {fact.key: fact for fact in transaction.view.find(table, keys=keys[table])}
            for table in TABLES.values()
            if keys[table]
        }
        self._changes: dict[type[Fact], dict[str, Fact | None]] = {
            table: {
                key: entry.fact
                for key, entry in self._offered.get(table, {}).items()
                if key not in standing or standing[key] != entry.fact
            }
            for table, standing in self._standing.items()
        }
        for table, key in voids:
            self._changes[table].setdefault(key, None)
        self.after: Standing = Proposed(transaction.view, self._changes)

    def check(self) -> None:
        recorded = {t: [f for f in rows.values() if f] for t, rows in self._changes.items()}
        entries = {id(e.fact): e for offered in self._offered.values() for e in offered.values()}
        for fact in recorded.get(Year, ()):
            self._check_rulebook(entries[id(fact)])
        if self._book.unread:
            return
        for facts, message in invariants.breaches(
            self.after, recorded, self._withdrawn(), self._book.spoilt
        ):
            self._say(message, next((entries[id(f)] for f in facts if id(f) in entries), None))
        if not self._remarks.problems:
            for fact, message in doubts(self.after, recorded):
                self._remarks.warn(message, *_place(entries[id(fact)]))
            self._check_for_rows_left_out()

    def _check_for_rows_left_out(self) -> None:
        for table, offered in self._offered.items():
            if (unchanged := len(offered) - len(self._changes.get(table, ()))) > 1:
                facts = {key: entry.fact for key, entry in offered.items()}
                if message := left_out(self.after, facts, unchanged):
                    self._remarks.warn(message, next(iter(offered.values())).source.name)

    def registers(self, source: Source) -> list[Register]:
        """The aggregates with their new events: parents are recorded first, and voided last."""
        transaction, recording, voiding = self._transaction, [], []
        for table, standing in self._standing.items():
            register = Register(table, transaction.application.version_of(table.TABLE), standing)
            offered = self._offered.get(table, {})
            labels = _labels(self.after, [f for f in self._changes[table].values() if f])
            register.record(
                transaction.act,
                ((k, e, labels.get(id(e.fact), _UNLABELLED)) for k, e in offered.items()),
            )
            register.corrections = corrections(self._replaced(table), self._remarks)
            voids = Register(table, register.version, standing)
            keys = [key for voided, key in self._voids if voided is table and key not in offered]
            labels = _labels(transaction.view, [standing[k] for k in keys if k in standing])
            for key in keys:
                label = labels.get(id(standing.get(key)), _UNLABELLED)
                voids.void(transaction.act, source, key, label)
            register.tally.voided = voids.tally.voided
            transaction.receipt.tables[table.TABLE] = asdict(register.tally)
            recording.append(register)
            voiding.append(voids)
        return recording + voiding[::-1]

    def _replaced(self, table: type[Fact]) -> Iterator[tuple[Fact, Entry]]:
        """Each standing row that is corrected, with the entry that takes its place."""
        standing = self._standing[table]
        for key, entry in self._offered.get(table, {}).items():
            if key in standing and key in self._changes[table]:
                yield standing[key], entry
            if (former := self._book.former_keys.get(key, key)) != key and former in standing:
                yield standing[former], entry

    def _by_key(self, entries: Iterable[Entry]) -> dict[str, Entry]:
        by_key: dict[str, Entry] = {}
        for entry in entries:
            first = by_key.setdefault(entry.fact.key, entry)
            if first is not entry and first.fact != entry.fact:
                message = f"[{entry.fact}] is also in row {first.row}, with other values. Keep one."
                self._say(message, entry)
        return by_key

    def _withdrawn(self) -> dict[type[Fact], list[Fact]]:
        """Standing rows that are voided, or that a correction takes out of their year."""
        withdrawn: dict[type[Fact], list[Fact]] = defaultdict(list)
        for table, changes in self._changes.items():
            for key, old in self._standing[table].items():
                new = changes.get(key, old)
                if new is None or (new is not old and new.year != old.year):
                    withdrawn[table].append(old)
                if new is not None and new is not old and new.year != old.year:
                    entry = self._offered[table][key]
                    self._remarks.warn(
                        f"This corrects [{old}], and so moves it from {old.year} to {new.year}. "
                        "If it is another one, restore the old row and give this one a new name.",
                        *_place(entry),
                    )
        return withdrawn

    def _check_rulebook(self, entry: Entry) -> None:
        assert isinstance(entry.fact, Year)
        name = entry.fact.rulebook or rulebooks.DEFAULT
        try:
            rulebooks.named(name, DeliveryYear.parse(entry.fact.delivery_year))
        except Refused as refusal:
            self._say(str(refusal), entry)

    def _say(self, message: str, entry: Entry | None) -> None:
        self._remarks.problem(message, *_place(entry))


def _place(entry: Entry | None) -> tuple[str | None, int | None]:
    return (None, None) if entry is None or entry.row is None else (entry.source.name, entry.row)


def _labels(standing: Standing, facts: Sequence[Fact]) -> dict[int, Label]:
    """Each row's latest year and its seller in that year, by the identity of the row."""
    labels: dict[int, Label] = {}
    for year, rows in sorted(by_year(standing, facts).items()):
        for fact, seller in zip(rows, holders(standing, rows, year), strict=True):
            if seller:
                labels[id(fact)] = Label(year, seller)
            elif labels.get(id(fact), _UNLABELLED).seller is None:
                labels[id(fact)] = Label(year)
    return labels
