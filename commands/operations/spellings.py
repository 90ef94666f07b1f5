"""PJM's dispatch postings spell five zones in a way of their own."""

from collections.abc import Collection, Mapping

from commands.intake.book import Book
from commands.intake.files import Remarks
from ledger.facts import Zone
from ledger.standing import Standing

_POSTED = {"FE-AP": "APS", "FE-ATSI": "ATSI", "FE-JC": "JCPL", "FE-ME": "METED", "FE-PN": "PENELEC"}
_OTHER = _POSTED | {usual: posted for posted, usual in _POSTED.items()}


def _spelt(name: str, known: Collection[str]) -> str:
    """A name that is in use means what it always did. Only a new one can stand for another."""
    other = _OTHER.get(name.upper())
    return other if other and name not in known and other in known else name


def respelt(standing: Standing, values: Mapping[str, str]) -> Mapping[str, str]:
    """Some cells, with the zone as the ledger spells it."""
    if (name := values.get("zone", "").strip()).upper() not in _OTHER:
        return values
    return {**values, "zone": _spelt(name, {row.zone for row in standing.find(Zone)})}


def respell(standing: Standing, book: Book, remarks: Remarks) -> None:
    """Give a book's zones the spellings of the ledger or, failing that, of its own table zones."""
    zoned = [entries for table, entries in book.entries.items() if "zone" in table.model_fields]
    names = {str(vars(entry.fact)["zone"]) for entries in zoned for entry in entries}
    if not (names := {name for name in names if name.upper() in _OTHER}):
        return
    recorded = {row.zone for row in standing.find(Zone)}
    priced = {str(entry.fact.name) for entry in book.entries.get(Zone, ())}
    # A table that prices both spellings means two zones.
    known = recorded | {n for n in priced if _spelt(n, recorded) in priced}
    meant = {name: _spelt(name, known) for name in names if _spelt(name, known) != name}
    for entries in zoned:
        for index, entry in enumerate(entries):
            if (name := vars(entry.fact)["zone"]) in meant:
                fact = entry.fact.model_copy(update={"zone": meant[name]})
                entries[index] = entry._replace(fact=fact)
                message = f"The zone {name} is taken as {meant[name]}."
                remarks.warn_once(message, entry.source.name, entry.row)
