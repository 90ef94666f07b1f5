"""A form's fields: what each holds, and the control that shows it without losing any of it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from commands.intake import times
from commands.intake.cells import Cells
from commands.operations.corrections import written
from commands.service.pages.rendering import Screen
from commands.service.pages.wording import heading
from ledger.calendar import EPT
from ledger.facts import Fact
from ledger.facts.base import Cell
from ledger.facts.columns import Column

_OFFSETS = {
    "-04:00": "The first time: daylight, -04:00",
    "-05:00": "The second time: standard, -05:00",
}
_PICKERS = {
    Cell.DATE: ("date", re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})")),
    Cell.TIME: ("datetime-local", re.compile(r"([0-9-]{10}[T ][0-9]{2}:[0-9]{2})(-0[45]:00)?")),
}
_CHOSEN = (Cell.DATE, Cell.TIME, Cell.CHOICE, Cell.FLAG)
_NAMED = (Cell.NAME, Cell.NAMES, Cell.YEAR)
_EXAMPLES = {Cell.MONTH: "like 2027-10", Cell.YEAR: "like 2027/28", Cell.SHARE: "number or %"}
_EXAMPLES |= dict.fromkeys((Cell.NAMES, Cell.CHOICES), "one, or several joined by |")
_OFFERED_BYTES = 150_000
_BYTES_AROUND_A_NAME = len('<option value="">')


@dataclass(frozen=True)
class Field:
    column: Column
    label: str = ""
    known: Sequence[str] = ()
    """Names to offer. Others may be typed."""
    is_fixed: bool = False
    is_tick: bool = False

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def title(self) -> str:
        return self.label or heading(self.name)

    def value(self, screen: Screen, otherwise: str) -> str:
        """What the form sent, or else what it opens with, written as its control shows it."""
        if self.is_tick:
            return "yes" if screen.sent(self.name) else ""
        text = (screen.sent(self.name) or "") if self.name in screen.form else otherwise
        text = with_offset(text, screen.sent(f"{self.name}_offset"))
        if self.column.cell in _CHOSEN:
            with suppress(ValueError):
                text = written(Cells().read(self.column, text)) or ""
        return text.replace("\r\n", "\n") or ("no" if self.column.cell is Cell.FLAG else "")


def asking(
    name: str, cell: Cell, hint: str, *, label: str = "", choices: Sequence[str] = ()
) -> Field:
    """A field that must be filled in, and is no table's column."""
    return Field(Column(name, name, cell, hint, required=True, choices=tuple(choices)), label)


def offering(screen: Screen, table: type[Fact], one: Field) -> Field:
    """The field, with the names that the ledger has for it in a table."""
    if one.column.cell is Cell.CHOICES:
        return replace(one, known=one.column.choices)
    if one.column.cell not in _NAMED or one.is_fixed:
        return one
    names = screen.caller.ledger.known_names(table, one.column.field, screen.year)
    return replace(one, known=offerable(names))


def offerable(names: Sequence[str]) -> Sequence[str]:
    """None, if they would make the page heavy. Part of a list would suggest the rest is unknown."""
    size = sum(len(name.encode()) + _BYTES_AROUND_A_NAME for name in names)
    return names if size <= _OFFERED_BYTES else ()


@dataclass(frozen=True)
class Control:
    """A field as it is drawn."""

    field: Field
    kind: str
    """`select`, `textarea`, or the type of an input."""
    value: str
    faults: Sequence[str]
    options: Sequence[str] = ()
    offset: str | None = None
    """Which of its two passes a time means. None, unless it is in November's repeated hour."""

    @property
    def offsets(self) -> Mapping[str, str]:
        return _OFFSETS

    @property
    def placeholder(self) -> str:
        """What a blank means, or else what belongs here."""
        column = self.field.column
        if column.default:
            return str(column.default)
        return "" if self.kind == "select" else _EXAMPLES.get(column.cell, "")


def control(one: Field, value: str, faults: Sequence[str]) -> Control:
    cell = one.column.cell
    if one.is_tick:
        return Control(one, "checkbox", value, faults)
    if (choices := _choices(one.column)) and not one.is_fixed:
        return Control(one, "select", value, faults, list(dict.fromkeys([*choices, value])))
    if cell in _PICKERS and not one.is_fixed and (picker := _picker(one, value, faults)):
        return picker
    return Control(one, "textarea" if "\n" in value else "text", value, faults)


def _choices(column: Column) -> tuple[str, ...]:
    if column.cell is Cell.FLAG:
        return "no", "yes"
    return ("", *column.choices) if column.choices and column.cell is not Cell.CHOICES else ()


def _picker(one: Field, value: str, faults: Sequence[str]) -> Control | None:
    """A browser would blank a value that its picker cannot hold, so such a value stays text."""
    kind, pattern = _PICKERS[one.column.cell]
    if not value:
        return Control(one, kind, value, faults)
    if not (match := pattern.fullmatch(value)):
        return None
    try:
        datetime.fromisoformat(local := match[1])
    except ValueError:
        return None
    offset = value.removeprefix(local) if _occurs_twice(local) else None
    return Control(one, kind, local.replace(" ", "T"), faults, offset=offset)


def with_offset(text: str, offset: str | None) -> str:
    """An offset that was chosen for a time in the repeated hour says nothing of any other."""
    return f"{text}{offset}" if offset in _OFFSETS and _occurs_twice(text) else text


def _occurs_twice(text: str) -> bool:
    try:
        stamp = times.parse(text)
    except ValueError:
        return False
    return stamp.zone is None and len(times.instants(stamp.clock, EPT)) > 1
