"""What every form does: show itself, then what it would do, and once that is confirmed, do it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from http import HTTPStatus
from typing import Any

from starlette.responses import Response

from commands.intake.faults import Fault, Faulty, read_cells
from commands.operations.receipt import Receipt
from commands.service.effects import digest, effect_of
from commands.service.pages.forms.confirming import confirmed
from commands.service.pages.forms.fields import Field, control
from commands.service.pages.rendering import Screen
from ledger.errors import Refused, Unavailable
from ledger.facts.base import Cell
from ledger.facts.columns import Column

Values = Mapping[str, str]

FORCE = Field(
    Column("force", "force", Cell.FLAG, "Even if it looks implausible, or a name is new."),
    "Take it anyway",
    is_tick=True,
)
_EDITED = "The form was edited after its preview. This is what it would do now: check it again."
_OVERTAKEN = (
    "The ledger has changed since your preview, and so has what this would do. Check it again."
)


@dataclass(frozen=True)
class Submitted:
    """What a form holds, for its command."""

    columns: Sequence[Column]
    values: Values
    reason: str
    dry_run: bool
    force: bool

    def read(self) -> dict[str, Any]:
        """The value of each field that is not blank, unless any is needed or cannot be read."""
        values, faults = read_cells(self.columns, self.values)
        if faults:
            raise Faulty(*faults)
        return values


@dataclass(frozen=True, kw_only=True)
class Form:
    fields: Sequence[Field]
    write: Callable[[Submitted], Receipt]
    opening: Values = field(default_factory=dict)
    """What a field holds if the address does not say."""
    usual_reason: str | None
    """For the log, where none is typed. With None, one must be."""
    diagnose: Callable[[Values], Sequence[Fault]] = lambda values: ()
    """After a refusal, what else is wrong besides the cells that cannot be read."""
    can_force: bool = False

    @property
    def columns(self) -> list[Column]:
        return [one.column for one in self.fields]


@dataclass(frozen=True)
class _Outcome:
    receipt: Mapping[str, Any] | None = None
    effect: str | None = None
    not_confirmed: str | None = None
    """Why a confirmation recorded nothing, and shows a preview."""
    faults: Sequence[Fault] = ()


def show(screen: Screen, template: str, form: Form, **context: Any) -> Response:
    fields = [*form.fields, *([FORCE] if form.can_force else []), _reason(form)]
    values = {
        one.name: one.value(screen, screen.get(one.name) or form.opening.get(one.name, ""))
        for one in fields
    }
    outcome = _answer(screen, form, values) if screen.request.method == "POST" else _Outcome()
    controls = [
        control(one, values[one.name], [f.message for f in outcome.faults if one.name in f.columns])
        for one in fields
    ]
    return screen.show(
        template,
        HTTPStatus.UNPROCESSABLE_ENTITY if outcome.faults else HTTPStatus.OK,
        outcome=outcome,
        controls={one.field.name: one for one in controls},
        values=values,
        previewed=digest(values),
        **context,
    )


def _reason(form: Form) -> Field:
    is_needed = form.usual_reason is None
    return Field(Column("reason", "reason", Cell.TEXT, "Why, for the log.", required=is_needed))


def _answer(screen: Screen, form: Form, values: Values) -> _Outcome:
    def write(dry_run: bool) -> Receipt:
        if (reason := values["reason"] or form.usual_reason) is None:
            raise Faulty(Fault("Say why, for the log.", ("reason",)))
        own = {one.name: values[one.name] for one in form.fields}
        force = bool(values.get(FORCE.name))
        return form.write(Submitted(form.columns, own, reason, dry_run, force))

    try:
        not_confirmed = None
        if screen.sent("confirm"):
            if screen.sent("previewed") != digest(values):
                not_confirmed = _EDITED
            elif (receipt := confirmed(screen, write)) is None:
                not_confirmed = _OVERTAKEN
            else:
                return _Outcome(receipt)
        preview = write(True)
    except Unavailable:
        raise
    except Refused as refusal:
        return _Outcome(faults=_faults(form, values, refusal))
    return _Outcome(asdict(preview), effect_of(preview), not_confirmed)


def _faults(form: Form, values: Values, refusal: Refused) -> list[Fault]:
    """A command stops at the first kind of problem that it meets, and a form marks them all."""
    _, found = read_cells(form.columns, values)
    found += form.diagnose(values)
    marked = {name for fault in found for name in fault.columns}
    openings = [fault.message.partition(".")[0] for fault in found]
    found += [
        fault
        for fault in _told(refusal, values)
        if marked.isdisjoint(fault.columns) and not any(one in fault.message for one in openings)
    ]
    places = {name: place for place, name in enumerate(values)}
    found.sort(key=lambda one: [places[name] for name in one.columns])
    return [one._replace(message=_with_titles(one.message, form)) for one in found]


def _with_titles(message: str, form: Form) -> str:
    """A message names a column as a book does, like `plc_kw`."""
    titles = {one.name: f"“{one.title}”" for one in form.fields}
    return re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda word: titles.get(word[0], word[0]), message)


def _told(refusal: Refused, values: Values) -> Iterator[Fault]:
    """A plain message is about the field whose name opens it, or whose flag it asks for."""
    if isinstance(refusal, Faulty):
        yield from refusal.faults
        return
    for message in map(str, refusal.problems):
        first = re.split("[: ]", message)[0]
        named = tuple(name for name in values if name == first or f" --{name}" in message)
        yield Fault(message.removeprefix(f"{first}: ") if named else message, named)
