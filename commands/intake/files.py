"""A file that was offered, the options for reading it, and what is found wrong on the way."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Literal

from commands.intake import limits
from ledger.errors import Doubt, Problem, Refused, harmless, refuse_if_any
from ledger.events import Source


@dataclass(frozen=True)
class File:
    """A file's name and content. In a book, `table` or else its name says what it holds."""

    name: str
    content: bytes
    table: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", harmless(self.name))

    @classmethod
    def read(cls, path: str | Path) -> "File":
        path = Path(path)
        name = path.name.encode(errors="replace").decode()
        try:
            if path.exists() and not path.is_file():
                raise Refused(Problem("This is not a file. Name a file.", str(path)))
            check_size(name, path.stat().st_size, limits.TEXT_BYTES)
            return cls(name, path.read_bytes())
        except OSError as error:
            raise Refused(Problem(f"It cannot be read: {error.strerror}.", str(path))) from None

    @cached_property
    def source(self) -> Source:
        return Source(name=self.name, sha256=sha256(self.content).hexdigest())

    def hashed(self) -> "File":
        """Itself, with its digest worked out now."""
        _ = self.source
        return self


def check_size(name: str, size: int, most_bytes: int, verb: str = "is") -> None:
    if size > most_bytes:
        sizes = f"{size / limits.MIB:,.0f} MiB, and the limit is {most_bytes // limits.MIB:,} MiB"
        raise Refused(Problem(f"It {verb} {sizes}. Split it into several files.", name))


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """What a user may say about a file where the file itself cannot."""

    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["mdy", "dmy"] | None = None


def problem_of(said: str | Doubt, file: str | None = None, row: int | None = None) -> Problem:
    return Problem(str(said), file, row, said if isinstance(said, Doubt) else None)


def fault_in(error: ValueError, column: str | None = None) -> str | Doubt:
    """What an error says, perhaps of a column. A doubt stays a doubt."""
    where = "" if column is None else f"{column}: "
    if error.args and isinstance(doubt := error.args[0], Doubt):
        return replace(doubt, cause=where + doubt.cause)
    return f"{where}{error}"


class Remarks:
    """Collects every problem and warning of a command, so that all are told at once."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self._said: set[tuple[str, str]] = set()

    def problem(
        self, message: str | Doubt, file: str | None = None, row: int | None = None
    ) -> None:
        self.problems.append(problem_of(message, file, row))
        if len(self.problems) >= limits.PROBLEMS:
            raise TooManyProblems(
                *self.problems, f"Reading stopped after {limits.PROBLEMS:,} problems."
            )

    def warn(self, message: str | Doubt, file: str | None = None, row: int | None = None) -> None:
        self.warnings.append(problem_of(message, file, row))

    def warn_once(self, message: str | Doubt, file: str, row: int | None = None) -> None:
        """Warn of something that may recur, at the first row that shows it."""
        if (str(message), file) not in self._said:
            self._said.add((str(message), file))
            self.warn(message, file, row)

    def refuse_if_any(self) -> None:
        refuse_if_any(self.problems)


class TooManyProblems(Refused):
    """Carries every problem found so far."""


def quoted(text: str) -> str:
    """A cell's content for a message, cut short if it is long."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")
