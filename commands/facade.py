"""The one facade. The command line, the HTTP API and the pages are thin skins on it."""

import getpass
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal, Self

from commands.books.draft import as_workbook
from commands.books.standing import next_book, standing_book
from commands.books.starter import starter
from commands.intake.book import files_at
from commands.intake.files import Dialect, File
from commands.intake.meter_files.request import MeterOptions
from commands.operations import (
    amending,
    closing,
    inquiry,
    integrity,
    recording,
    transfer,
    undoing,
    verification,
)
from commands.operations.inquiry import AsOf
from commands.operations.receipt import Receipt
from commands.operations.store import Store, Transaction
from commands.operations.verification import Verification
from ledger import logs
from ledger.calendar import EPT, DeliveryYear, Month
from ledger.errors import Forbidden, NotFound, Refused
from ledger.facts import TABLES
from ledger.meter import Measure
from ledger.store.database import Database
from projections import reports, rulebooks
from projections.explanations import documents, text
from projections.explanations.dependence import charges_resting_on
from projections.explanations.explain import explain
from projections.explanations.steps import Derivation
from projections.readmodels import history
from projections.readmodels.loading import year_row
from projections.readmodels.rows import Row
from projections.readmodels.view import View
from projections.reports.query import Query, latest_active_year, the_year
from projections.settlement.terms import ids

DEFAULT_DATABASE = "drledger.db"
Input = str | Path | File
"""A path, or a file's name and content."""


class Ledger:
    """A settlement ledger. Whatever it will not do raises `Refused`, and changes nothing.

    Rows come back as dictionaries of text, so that no decimal loses a digit.
    """

    def __init__(self, database: str | Path | None = None, *, actor: str | None = None) -> None:
        """Open a file path, a URL or libpq's keywords. The first write starts a ledger there."""
        database = database or os.environ.get("DRLEDGER_DB") or DEFAULT_DATABASE
        actor = actor or os.environ.get("DRLEDGER_ACTOR") or _login_name()
        self._store = Store(Database(database), actor)
        self._only_for: str | None = None
        """Set by the service for a seller, who can only read, and only what is its own."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._store.close()

    def import_book(
        self,
        book: Input | Sequence[File],
        *,
        reason: str = "import",
        dry_run: bool = False,
        force: bool = False,
        encoding: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        dates: Literal["mdy", "dmy"] | None = None,
    ) -> Receipt:
        """Record a folder of tables, one table's file, or a workbook: all of it or nothing."""
        dialect = Dialect(encoding=encoding, decimal=decimal, dates=dates)
        return recording.import_book(
            self._whole(), partial(_files, book), dialect, reason, dry_run=dry_run, force=force
        )

    def import_meter(
        self,
        file: Input | Sequence[Input],
        *,
        location: str | None = None,
        meter: str | None = None,
        column: str | None = None,
        unit: str | None = None,
        stamp: Literal["begin", "end"] | None = None,
        tz: str | None = None,
        kind: Literal["load", "comparison", "generation"] = "load",
        minutes: int | None = None,
        hours: Literal["clock", "elapsed"] = "clock",
        sheet: str | None = None,
        time_column: str | None = None,
        location_column: str | None = None,
        cumulative: bool | None = None,
        encoding: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        dates: Literal["mdy", "dmy"] | None = None,
        reason: str = "meter data",
        dry_run: bool = False,
        force: bool = False,
        skip_bad: bool = False,
        remember: bool = False,
    ) -> Receipt:
        """Record meter files, folders or archives. The receipt says how they were understood."""
        from commands.operations.metering import import_meters

        options = MeterOptions(
            location=location,
            column=column,
            unit=unit,
            stamp=stamp,
            tz=tz,
            kind=Measure(kind),
            minutes=minutes,
            hours=hours,
            sheet=sheet,
            time_column=time_column,
            location_column=location_column,
            meter=meter,
            cumulative=cumulative,
            dialect=Dialect(encoding=encoding, decimal=decimal, dates=dates),
        )
        given = [file] if isinstance(file, str | Path | File) else file
        return import_meters(
            self._whole(),
            given,
            options,
            reason,
            dry_run=dry_run,
            force=force,
            skip_bad=skip_bad,
            remember=remember,
        )

    def record(
        self,
        table: str,
        values: Mapping[str, str],
        *,
        replacing: Mapping[str, str] | None = None,
        reason: str = "record",
        dry_run: bool = False,
        force: bool = False,
    ) -> Receipt:
        """Record one row, written as in a book. `replacing` is the key of a row to void with it."""
        with self._whole().acting(reason, dry_run=dry_run) as transaction:
            return recording.record(transaction, table, values, replacing, force=force)

    def amend(
        self,
        table: str,
        values: Mapping[str, str],
        *,
        reason: str = "amend",
        dry_run: bool = False,
        force: bool = False,
    ) -> Receipt:
        """Correct the row whose key is among the values, and keep the columns that are not."""
        with self._acting(reason, dry_run) as transaction:
            return amending.amend(transaction, table, values, force=force)

    def undo(self, position: int | str, *, reason: str, dry_run: bool = False) -> Receipt:
        """Reverse, by new events, the command that recorded an event, or the `last` command."""
        with self._acting(reason, dry_run) as transaction:
            return undoing.undo(transaction, position)

    def void(
        self, table: str, key: Mapping[str, str], *, reason: str, dry_run: bool = False
    ) -> Receipt:
        """Withdraw a mistaken row by a new event. The old one stays visible."""
        with self._acting(reason, dry_run) as transaction:
            return recording.void(transaction, table, key)

    def adopt(
        self,
        rulebook: Input,
        *,
        year: str | None = None,
        reason: str = "adopt",
        dry_run: bool = False,
    ) -> Receipt:
        """Settle a year under a rulebook from now on. The event carries its whole content."""
        with self._acting(reason, dry_run) as transaction:
            return recording.adopt(transaction, _rulebook(rulebook), _year(year))

    def close(
        self, month: str, *, year: str | None = None, reason: str = "close", dry_run: bool = False
    ) -> Receipt:
        """Close every open month through one, and issue their statements."""
        with self._acting(reason, dry_run, issuing=True) as transaction:
            return closing.close(transaction, Month.parse(month), _year(year))

    def mark(
        self,
        stance: Literal["disputed", "accepted"],
        *,
        month: str,
        account: str,
        kind: str,
        year: str | None = None,
        reason: str,
        dry_run: bool = False,
    ) -> Receipt:
        """Mark a difference between PJM's bill and our statement."""
        with self._acting(reason, dry_run) as transaction:
            return recording.mark(transaction, stance, _year(year), month, account, kind)

    def report(
        self,
        name: str,
        *,
        year: str | None = None,
        as_of: AsOf = None,
        rulebook: Input | None = None,
        where: Mapping[str, str] | None = None,
        **settings: str,
    ) -> list[Row]:
        """A report's rows, at an earlier position or under another rulebook if need be."""
        return self._report(name, year, as_of, rulebook, where, settings)

    def default_year(self, *, as_of: AsOf = None) -> str | None:
        """The year that a report takes, if given none, where the ledger has several."""
        with self._view(as_of) as view:
            return latest_active_year(view)

    def compare(self, *rulebook: Input, year: str | None = None, as_of: AsOf = None) -> list[Row]:
        """Each seller's penalties under several rulebooks: by default, all the built-in ones."""
        report = reports.named("penalties")
        with self._view(as_of) as view:
            year = self._year_to_read(view, year)
            queries = (self._query(view, year, one) for one in rulebook or rulebooks.built_in())
            rows = [row for query in queries for row in reports.run(report, query)]
        return sorted(rows, key=lambda row: str(row["account"]))

    def explain(
        self, id: str, *, as_of: AsOf = None, rulebook: Input | None = None
    ) -> dict[str, Any]:
        """The whole derivation of anything with an id, in the versioned JSON form."""
        with self._derivation(id, as_of, rulebook) as derivation:
            return documents.as_json(derivation)

    def explain_text(
        self,
        id: str,
        *,
        as_of: AsOf = None,
        rulebook: Input | None = None,
        step: str = "1",
        depth: int | None = None,
    ) -> str:
        """The same for people: a summary, then an outline from one step down to some depth."""
        with self._derivation(id, as_of, rulebook) as derivation:
            return text.outline(derivation, step=step, depth=depth)

    def evidence(self, id: str, *, as_of: AsOf = None) -> bytes:
        """A zip file that proves one amount offline."""
        from commands.evidence.bundle import bundle

        self._whole()
        with self._derivation(id, as_of, None) as derivation:
            integrity.require_intact(derivation.view.connection)
            return bundle(derivation)

    def diff(
        self, since: AsOf, until: AsOf = None, *, year: str | None = None, revenue: bool = False
    ) -> list[Row]:
        """Each charge and payout that moved between two positions, and on request each revenue,
        in parts by the event that caused them."""
        self._whole()
        with self._store.reading() as head:
            before, after = inquiry.as_of(head, since or 0), inquiry.as_of(head, until)
            if before.position > after.position:
                raise Refused(f"Position {before.position} is after {after.position}. Swap them.")
            known = year_row(head, the_year(head, self._year_to_read(after, year))).delivery_year
            return list(history.diff(before, after, known, revenue=revenue))

    def impact(self, source: int | str | Path, *, as_of: AsOf = None) -> list[Row]:
        """The charges that rest on an event, or on a file given by its path, name or digest."""
        self._whole()
        with self._view(as_of) as view:
            return charges_resting_on(view, inquiry.positions_of(view, source))

    def log(self, *, year: str | None = None, as_of: AsOf = None) -> list[Row]:
        """Every event, oldest first."""
        with self._view(as_of) as view:
            return inquiry.log(view, _year(year), self._only_for)

    def facts(
        self,
        table: str,
        *,
        year: str | None = None,
        as_of: AsOf = None,
        history: bool = False,
        where: Mapping[str, str] | None = None,
    ) -> list[Row]:
        """The rows of a table that stand and, with `history`, those that were superseded."""
        with self._view(as_of) as view:
            model = recording.table_named(table, TABLES)
            rows = inquiry.facts(view, model, _year(year), history=history, only_for=self._only_for)
        return inquiry.facts_where(rows, model, where, history=history)

    def verify(self, digest: str | None = None) -> Verification:
        """Check the whole ledger, and that it still holds what an earlier digest vouched for."""
        return verification.verify(self._whole(), digest)

    def replay(self) -> int:
        """Drop the projections and rebuild them from the events. Gives the last position."""
        database = self._whole().database
        database.require()
        with database.writing() as connection:
            return integrity.replay(connection).position

    def export(self, file: IO[bytes]) -> None:
        """Write every event as JSON Lines."""
        with self._whole().database.reading() as connection:
            file.writelines(transfer.export(connection))

    def export_book(
        self, *, year: str | None = None, next_year: bool = False, as_of: AsOf = None
    ) -> bytes:
        """A workbook of the rows that stand or, with `next_year`, of the portfolio to renew."""
        self._whole()
        with self._view(as_of) as view:
            if year is None and not next_year:
                return as_workbook(standing_book(view, None))
            year = year_row(view, the_year(view, self._year_to_read(view, year))).delivery_year
            return as_workbook(next_book(view, year) if next_year else standing_book(view, year))

    def customer_statements(
        self,
        month: str,
        *,
        year: str | None = None,
        seller: str | None = None,
        customer: str | None = None,
        format: Literal["html", "xlsx", "both"] = "both",
    ) -> Iterator[File]:
        """Each customer's statement for a closed month, on what was known at its close."""
        from commands.statements.files import files_of
        from commands.statements.gathering import gather

        with self._view(None) as view:
            query = self._query(view, year, None)
            return files_of(gather(query, Month.parse(month), seller, customer), format)

    def starter_book(self, year: str) -> bytes:
        """A workbook to fill in, with PJM's figures for a year as a starting point to confirm."""
        return as_workbook(starter(str(DeliveryYear.parse(year))))

    def restore(self, file: IO[bytes]) -> str:
        """Fill an empty ledger from an export. Gives the head digest."""
        name = Path(str(getattr(file, "name", "export"))).name
        return transfer.restore(self._whole().database, file, name).link

    def _report(
        self,
        name: str,
        year: str | None,
        as_of: AsOf,
        rulebook: Input | None,
        where: Mapping[str, str] | None,
        settings: dict[str, str],
        passed_over: list[Row] | None = None,
    ) -> list[Row]:
        report = reports.named(name)
        if "on" in report.settings:
            settings.setdefault("on", datetime.now(EPT).date().isoformat())
        with self._view(as_of) as view:
            chosen = self._year_to_read(view, year) if report.needs_year(settings) else year
            try:
                query = self._query(view, chosen, rulebook, inquiry.with_instants(where), settings)
                return reports.run(report, query, passed_over)
            except NotFound:
                if inquiry.is_before_year(view, _year(year)):
                    return []
                raise

    def _year_to_read(self, view: View, named: str | None) -> str | None:
        if named is None and (year := latest_active_year(view)) is not None:
            self._announce(year)
            return year
        return _year(named)

    def _announce(self, year: str) -> None:
        logs.info("year_taken", year=year)

    def _whole(self) -> Store:
        if self._only_for is not None:
            raise Forbidden("That concerns every seller, and a seller may read only its own data.")
        return self._store

    @contextmanager
    def _acting(
        self, reason: str, dry_run: bool, *, issuing: bool = False
    ) -> Iterator[Transaction]:
        self._whole().database.require()
        with self._store.acting(reason, dry_run=dry_run, issuing=issuing) as transaction:
            yield transaction

    @contextmanager
    def _view(self, as_of: AsOf) -> Iterator[View]:
        with self._store.reading() as head:
            yield inquiry.as_of(head, as_of)

    @contextmanager
    def _derivation(self, id: str, as_of: AsOf, rulebook: Input | None) -> Iterator[Derivation]:
        with self._view(as_of) as view:
            results = self._query(view, str(ids.parse(id).year), rulebook).results
            yield explain(results, id.strip(), only_for=self._only_for)

    def _query(
        self,
        view: View,
        year: str | None,
        rulebook: Input | None,
        where: Mapping[str, str] | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> Query:
        what_if = (
            None if rulebook is None else partial(recording.rulebook_from, _rulebook(rulebook))
        )
        return Query(view, _year(year), what_if, where or {}, settings or {}, self._only_for)


def _year(text: str | None) -> str | None:
    return None if text is None else str(DeliveryYear.parse(text))


def _files(book: Input | Sequence[File]) -> Sequence[File]:
    if isinstance(book, str | Path):
        return files_at(book)
    return [book] if isinstance(book, File) else book


def _rulebook(given: Input) -> str | File:
    """A built-in rulebook's name, or else the file that a path leads to."""
    if isinstance(given, File) or given in rulebooks.built_in():
        return given if isinstance(given, File) else str(given)
    is_path = isinstance(given, Path) or "." in given or Path(given).is_file()
    return File.read(given) if is_path else str(given)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
