"""Moves a location to another registration, or lets it leave: all of its rows in one command."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from commands.intake.book import Book
from commands.intake.faults import Fault, Faulty
from commands.intake.files import Remarks
from commands.intake.tables import fact_from
from commands.operations.receipt import Receipt
from commands.operations.recording import record_book
from commands.operations.store import Transaction
from ledger.aggregates import Entry
from ledger.calendar import ONE_DAY, DeliveryYear
from ledger.errors import listed, suggestion
from ledger.events import Source
from ledger.facts import EnergyOnly, Fact, Location, Registration
from projections.readmodels.view import View

_TARGETS = ("target_kw", "winter_target_kw")


def move(
    transaction: Transaction,
    name: str,
    registration: str,
    first_day: date,
    changes: Mapping[str, str],
) -> Receipt:
    """End a stay, and begin one that keeps its values but for `changes`, and its last day."""
    view = transaction.view
    stay = _stay_on(view, name, first_day, "from")
    left = _registration(view, stay.registration, stay.delivery_year)
    joined = _registration(view, registration, stay.delivery_year)
    if faults := list(_faults_of_move(stay, left, joined, first_day, changes)):
        raise Faulty(*faults)
    begun = _with(stay, {**changes, "registration": registration, "from": str(first_day)})
    rows = [begun]
    if stay.span.first < first_day:
        rows.insert(0, _with(stay, {"to": str(first_day - ONE_DAY)}))
    transaction.receipt.understood = {"registered": "; then ".join(map(_described, rows))}
    return record_book(transaction, _book(rows, "move"), Remarks())


def leave(transaction: Transaction, name: str, last_day: date) -> Receipt:
    """End a stay on a day, and void those of the year that would have followed it."""
    view, remarks = transaction.view, Remarks()
    stay = _stay_on(view, name, last_day, "to")
    ended = _with(stay, {"to": str(last_day)})
    later = [row for row in view.find(Location, names=[name]) if row.span.first > last_day]
    voided = [row for row in later if row.delivery_year == stay.delivery_year]
    for row in voided:
        remarks.warn(f"Its later stay, {_described(row)}, is voided.")
    if years := sorted({row.delivery_year for row in later} - {stay.delivery_year}):
        remarks.warn(f"{name} is also registered in {listed(years)}, which stays as it is.")
    if last_day == DeliveryYear.of(last_day).span.last:
        remarks.warn(f"{last_day} ends the year. Delete {name} from next year's book instead.")
    transaction.receipt.understood = {"registered": _described(ended)}
    voids = [(Location, row.key) for row in voided]
    return record_book(transaction, _book([ended], "leave"), remarks, voids)


def _stay_on(view: View, name: str, day: date, column: str) -> Location:
    if not (stays := view.find(Location, names=[name])):
        hint = suggestion(name, (row.location for row in view.find(Location)))
        raise Faulty(Fault(f"The location {name} is unknown.{hint}", ("location",)))
    for stay in stays:
        if stay.span.includes(day):
            return stay
    message = f"{name} is not registered on {day}. It is {listed(map(_described, stays))}."
    raise Faulty(Fault(message, (column,)))


def _registration(view: View, name: str, year: str) -> Registration | EnergyOnly:
    rows: list[Registration | EnergyOnly] = [*view.find(Registration, year)]
    rows += view.find(EnergyOnly, year)
    known = {row.registration: row for row in rows}
    if name not in known:
        remedy = suggestion(name, known) or " Record the registration first."
        message = f"The registration {name} is unknown in {year}.{remedy}"
        raise Faulty(Fault(message, ("registration",)))
    return known[name]


def _faults_of_move(
    stay: Location,
    left: Registration | EnergyOnly,
    joined: Registration | EnergyOnly,
    day: date,
    changes: Mapping[str, str],
) -> Iterator[Fault]:
    if joined == left:
        message = f"{stay.location} is already in {left.registration} on {day}. Choose another."
        yield Fault(message, ("registration",))
    elif not joined.in_force(day):
        message = f"{joined.registration} is in force {joined.span}. Choose one of those days."
        yield Fault(message, ("from",))
    for target in _TARGETS if joined.method is not left.method else ():
        if getattr(stay, target) is not None and target not in changes:
            yield Fault(
                f"{left.registration} is measured by {left.method} and {joined.registration} by "
                f"{joined.method}, where a target means something else. Give the new {target}.",
                (target,),
            )


def _with(stay: Location, texts: Mapping[str, str]) -> Location:
    changed = fact_from(Location, {"delivery_year": stay.delivery_year, **texts}, [], keeping=stay)
    assert isinstance(changed, Location)
    return changed


def _described(stay: Location) -> str:
    return f"in {stay.registration} from {stay.span}"


def _book(facts: Sequence[Fact], command: str) -> Book:
    book = Book()
    for fact in facts:
        book.entries[type(fact)].append(Entry(fact, Source(name=command)))
    return book
