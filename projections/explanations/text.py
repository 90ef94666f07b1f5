"""A derivation for people: a summary, then an outline that deepens on request."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice

from ledger.errors import counted, harmless
from ledger.units import ZERO
from projections.explanations.steps import Derivation, Step

_LINES = 160
_BREADTH = 5
_SUMMARISED = 4
_DEEPEST = 40
_LOCATIONS_SHOWN = 10


def outline(derivation: Derivation, *, step: str = "1", depth: int | None = None) -> str:
    """With no depth, as deep as fits a few screens. A depth of 0 is everything."""
    top, blame = derivation.at(step), derivation.blame
    if depth is not None:
        breadth = None if depth == 0 else _BREADTH * 4
        body = list(_Outline(depth or _DEEPEST, breadth).lines(top, step))
    elif step == "2":
        body = list(_Outline(1, _LINES).lines(top, step))
    else:
        is_large = step == "1" and blame is not None and blame.locations > _LOCATIONS_SHOWN
        body = _as_deep_as_fits(top, step, hours=1 if is_large else None)
    if step == "1" and blame is not None:
        locations = _Outline(1, _LOCATIONS_SHOWN).lines(derivation.parts["2"], "2")
        body = (
            [*locations, "", *body]
            if blame.locations > _LOCATIONS_SHOWN
            else [*body, "", *locations]
        )
    heading = f"{derivation.subject} (as of position {derivation.view.position})"
    lines = [heading, *derivation.notes, "", *summary(top), "", *body]
    if any(line.endswith("[+]") for line in body):
        lines += ["", "[+] has more under it. Open one with --step NUMBER, or all with --depth 0."]
    return "\n".join(map(harmless, lines))


def summary(top: Step) -> Iterator[str]:
    """The result, and the few values and decisions nearest behind it."""
    yield headline(top)
    near = _weightiest(top)
    for child in near:
        yield f"  {headline(child)}"
        if len(near) <= _SUMMARISED - 1 and not child.deferred:
            yield from (f"    {headline(step)}" for step in _weightiest(child))


def _weightiest(step: Step) -> list[Step]:
    worked_out = [pair for pair in ranked(step) if pair[1].provenance is None]
    return [child for _, child in in_order(step, worked_out[:_SUMMARISED])]


def headline(step: Step, *, formula: bool = True) -> str:
    text = step.label
    if step.amount is not None:
        text += f" = {step.amount}"
    if formula and step.formula:
        text += f" = {step.formula}"
    if step.estimated:
        text += " (estimated)"
    if step.kind == "withheld":
        text += " (other sellers' figures are not shown)"
    return text


def ranked(step: Step) -> list[tuple[int, Step]]:
    """A step's children with their numbers: as they come if few, else decisions, then the
    locations that fell furthest short, or the largest values."""
    children = list(enumerate(step.children, 1))
    if len(children) <= _BREADTH + 1:
        return children

    def weight(child: Step) -> tuple[bool, Decimal, Decimal]:
        size = (child.value or ZERO).copy_abs()
        return child.kind != "decision", -_shortfall_kwh(child), -size

    return sorted(children, key=lambda pair: weight(pair[1]))


def in_order(step: Step, chosen: Iterable[tuple[int, Step]]) -> list[tuple[int, Step]]:
    """Some of a step's children as they are read: hours by time, many locations worst first."""
    many = len(step.children) > _BREADTH + 1
    return sorted(chosen, key=lambda pair: (-_shortfall_kwh(pair[1]) if many else ZERO, pair[0]))


def _shortfall_kwh(step: Step) -> Decimal:
    blame = step.derivation.blame
    return (
        blame.shortfalls_kwh.get(step.about, ZERO)
        if blame and isinstance(step.about, str)
        else ZERO
    )


def _as_deep_as_fits(top: Step, path: str, *, hours: int | None) -> list[str]:
    """Prefer reaching the readings with few branches to stopping short with many."""
    shapes = [(_DEEPEST, breadth) for breadth in (_BREADTH, 3, 2, 1)]
    for depth, breadth in shapes + [(depth, 1) for depth in range(16, 0, -1)]:
        shape = _Outline(depth, breadth, sellers=1, hours=hours)
        lines = list(islice(shape.lines(top, path), _LINES + 1))
        if len(lines) <= _LINES:
            break
    return lines


class _Outline:
    def __init__(
        self,
        depth: int,
        breadth: int | None,
        sellers: int | None = None,
        hours: int | None = None,
    ) -> None:
        """Opening a seller's settlement or a location's hours takes time, so it can be limited."""
        self._most_hours, self._hours = hours, 0
        self._depth, self._breadth, self._most_sellers = depth, breadth, sellers
        self._shown: dict[Step, str] = {}
        self._sellers: set[str] = set()

    def _opens(self, step: Step, level: int) -> bool:
        if step.measured and level < self._depth:
            self._hours += 1
            return self._most_hours is None or self._hours <= self._most_hours
        if step.deferred and level < self._depth and len(self._sellers) != self._most_sellers:
            self._sellers.add(step.deferred.seller)
        return level < self._depth and (not step.deferred or step.deferred.seller in self._sellers)

    def lines(self, step: Step, path: str, level: int = 0) -> Iterator[str]:
        indent = "  " * level
        if step in self._shown:
            if step.provenance is None and (step.measured or step.children):
                yield f"{indent}{path} {headline(step, formula=False)} (see {self._shown[step]})"
            return
        self._shown[step] = path
        is_listed = level == 1 and path.startswith("2.") and path.count(".") == 1
        clause = f" [{step.clause}]" if step.clause and not is_listed else ""
        closed = not self._opens(step, level)
        more = " [+]" if closed and (step.deferred or step.measured or step.children) else ""
        formula = not (closed and step.measured)
        yield f"{indent}{path} {headline(step, formula=formula)}{clause}{more}"
        if step.provenance:
            yield f"{indent}    ← {step.provenance}"
        if not closed:
            kept, left = self._chosen(step)
            for number, child in kept:
                yield from self.lines(child, f"{path}.{number}", level + 1)
            if left:
                yield f"{indent}  … and {counted(left, 'more step')} like these under {path} [+]"

    def _chosen(self, step: Step) -> tuple[list[tuple[int, Step]], int]:
        """Of many steps of one kind, such as hours or locations, only the largest are shown."""
        kept, counts = [], dict[str, int]()
        for number, child in ranked(step):
            family = child.label.partition(",")[0] if child.kind != "decision" else "decision"
            family = "deferred" if child.deferred else family.partition(" of ")[0]
            counts[family] = counts.get(family, 0) + 1
            if self._breadth is None or counts[family] <= self._breadth:
                kept.append((number, child))
        return in_order(step, kept), len(step.children) - len(kept)
