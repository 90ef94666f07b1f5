"""How the ledger says no: every problem at once, each with its place, cause and remedy."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""What a terminal would obey, what reorders the text around it, and what cannot be encoded."""


def harmless(text: str, keeping: str = "") -> str:
    """Text that is safe to show: a line break or tab becomes a space, any other control a mark."""

    def shown(found: re.Match[str]) -> str:
        return found[0] if found[0] in keeping else " " if found[0].isspace() else "\ufffd"

    return CONTROL.sub(shown, text)


@dataclass(frozen=True, slots=True)
class Doubt:
    """What a file leaves open, and its user can settle."""

    cause: str
    advice: str
    """The remedy on the command line. Only this may name a flag."""
    options: Mapping[str, Sequence[str]]
    """Each option that would settle it, with any choices that the file itself suggests."""

    def __str__(self) -> str:
        return f"{self.cause} {self.advice}".rstrip()


@dataclass(frozen=True, slots=True)
class Problem:
    """One sentence for the user, and the file and row that it is about."""

    message: str
    file: str | None = None
    row: int | None = None
    doubt: Doubt | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", harmless(self.message))
        object.__setattr__(self, "file", self.file and harmless(self.file))

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        place = f"{self.file}:{self.row}" if self.row else self.file
        return f"{place}: {self.message}"


class Refused(Exception):
    """The request was not carried out, and the ledger is as it was."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__("\n".join(map(str, self.problems)))


class Malformed(Refused):
    """An argument is not in a form that could mean anything."""


class NotFound(Refused):
    """The request names something that the ledger does not hold."""


class Forbidden(Refused):
    """The request is not one that its maker may make."""


class Unavailable(Refused):
    """The database failed or could not be reached. The same request may succeed later."""


def refuse_if_any(problems: Iterable[Problem]) -> None:
    """Raise `Refused` with the problems in file and row order, if there are any."""
    found = sorted(dict.fromkeys(problems), key=lambda p: (p.file or "", p.row or 0))
    if found:
        raise Refused(*found)


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean X?` where a known word is close to a mistyped one, else nothing."""
    spellings = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(word.casefold(), spellings, n=1, cutoff=0.75)
    return f" Did you mean {spellings[close[0]]}?" if close else ""


def listed(names: Iterable[object], most: int = 5) -> str:
    """Names for a sentence: `A, B, C and 12 more`."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return ", ".join(words)


def counted(count: int, noun: str) -> str:
    """`1 reading`, `1,200 readings`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
