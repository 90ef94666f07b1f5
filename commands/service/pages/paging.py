"""Long lists, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Slice:
    """One page of some rows."""

    rows: Sequence[Any]
    number: int
    pages: int
    total: int
