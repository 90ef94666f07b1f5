"""What a correction does to a row: each column's old and new value, and those that it resets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from commands.intake.files import Remarks
from ledger.aggregates import Correction, Entry
from ledger.calendar import EPT
from ledger.errors import listed
from ledger.facts import Fact
from ledger.facts.base import key_text
from ledger.facts.columns import columns
from projections.readmodels.rows import flag


def written(value: object) -> str | None:
    """A value as a book has it. A time has an offset only in the hour that occurs twice."""
    match value:
        case None | ():
            return None
        case bool():
            return flag(value)
        case datetime():
            local = value.astimezone(EPT)
            if local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset():
                local = local.replace(tzinfo=None)
            return local.isoformat(" ", "auto" if local.second or local.microsecond else "minutes")
        case Decimal():
            return format(value, "f")
        case tuple():
            return "|".join(value)
    return str(value)


def corrections(pairs: Iterable[tuple[Fact, Entry]], remarks: Remarks) -> list[Correction]:
    """The columns that differ between old rows and the entries that take their places."""
    found: list[Correction] = []
    reset: dict[tuple[str, str], list[tuple[str, Entry]]] = defaultdict(list)
    for old, entry in pairs:
        for column, was, now in _differences(old, entry.fact):
            found.append(Correction(old.TABLE, key_text(old.key), column, was, now))
            if entry.given is not None and column not in entry.given:
                change = f"[{old}] from {was or 'blank'} to {now or 'blank'}"
                reset[entry.source.name, column].append((change, entry))
    for (file, column), rows in reset.items():
        row = rows[0][1].row
        remarks.warn(
            f"{column} is not given, so it is reset: {listed((change for change, _ in rows), 3)}. "
            "To keep it, give it, or use `drledger amend`.",
            None if row is None else file,
            row,
        )
    return found


def _differences(old: Fact, new: Fact) -> Iterator[tuple[str, str | None, str | None]]:
    for column in columns(type(old)):
        was, now = getattr(old, column.field), getattr(new, column.field)
        if isinstance(was, dict):
            names = (name for name in was | now if was.get(name) != now.get(name))
            yield from ((name, was.get(name), now.get(name)) for name in names)
        elif was != now:
            yield column.name, written(was), written(now)
