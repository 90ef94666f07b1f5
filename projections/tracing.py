"""Numbers that remember how they were made.

The settlement is ordinary `Decimal` arithmetic. While `recording()` is on, the values that enter
it are `Traced`, a `Decimal` that notes each operation, so the same code that computes a charge
also yields its derivation. While it is off, every helper here hands back a plain `Decimal`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple, TypeVar, cast

from ledger.facts import Fact
from ledger.meter import Reading
from ledger.units import CENT, ZERO

HALF_CENT_TOLERANCE = Decimal("1e-9")
DUST = Decimal("1e-24")
"""What is left when quotients that never end should cancel. Comparisons ignore it."""

Known = TypeVar("Known", bound=Decimal | None)

_RECORDING = ContextVar("recording", default=False)
is_recording = _RECORDING.get


@contextmanager
def recording(on: bool = True) -> Iterator[None]:
    token = _RECORDING.set(on)
    try:
        yield
    finally:
        _RECORDING.reset(token)


class Clause(NamedTuple):
    """A rule's number in docs/rules.md, its published source if any, and whether it is ours."""

    rule: str
    source: str | None = None
    assumed: bool = False

    def __str__(self) -> str:
        if not self.assumed:
            return f"{self.source}; rule {self.rule}"
        reading = f" reading of {self.source}" if self.source else ""
        return f"assumed{reading}; rule {self.rule}"


def stated(rule: str, source: str) -> Clause:
    return Clause(rule, source)


def bookkeeping(rule: str) -> Clause:
    return Clause(rule, "the seller's own bookkeeping, and no rule of PJM's")


def assumed(rule: str, reading_of: str | None = None) -> Clause:
    return Clause(rule, reading_of, assumed=True)


@dataclass(frozen=True, slots=True)
class Reason:
    """A decision that a number rests on, such as that a retest was not effective."""

    message: str
    clause: Clause
    because: Sequence["Ground"] = ()


class Issued(NamedTuple):
    """A closed statement, or one of its lines, as a source."""

    label: str
    position: int
    line: int | None = None
    among: str | None = None
    """The event's field that has the line, if it is not `lines`."""


Ground = Decimal | Fact | Reason | Issued


class Cited(NamedTuple):
    fact: Fact
    field: str


class Metered(NamedTuple):
    location: str
    kind: str
    reading: Reading


class Parameter(NamedTuple):
    name: str
    rulebook: str
    clause: Clause
    adoption: Fact | None


class Named(NamedTuple):
    quantity: "Quantity"
    subject: tuple[object, ...]
    because: Sequence[Ground]


class Deferred(NamedTuple):
    """A value from another seller's settlement, which is traced only if someone asks."""

    seller: str
    expand: Callable[[], Decimal]


class Measured(NamedTuple):
    """A location's stored reduction in an hour, which is traced only if someone asks."""

    quantity: "Quantity"
    location: str
    hour: int
    expand: Callable[[int], Decimal | int]
    """Gives the arithmetic of an hour."""


Origin = Cited | Metered | Parameter | Issued | Named | Deferred | Measured


class Traced(Decimal):
    """A value with the operator and operands that gave it, or else with its origin."""

    __slots__ = ("how", "operands")
    how: str | Origin
    operands: Sequence[Decimal | int]

    def __add__(self, other: Any) -> Decimal:
        return traced(Decimal.__add__(self, other), "+", (self, other))

    def __radd__(self, other: Any) -> Decimal:
        return traced(Decimal.__radd__(self, other), "+", (other, self))

    def __sub__(self, other: Any) -> Decimal:
        return traced(Decimal.__sub__(self, other), "-", (self, other))

    def __rsub__(self, other: Any) -> Decimal:
        return traced(Decimal.__rsub__(self, other), "-", (other, self))

    def __mul__(self, other: Any) -> Decimal:
        return traced(Decimal.__mul__(self, other), "*", (self, other))

    def __rmul__(self, other: Any) -> Decimal:
        return traced(Decimal.__rmul__(self, other), "*", (other, self))

    def __truediv__(self, other: Any) -> Decimal:
        return traced(Decimal.__truediv__(self, other), "/", (self, other))

    def __rtruediv__(self, other: Any) -> Decimal:
        return traced(Decimal.__rtruediv__(self, other), "/", (other, self))

    def __neg__(self) -> Decimal:
        return traced(Decimal.__neg__(self), "negate", (self,))


def traced(
    value: Decimal | int | str, how: str | Origin, operands: Sequence[Decimal | int] = ()
) -> Traced:
    result = Traced(value)
    result.how, result.operands = how, operands
    return result


class Quantity(NamedTuple):
    """One named thing of the tariff. Calling it gives that name to a value."""

    name: str
    unit: str
    clause: Clause
    shared: bool = False
    """It adds up several sellers' data, so a seller may see the value but not its inputs."""

    def __call__(self, value: Decimal, *subject: object, because: Sequence[Ground] = ()) -> Decimal:
        if not is_recording():
            return value
        return traced(value, Named(self, subject, because), (value,))

    def hourly(self, values: list[Known], subject: str, hours: Iterable[int]) -> list[Known]:
        """Name the value of each of some hours, where it has one."""
        if not is_recording():
            return values
        return [
            value if value is None else cast(Known, self(value, subject, At(hour)))
            for value, hour in zip(values, hours, strict=True)
        ]


class At(NamedTuple):
    """An instant or a stretch of time in a subject. It becomes text only if it is shown."""

    start: int
    end: int | None = None


def given(fact: Fact, field: str) -> Decimal:
    """A number from a recorded row."""
    value = Decimal(getattr(fact, field))
    return traced(value, Cited(fact, field)) if is_recording() else value


def sourced(value: Decimal | str, origin: Origin) -> Decimal:
    return traced(value, origin) if is_recording() else Decimal(value)


def total(values: Iterable[Decimal]) -> Decimal:
    if not is_recording():
        return sum(values, ZERO)
    terms = [value for value in values if isinstance(value, Traced) or value]
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    return traced(sum(map(Decimal, terms), ZERO), "sum", terms)


def hourly_totals(series: Sequence[Sequence[Decimal]]) -> list[Decimal]:
    return [total(values) for values in zip(*series, strict=True)]


def mean(values: Sequence[Decimal]) -> Decimal:
    return values[0] if len(values) == 1 else total(values) / len(values)


def greater(one: Decimal, other: Decimal) -> Decimal:
    result = one if one > other else other
    return traced(result, "max", (one, other)) if is_recording() else result


def lesser(one: Decimal, other: Decimal) -> Decimal:
    result = one if one < other else other
    return traced(result, "min", (one, other)) if is_recording() else result


def greatest(values: Sequence[Decimal]) -> Decimal:
    several = is_recording() and len(values) > 1
    return traced(max(values), "max", values) if several else max(values)


def not_negative(values: Sequence[Known]) -> list[Known]:
    if is_recording():
        return [value if value is None else cast(Known, greater(value, ZERO)) for value in values]
    zero = cast(Known, ZERO)
    return [value if value is None or value > ZERO else zero for value in values]


def to_cents(amount: Decimal) -> Decimal:
    """Round half away from zero. A value within 1e-9 of a half cent counts as the half."""
    nudged = Decimal.__add__(amount, HALF_CENT_TOLERANCE.copy_sign(amount))
    result = nudged.quantize(CENT, ROUND_HALF_UP)
    return traced(result, "round", (amount,)) if is_recording() else result


def whole_cents(amount: Decimal) -> Decimal:
    """Drop any fraction of a cent."""
    result = Decimal.__add__(amount, DUST.copy_sign(amount)).quantize(CENT, ROUND_DOWN)
    return traced(result, "truncate", (amount,)) if is_recording() else result


def exceeds(one: Decimal, other: Decimal = ZERO) -> bool:
    """Whether one value is really the larger, and not just by dust."""
    return Decimal.__sub__(one, other) > DUST


def dustless(value: Decimal) -> Decimal:
    """A value to sort by, in which dust cannot break a tie."""
    return value.quantize(DUST)
