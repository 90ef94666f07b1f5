"""What is wrong with each of the values typed for one row, so that a form can mark them all."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from pydantic import ValidationError

from commands.intake.cells import Cells
from ledger.errors import Refused
from ledger.facts import Fact
from ledger.facts.columns import Column, columns

_ALSO_WORDS = ("from", "to")


class Fault(NamedTuple):
    message: str
    columns: tuple[str, ...] = ()
    """Those that it is about, by name. With none, it is about the whole row."""


class Faulty(Refused):
    """A refusal that says which columns it is about."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*(fault.message for fault in faults))
        self.faults = faults


def read_cells(
    given: Sequence[Column], texts: Mapping[str, str]
) -> tuple[dict[str, object], list[Fault]]:
    """The values, by field, of the cells that can be read, and the faults of the others."""
    values, faults, cells = {}, [], Cells()
    for column in given:
        try:
            value = cells.read(column, texts.get(column.name, "").strip())
        except ValueError as error:
            faults.append(Fault(str(error), (column.name,)))
            continue
        if value is not None:
            values[column.field] = value
        elif column.required:
            faults.append(Fault("It is blank. Give it a value.", (column.name,)))
    return values, faults


def faults_of(table: type[Fact], texts: Mapping[str, str]) -> Iterator[Fault]:
    """What cannot be true of the cells that can be read, whatever is wrong with the others."""
    values, unread = read_cells(columns(table), texts)
    bounds = list(_out_of_bounds(table, values))
    yield from bounds
    spoilt = {name for fault in (*unread, *bounds) for name in fault.columns}
    partial = table.model_construct(None, **values)
    with suppress(AttributeError):  # The next check needs a cell that could not be read.
        for message in partial.faults():
            if spoilt.isdisjoint(named := _named_in(message, texts)):
                yield Fault(message, named)


def _out_of_bounds(table: type[Fact], values: Mapping[str, object]) -> Iterator[Fault]:
    try:
        table.model_validate(values)
    except ValidationError as error:
        for one in error.errors():
            if one["type"] != "missing":
                yield Fault(
                    f"{one['msg']}.".replace("Input should", "It must"), (str(one["loc"][0]),)
                )


def _named_in(message: str, texts: Mapping[str, str]) -> tuple[str, ...]:
    """A row's own checks open with a column's name or value, or else name the columns at odds."""
    words = [word.strip(".,:") for word in message.split()]
    if words[0] in texts:
        return (words[0],)
    by_value = tuple(name for name, text in texts.items() if words[0] in text.split("|"))
    return by_value or tuple(name for name in texts if name in words and name not in _ALSO_WORDS)
