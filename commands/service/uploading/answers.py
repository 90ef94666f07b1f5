"""What a user has said about an upload's files, as the fields of a form spell it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Self

from pydantic import ValidationError

from commands.intake.files import Dialect, problem_of
from commands.intake.meter_files.request import MeterOptions
from commands.intake.times import zone_named
from commands.operations.metering import Instructions
from commands.service.api.writes import MeterImport
from ledger.errors import Doubt, Malformed, Refused
from ledger.meter import Measure

LEAVE_OUT, REMEMBER, SKIP_BAD = "leave_out", "remember", "skip_bad"
_NO = ("no", "n", "false", "f", "off", "0")
_NOT_ABOUT_READING = {LEAVE_OUT, REMEMBER, SKIP_BAD}


@dataclass(frozen=True)
class Answers:
    """Each is an option's name and its value. A file's own stands over one for all."""

    for_all: dict[str, str] = field(default_factory=dict)
    by_file: dict[str, dict[str, str]] = field(default_factory=dict)

    def own(self, file: str | None) -> dict[str, str]:
        """Those for one file or, with None, those for all."""
        return self.for_all if file is None else self.by_file.get(file, {})

    def changed(self, changes: Mapping[str | None, Mapping[str, str]]) -> Self:
        """A blank takes an answer back."""
        after = {
            file: {
                option: value
                for option, value in sorted((self.own(file) | dict(new)).items())
                if value
            }
            for file, new in changes.items()
        }
        for_all = after.pop(None, self.for_all)
        by_file = self.by_file | {str(file): own for file, own in after.items()}
        return type(self)(for_all, {file: own for file, own in sorted(by_file.items()) if own})

    def says(self, option: str, file: str | None = None) -> bool:
        return self.own(file).get(option, "no").casefold() not in _NO

    def instructions(self, file: str | None = None) -> Instructions:
        if self.says(LEAVE_OUT, file):
            return Instructions(MeterOptions(), leave_out=True)
        told = _valid(self.for_all | self.own(file))
        values, dialect = _among(told, MeterOptions), Dialect(**_among(told, Dialect))
        values["kind"] = Measure(told.kind)
        options = MeterOptions(**values, dialect=dialect, are_answers=True)
        _check(options)
        return Instructions(options, told.force, told.remember and self._is_to_remember(file))

    def _is_to_remember(self, file: str | None) -> bool:
        """Where only some files needed an answer, there is nothing to remember of the others."""
        if (self.for_all | self.own(file)).keys() - _NOT_ABOUT_READING:
            return True
        return not any(own.keys() - _NOT_ABOUT_READING for own in self.by_file.values())


def _valid(answers: Mapping[str, str]) -> MeterImport:
    try:
        return MeterImport.model_validate({o: v for o, v in answers.items() if o != LEAVE_OUT})
    except ValidationError as error:
        fault = error.errors()[0]
        raise _wrong(str(fault["loc"][0]), f"{fault['input']}: {fault['msg']}.") from None


def _among(told: MeterImport, kind: type[MeterOptions | Dialect]) -> dict[str, Any]:
    return told.model_dump(include={one.name for one in fields(kind)})


def _check(options: MeterOptions) -> None:
    """A mistyped answer is the problem of its own file, and stops no other."""
    for option, check in (
        ("unit", options.told_unit),
        ("tz", partial(zone_named, options.tz or "UTC")),
    ):
        try:
            check()
        except Malformed as error:
            raise _wrong(option, str(error)) from None


def _wrong(option: str, cause: str) -> Refused:
    return Refused(problem_of(Doubt(cause, "", {option: ()})))
