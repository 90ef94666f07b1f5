"""What an upload would do, or did: a line for each file, and the effect on the ledger."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from commands.intake.meter_files import summary
from commands.operations.metering import Outcome
from commands.operations.receipt import Receipt
from commands.service.effects import digest, effect_of
from commands.service.uploading.answers import LEAVE_OUT, Answers
from ledger.errors import Problem, harmless

_REMARKS_OF_A_FILE, _CHOICES = 4, 40
_SAMPLE_LINES, _SAMPLE_WIDTH = 3, 90


class Status(StrEnum):
    """In the order in which they are listed."""

    FAULTY = "cannot be taken"
    IN_DOUBT = "needs an answer"
    CHECK = "check"
    LEFT_OUT = "left out"
    READY = "ready"


@dataclass(frozen=True)
class Ask:
    """An option that would settle a doubt."""

    option: str
    choices: tuple[str, ...] = ()
    cause: str = ""
    among: tuple[str, ...] = ()
    """All the options that would settle the same doubt."""
    is_needed: bool = False
    """The file cannot be taken while the doubt stands."""

    @property
    def is_about_whose(self) -> bool:
        return "location" in self.among or "meter" in self.among


@dataclass(frozen=True, kw_only=True)
class Line:
    file: str
    status: Status
    remarks: list[str]
    asks: list[Ask]
    figures: dict[str, str | None]
    """Its location, readings, span and peak, if it is taken."""
    understood: dict[str, str]
    sample: list[str]
    has_number: bool
    """It names an account or a meter, by which the next file can be known."""

    @property
    def is_stuck(self) -> bool:
        return self.status in (Status.FAULTY, Status.IN_DOUBT)

    @property
    def is_taken(self) -> bool:
        return self.figures["readings"] is not None

    @property
    def is_of_a_stranger(self) -> bool:
        """It is held up because the ledger does not know whose it is."""
        return self.is_stuck and any(a.is_about_whose and a.option == "force" for a in self.asks)

    def is_called(self, part: str) -> bool:
        return any(part in name.casefold() for name in (self.file, self.figures["location"] or ""))


@dataclass(frozen=True, kw_only=True)
class Preview:
    lines: list[Line] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Those that are no one line's."""
    asks: list[Ask] = field(default_factory=list)
    receipt: Receipt | None = None

    def effect(self, answers: Answers) -> str:
        """The same for two previews only if a user who agreed to one has agreed to the other."""
        lines = [(line.file, line.status, line.figures) for line in self.lines]
        return digest([answers, lines, self.problems, self.receipt and effect_of(self.receipt)])


def line_of(file: str, outcome: Outcome, answers: Answers, earlier: Line | None) -> Line:
    """A question that has been answered stays, so that the answer can be changed."""
    said = outcome.problems or outcome.warnings
    asks = asks_in(said, is_needed=bool(outcome.problems))
    answered = (answers.for_all | answers.own(file)).keys() - {ask.option for ask in asks}
    asks += [ask for ask in (earlier.asks if earlier else ()) if ask.option in answered]
    remarks = [_at_its_row(problem) for problem in said[:_REMARKS_OF_A_FILE]]
    if more := len(said) - len(remarks):
        remarks.append(f"And {more:,} more.")
    return Line(
        file=file,
        status=Status.LEFT_OUT if answers.says(LEAVE_OUT, file) else _status(outcome),
        remarks=remarks,
        asks=asks,
        figures=summary.line_of(file, outcome.taken, ()),
        understood=outcome.account,
        sample=list(_first_lines(outcome.opening)),
        has_number=any(part.number != part.series.location for part in outcome.parts),
    )


def asks_in(problems: Sequence[Problem], *, is_needed: bool) -> list[Ask]:
    asks: dict[str, Ask] = {}
    for doubt in (problem.doubt for problem in problems if problem.doubt):
        for option, choices in doubt.options.items():
            few = tuple(choices) if len(choices) <= _CHOICES else ()
            ask = Ask(option, few, harmless(doubt.cause), tuple(doubt.options), is_needed)
            asks.setdefault(option, ask)
    return list(asks.values())


def without_flags(problem: Problem) -> Problem:
    return replace(problem, message=problem.doubt.cause) if problem.doubt else problem


def _at_its_row(problem: Problem) -> str:
    message = without_flags(problem).message
    return f"Row {problem.row}: {message}" if problem.row else message


def _status(outcome: Outcome) -> Status:
    if outcome.problems:
        return Status.IN_DOUBT if any(p.doubt for p in outcome.problems) else Status.FAULTY
    if outcome.submission is None:
        return Status.LEFT_OUT
    return Status.CHECK if outcome.warnings else Status.READY


def _first_lines(opening: bytes) -> Iterator[str]:
    """Of a table in plain text. A workbook's or XML's would tell nothing."""
    text = opening.decode("utf-8-sig", errors="replace")
    if "\0" not in text and not text.lstrip().startswith("<"):
        for line in [line for line in text.splitlines() if line.strip()][:_SAMPLE_LINES]:
            yield harmless(line[:_SAMPLE_WIDTH]) + ("…" if line[_SAMPLE_WIDTH:] else "")
