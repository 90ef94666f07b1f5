"""A recorded calculation, read as steps: each with its formula, its clause and its sources."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from ledger.calendar import EPT, clock, eastern
from ledger.errors import NotFound
from ledger.facts import Fact
from ledger.units import number
from projections.explanations.secrecy import Secrecy
from projections.readmodels.view import LogEntry, View
from projections.tracing import (
    At,
    Cited,
    Clause,
    Deferred,
    Ground,
    Issued,
    Measured,
    Metered,
    Named,
    Parameter,
    Quantity,
    Reason,
    Traced,
    is_recording,
)

_TERMS_SHOWN = 6
_PLACES_SHOWN = 8
_SIGNS = {"+": ("+", 1), "sum": ("+", 1), "-": ("−", 1), "*": ("×", 2), "/": ("÷", 2)}


@dataclass(frozen=True, slots=True)
class Provenance:
    """The event that carried a value, and the place of the value in that event."""

    entry: LogEntry
    row: int | None
    locator: dict[str, Any]

    def __str__(self) -> str:
        entry = self.entry
        place = entry.source if self.row is None else f"{entry.source}:{self.row}"
        digest = f" (sha256 {entry.sha256[:12]})" if entry.sha256 else ""
        when = f"{datetime.fromisoformat(entry.recorded_at).astimezone(EPT):%Y-%m-%d %H:%M:%S %Z}"
        return f"event {entry.position} {entry.event}, {place}{digest}, by {entry.actor} at {when}"


class Blame(NamedTuple):
    """The locations behind a charge."""

    worst_first: Reason
    shortfalls_kwh: Mapping[str, Decimal]
    """By the names of the locations and of their registrations."""
    locations: int


@dataclass(eq=False)
class Step:
    """A number and how it was got, a decision and what it rests on, or a recorded fact."""

    derivation: "Derivation"
    kind: str
    label: str
    value: Decimal | None = None
    unit: str = ""
    clause: Clause | None = None
    calculation: Decimal | int | None = None
    because: Sequence[Ground] = ()
    provenance: Provenance | None = None
    estimated: bool = False
    deferred: Deferred | None = field(default=None, repr=False)
    measured: Measured | None = field(default=None, repr=False)
    about: object = None
    """The name of what it is a quantity of."""

    @cached_property
    def _operand(self) -> Decimal | int | None:
        if self.measured:
            return self.measured.expand(self.measured.hour)
        return self.deferred.expand() if self.deferred else self.calculation

    @cached_property
    def inputs(self) -> list["Step"]:
        """The steps whose values its formula uses."""
        return list(dict.fromkeys(map(self.derivation.step, _named_within(self._operand))))

    @cached_property
    def grounds(self) -> list["Step"]:
        """The decisions, facts and other values that it rests on."""
        shown = (g for g in self.because if isinstance(g, Traced) or not isinstance(g, Decimal))
        steps = dict.fromkeys(map(self.derivation.step, shown))
        return [step for step in steps if step not in self.inputs]

    @property
    def children(self) -> list["Step"]:
        return [*self.inputs, *self.grounds]

    @property
    def formula(self) -> str | None:
        """The arithmetic with its real numbers, where there is any."""
        calculation = self._operand if self.measured else self.calculation
        return _written(calculation)[0] if _is_operation(calculation) else None

    def expression(self, ids: dict["Step", str]) -> dict[str, Any] | None:
        """The arithmetic as data, whose leaves are constants and the ids of input steps."""

        def tree(value: Decimal | int) -> dict[str, Any]:
            if not isinstance(value, Traced):
                return {"number": format(Decimal(value), "f")}
            if isinstance(value.how, str):
                return {"op": value.how, "args": [tree(operand) for operand in value.operands]}
            return {"step": ids[self.derivation.step(value)]}

        return None if self._operand is None else tree(self._operand)

    @property
    def amount(self) -> str | None:
        """The value with its unit, for people."""
        if self.value is None:
            return None
        text = shown(self.value.copy_abs() if self.unit.startswith("$") else self.value)
        if not self.unit.startswith("$"):
            return f"{text} {self.unit}".strip()
        whole, _, fraction = text.partition(".")
        return f"{'-' if self.value < 0 else ''}${whole}.{fraction:0<2}{self.unit[1:]}"


class Derivation:
    """Turns what was recorded into steps, one at a time, as they are looked at."""

    def __init__(
        self,
        subject: str,
        root: Ground,
        view: View,
        *,
        only_for: str | None = None,
        blame: Callable[[], Blame | None] = lambda: None,
    ) -> None:
        assert not is_recording()
        self.subject, self.view = subject, view
        self._secrecy = None if only_for is None else Secrecy(view, only_for)
        self.notes: list[str] = []
        self.issued_by: str | None = None
        """The release that issued a line which today's rules do not give."""
        self._steps: dict[object, tuple[Step, Ground]] = {}
        self._entries: dict[int, LogEntry] = {}
        self.root, self._blame = self.step(root), blame

    @cached_property
    def blame(self) -> Blame | None:
        return self._blame()

    @cached_property
    def parts(self) -> dict[str, Step]:
        """The tops of the outline: the arithmetic and, for people, the locations behind it."""
        return {"1": self.root} | ({"2": self.step(self.blame.worst_first)} if self.blame else {})

    def step(self, ground: Ground) -> Step:
        key = _identity(ground)
        if key not in self._steps:
            self._steps[key] = self._make(ground), ground
        return self._steps[key][0]

    def at(self, path: str) -> Step:
        """The step with an outline number such as `1.2.1`."""
        first, *rest = path.strip().split(".")
        try:
            step = self.parts[first]
            for index in map(int, rest):
                step = step.children[index - 1 if index > 0 else len(step.children)]
        except (ValueError, LookupError):
            message = f"There is no step {path}. Give a number from the outline, like 1.2."
            raise NotFound(message) from None
        return step

    def walk(self) -> Iterator[Step]:
        """Every step once, each after all that it rests on."""
        seen, stack = {self.root}, [(self.root, iter(self.root.children))]
        while stack:
            child = next((c for c in stack[-1][1] if c not in seen), None)
            if child is None:
                yield stack.pop()[0]
            else:
                seen.add(child)
                stack.append((child, iter(child.children)))

    def _withholds(self, ground: Ground) -> bool:
        return self._secrecy is not None and self._secrecy.withholds(ground)

    def _make(self, ground: Ground) -> Step:
        if isinstance(ground, Reason):
            because = () if self._withholds(ground) else ground.because
            return Step(self, "decision", ground.message, clause=ground.clause, because=because)
        if isinstance(ground, Issued):
            return Step(self, "fact", ground.label, provenance=self._issued(ground))
        if isinstance(ground, Fact):
            return Step(self, "fact", str(ground), provenance=self._cited(ground))
        value = Decimal(ground)
        if isinstance(ground, Traced) and not isinstance(ground.how, str):
            return self._named(ground, value)
        return Step(self, "calculation", "value", value, calculation=ground)

    def _named(self, node: Traced, value: Decimal) -> Step:
        match node.how:
            case Named(quantity, subject, because):
                step = self._quantity(quantity, subject, value)
                if self._withholds(node):
                    step.kind = "withheld"
                else:
                    step.calculation, step.because = node.operands[0], because
                return step
            case Measured(quantity, location, hour, _):
                step = self._quantity(quantity, (location, At(hour)), value)
                step.measured = node.how
                return step
            case Cited(fact, column):
                provenance = self._cited(fact, column=column)
                return Step(self, "fact", f"{column} of {fact}", value, provenance=provenance)
            case Metered(location, kind, reading):
                label = f"{kind} reading, {location} {clock(reading.start)}, {reading.minutes} min"
                if self._withholds(node):
                    return Step(self, "withheld", label, value, "kW")
                locator = {"location": location, "kind": kind, "start": reading.start}
                source = self._provenance(reading.position, reading.row or None, locator)
                return Step(
                    self,
                    "reading",
                    label,
                    value,
                    "kW",
                    provenance=source,
                    estimated=reading.estimated,
                )
            case Parameter(name, rulebook, clause, adoption):
                adopted = self._cited(adoption, parameter=name) if adoption else None
                label = f"{name} of rulebook {rulebook}"
                return Step(self, "parameter", label, value, clause=clause, provenance=adopted)
            case Issued(label):
                return Step(self, "fact", label, value, "$", provenance=self._issued(node.how))
            case Deferred(seller, _):
                label = f"from the settlement of {seller}"
                return Step(self, "calculation", label, value, deferred=node.how)
        raise AssertionError(node.how)

    def _quantity(self, quantity: Quantity, subject: Sequence[object], value: Decimal) -> Step:
        label = " ".join(map(_subject_text, subject))
        label = f"{quantity.name}, {label}" if label else quantity.name
        about = subject[0] if subject else None
        return Step(self, "calculation", label, value, quantity.unit, quantity.clause, about=about)

    def _cited(self, fact: Fact, **detail: str) -> Provenance:
        version = self.view.origin(fact)
        assert version is not None
        return self._provenance(version.position, version.row, {"fact": version.place, **detail})

    def _issued(self, issued: Issued) -> Provenance:
        place = {"line": issued.line, "among": issued.among}
        locator = {name: value for name, value in place.items() if value is not None}
        return self._provenance(issued.position, None, locator)

    def _provenance(self, position: int, row: int | None, locator: dict[str, Any]) -> Provenance:
        if position not in self._entries:
            self._entries[position] = self.view.at(self.view.head).entry(position)
        return Provenance(self._entries[position], row, locator)


def shown(value: Decimal | int) -> str:
    """A number for a formula. An ellipsis marks one that has more digits."""
    if Decimal(value).as_tuple().exponent == -2 and not -1000 < value < 1000:
        return format(Decimal(value), ",f")
    text = number(Decimal(value), _PLACES_SHOWN, grouped=True)
    return text if text == number(Decimal(value), 20, grouped=True) else f"{text}…"


def _identity(ground: Ground) -> object:
    """Two mentions of one recorded value, or of one count of days, are one step."""
    how = ground.how if isinstance(ground, Traced) else ground
    if isinstance(how, Fact):
        return how.TABLE, how.key
    if isinstance(how, Cited):
        return how.fact.TABLE, how.fact.key, how.field
    if isinstance(how, Parameter):
        return how.name, how.rulebook, how.adoption and how.adoption.key, str(ground)
    if isinstance(how, Named) and not how.because and isinstance(ground, Traced):
        constant = not isinstance(ground.operands[0], Traced)
        return (how.quantity, how.subject, Decimal(ground)) if constant else id(ground)
    return how if isinstance(how, Metered) else id(ground)


def _is_operation(value: object) -> bool:
    return isinstance(value, Traced) and isinstance(value.how, str)


def _named_within(value: Decimal | int | None) -> Iterator[Traced]:
    if isinstance(value, Traced):
        if isinstance(value.how, str):
            for operand in value.operands:
                yield from _named_within(operand)
        else:
            yield value


def _subject_text(part: object) -> str:
    if not isinstance(part, At):
        return str(part)
    if part.end is None:
        return clock(part.start)
    return f"{clock(part.start)} to {eastern(part.end):%H:%M}"


def _written(value: Decimal | int | None) -> tuple[str, int]:
    """An expression as text, and how tightly it binds."""
    if not (isinstance(value, Traced) and isinstance(value.how, str)):
        return shown(value or 0), 1 if (value or 0) < 0 else 3
    how, operands = value.how, value.operands
    if len(operands) > _TERMS_SHOWN:
        return f"({how} of {len(operands):,} values = {shown(value)})", 3
    parts = [_written(operand) for operand in operands]
    if how == "negate":
        return f"−{_bracketed(parts[0], 3)}", 1
    if how not in _SIGNS:
        return f"{how}({'; '.join(text for text, _ in parts)})", 3
    sign, binding = _SIGNS[how]
    later = [_bracketed(part, binding + (how in "-/")) for part in parts[1:]]
    return f" {sign} ".join([_bracketed(parts[0], binding), *later]), binding


def _bracketed(part: tuple[str, int], least: int) -> str:
    return part[0] if part[1] >= least else f"({part[0]})"
