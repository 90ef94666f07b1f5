"""A table's columns, read off its model, for readers, templates, forms and help texts."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any, get_args, get_origin

from ledger.facts.base import Cell, Fact

_LAST = ("first_day", "last_day")


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    field: str
    cell: Cell
    description: str
    required: bool = False
    in_key: bool = False
    default: object = None
    choices: tuple[str, ...] = ()


@cache
def columns(table: type[Fact]) -> tuple[Column, ...]:
    """The columns in the order that people expect: the key, what is needed, then the rest."""
    found = []
    for field, info in table.model_fields.items():
        parts = [*info.metadata, *_parts(info.annotation)]
        options = next((p for p in parts if isinstance(p, type) and issubclass(p, StrEnum)), ())
        chosen = Cell.CHOICES if get_origin(info.annotation) is tuple else Cell.CHOICE
        found.append(
            Column(
                name=info.alias or field,
                field=field,
                cell=next((part for part in parts if isinstance(part, Cell)), chosen),
                description=info.description or "",
                required=info.is_required(),
                in_key=field in table.KEY,
                default=None if info.is_required() else info.default,
                choices=tuple(map(str, options)),
            )
        )

    def place(column: Column) -> tuple[int, int]:
        if column.field in _LAST:
            return 3, 0
        if column.in_key:
            return 0, table.KEY.index(column.field)
        return (1 if column.required else 2), 0

    return tuple(sorted(found, key=place))


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)
