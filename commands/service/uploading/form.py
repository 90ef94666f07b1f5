"""The fields in which an upload's doubts are answered, and the answers that they send back."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from commands.service.effects import digest
from commands.service.uploading.answers import LEAVE_OUT, REMEMBER, SKIP_BAD, Answers
from commands.service.uploading.holding import Upload
from commands.service.uploading.preview import Ask, Line, Status
from commands.service.uploading.questions import OF_A_BOOK, QUESTIONS, ZONES, Question
from ledger.grouping import grouped

_LAYOUTS_APART = 4
_SHARED_SHOWN = 20


@dataclass(frozen=True)
class Field:
    name: str
    question: Question
    value: str
    is_needed: bool = False


@dataclass(frozen=True)
class Shared:
    """A doubt that several files have, with one answer for them all."""

    ask: Ask
    lines: list[Line]
    field: Field


def key_of(*parts: object) -> str:
    """Stands for any names in a field's name or an address."""
    return digest(parts)[:16]


class AnswerForm:
    """The answers of a lone file are those for all files, and have the options' own names."""

    def __init__(self, upload: Upload) -> None:
        self._upload, self._answers, self._lines = upload, upload.answers, upload.preview.lines
        self.is_lone = len(self._lines) == 1 and not self._answers.by_file

    @cached_property
    def lines(self) -> list[Line]:
        """Problems first, and among equals those that no shared answer covers."""
        rank = list(Status).index
        return sorted(
            self._lines,
            key=lambda one: (rank(one.status), not one.asks, self.is_covered(one), one.file),
        )

    def is_covered(self, line: Line) -> bool:
        """Whether each of its doubts has a shared field."""
        return bool(line.asks) and all((line.file, a.option) in self._in_shared for a in line.asks)

    @cached_property
    def _in_shared(self) -> set[tuple[str, str]]:
        return {(line.file, one.ask.option) for one in self.shared for line in one.lines}

    def on_line(self, line: Line, *, every: bool = False) -> list[Field]:
        """A field for each doubt and each answer of a file or, on request, for every option."""
        if line.status is Status.LEFT_OUT:
            return []
        file = None if self.is_lone else line.file
        asks = {ask.option: ask for ask in line.asks}
        others = [o for o in QUESTIONS if o not in asks and (every or o in self._answers.own(file))]
        fields = [self._field(ask, file) for ask in (*asks.values(), *map(Ask, others))]
        return (
            [replace(one, is_needed=False) for one in fields] if self.is_covered(line) else fields
        )

    def leave_out(self, line: Line) -> str:
        return _name(LEAVE_OUT, line.file)

    def forgets_location(self, line: Line) -> bool:
        """Whether a location is to be remembered of a file that has nothing to be known by."""
        was_asked = any(ask.option == "location" for ask in line.asks)
        return self._answers.says(REMEMBER) and was_asked and line.is_taken and not line.has_number

    @cached_property
    def asked_of_all(self) -> list[Field]:
        return [self._field(ask, None) for ask in self._upload.preview.asks if self._fits(ask)]

    @cached_property
    def for_all(self) -> list[Field]:
        """The options for all files that have no field elsewhere."""
        elsewhere = [*self.asked_of_all, *(self.on_line(self._lines[0]) if self.is_lone else ())]
        shown = {field.name for field in elsewhere}
        asks = (Ask(option) for option in QUESTIONS if option not in shown)
        return [self._field(ask, None) for ask in asks if self._fits(ask)]

    @cached_property
    def shared(self) -> list[Shared]:
        found = [
            self._shared(option, lines)
            for option, alike in self._alike()
            for lines in _by_layout(alike)
            if len(lines) > 1
        ]
        found.sort(key=lambda one: (not one.field.is_needed, -len(one.lines)))
        return found[:_SHARED_SHOWN]

    def answers(self, sent: Mapping[str, str]) -> Answers:
        """Those that stand once the form is sent. A change on a line stands over a shared one."""
        changes: dict[str | None, dict[str, str]] = defaultdict(dict)
        for one in self.shared:
            if (value := sent.get(one.field.name, one.field.value)) != one.field.value:
                for line in one.lines:
                    changes[line.file][one.ask.option] = value
        files = {key_of(line.file): line.file for line in self._lines}
        for name, value in sent.items():
            option, _, key = name.partition(".")
            file = files.get(key)
            known = (LEAVE_OUT,) if file else (REMEMBER, SKIP_BAD)
            is_an_answer = (file or not key) and (option in QUESTIONS or option in known)
            if is_an_answer and value != self._answers.own(file).get(option, ""):
                changes[file][option] = value
        return self._answers.changed(changes)

    def _fits(self, ask: Ask) -> bool:
        return not self._upload.is_book or ask.option in OF_A_BOOK

    def _alike(self) -> Iterator[tuple[str, list[Line]]]:
        """The files with the same doubt and the same answer. Whose a file is, is never shared."""
        groups: dict[tuple[Ask, str | None], list[Line]] = defaultdict(list)
        for line in self._lines:
            for ask in line.asks:
                if not ask.is_about_whose and line.status is not Status.LEFT_OUT:
                    answer = self._answers.own(line.file).get(ask.option)
                    groups[replace(ask, cause=""), answer].append(line)
        return ((ask.option, lines) for (ask, _), lines in groups.items())

    def _shared(self, option: str, lines: list[Line]) -> Shared:
        """It is put in the words of the first file's doubt, beside that file's name."""
        ask = next(ask for ask in lines[0].asks if ask.option == option)
        name = f"shared.{option}.{key_of(*(line.file for line in lines))}"
        return Shared(ask, lines, replace(self._field(ask, lines[0].file), name=name))

    def _field(self, ask: Ask, file: str | None) -> Field:
        question, value = QUESTIONS[ask.option], self._answers.own(file).get(ask.option, "")
        choices = {choice: ZONES.get(choice, choice) for choice in ask.choices} or question.choices
        if choices and value and value not in choices:
            choices = {**choices, value: value}
        is_needed = ask.is_needed and not value and ask.option == ask.among[0]
        question = replace(question, choices=choices, hint="" if ask.choices else question.hint)
        return Field(_name(ask.option, file), question, value, is_needed)


def _name(option: str, file: str | None) -> str:
    return option if file is None else f"{option}.{key_of(file)}"


def _by_layout(lines: list[Line]) -> list[list[Line]]:
    """Two makers' files may need different answers. With many first lines, those tell nothing."""
    layouts = grouped(lines, lambda line: re.sub("[0-9]+", "", "".join(line.sample[:1])))
    return list(layouts.values()) if len(layouts) <= _LAYOUTS_APART else [lines]
