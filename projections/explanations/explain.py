"""From an id to its derivation: settle just that seller again, this time recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import count
from typing import Any, TypeVar, cast

from ledger import version
from ledger.calendar import Month
from ledger.errors import NotFound, Refused, listed
from ledger.events import MonthClosed
from ledger.facts import Kind
from ledger.units import ZERO, dollars, exact
from projections.explanations.scope import narrowed
from projections.explanations.steps import Derivation
from projections.readmodels.year import YearResults
from projections.settlement import billing
from projections.settlement.dispatching.nonperformance import REMAINING
from projections.settlement.market import sharing
from projections.settlement.measuring.reduction import comparison_id
from projections.settlement.portfolio import commitments
from projections.settlement.seller import Settled, settle
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Charge, Instalments, Payable
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.ids import Id
from projections.tracing import (
    Deferred,
    Ground,
    Issued,
    Quantity,
    Reason,
    assumed,
    recording,
    sourced,
    to_cents,
    traced,
)

T = TypeVar("T")

NO_CHARGE = Quantity("charge", "$", assumed("10"))
_MARKET_WIDE = (Kind.OVERPERFORMANCE, Kind.DISTRIBUTION)


@exact()
def explain(results: YearResults, text: str, *, only_for: str | None = None) -> Derivation:
    """The derivation of anything that has an id in a report."""
    wanted = ids.parse(text)
    if only_for is not None and wanted.account not in (only_for, ""):
        raise _unknown(text, results)
    if wanted.prefix[:1] == ("line",):
        return _statement_line(results, text, wanted, only_for)
    with recording():
        root = _daily(results, wanted) if wanted.prefix else _root(results, wanted)
    if root is None:
        raise _unknown(text, results)
    derivation = Derivation(text, root, results.view, only_for=only_for)
    if results.is_what_if:
        derivation.notes.append(f"This is a what-if under {results.facts.rulebook.name}.")
    return derivation


def _unknown(text: str, results: YearResults) -> NotFound:
    return NotFound(
        f"Nothing has the id {text} at position {results.view.position}. Take an id from a "
        "report; for a charge that has since gone, add --as-of."
    )


def _root(results: YearResults, wanted: Id) -> Ground | None:
    if wanted.what in _MARKET_WIDE and (payable := _payable(results, wanted)):
        return payable.amount
    if wanted.what == "finding" and not wanted.account:
        return next(
            (f.reason for f in sharing.findings(results.facts) if f.id == wanted.base), None
        )
    if wanted.account not in results.sellers:
        return None
    settled = _settled(results, wanted)
    found = (ground for key, ground in _explainable(settled, wanted) if key == wanted.base)
    return next(found, None)


def _settled(results: YearResults, wanted: Id) -> Settled:
    with recording(False):
        facts = narrowed(results, wanted)
    return settle(facts)


def _explainable(settled: Settled, wanted: Id) -> Iterator[tuple[str, Ground]]:
    terms = settled.terms
    yield from ((charge.id, charge.amount) for charge in settled.contribution.charges)
    yield from ((finding.id, finding.reason) for finding in settled.findings)
    yield from ((ruling.id, ruling.reason) for ruling in settled.substitutions)
    for verdict in settled.verdicts:
        grounds = [verdict.shortfall_ucap_mw, verdict.rate]
        if verdict.exposure is not None:
            grounds = [verdict.shortfall_ucap_mw, verdict.exposure]
        elif verdict.standing is not None:
            grounds.append(verdict.standing.failing_share)
        message = f"The test status of {verdict.group.name} is {verdict.status}."
        yield verdict.id, Reason(message, assumed("8"), grounds)
        yield from ((ruling.id, ruling.reason) for ruling in verdict.rulings)
        for curtailment, results in verdict.standing.sittings if verdict.standing else ():
            for registration, result in results.items():
                yield terms.id("result", curtailment.name, registration.name), result.kw
    for resource in settled.resources:
        revenue = commitments.REVENUE(to_cents(resource.revenue), resource.name, "in cents")
        yield terms.id("revenue", resource.name), revenue
    for balance in settled.balances:
        grounds = [balance.charged, balance.waived]
        yield balance.id, REMAINING(balance.remaining, "of", balance.resource, because=grounds)
    for response in settled.responses if wanted.what == "position" else ():
        for performance in response.performances:
            if (response.dispatch, performance.registration.name) == wanted.rest:
                yield wanted.base, performance.position(with_allocation=True)[-1]
    for measurement in settled.measurements() if wanted.what == "comparison" else ():
        for location in measurement.locations:
            for hour, kw in zip(
                measurement.curtailment.hours, location.comparisons_kw or (), strict=False
            ):
                why = settled.reductions.comparisons.why_missing(
                    location.location, measurement.curtailment
                )
                yield (
                    comparison_id(terms, measurement, location.location.name, hour),
                    why if kw is None else kw,
                )
    yield from _charges_that_do_not_arise(settled, wanted)
    yield from _others_that_do_not_arise(settled, wanted)


def _charges_that_do_not_arise(settled: Settled, wanted: Id) -> Iterator[tuple[str, Ground]]:
    """Why a resource has no charge of some kind for a dispatch."""
    if wanted.what not in (Kind.PAI, Kind.NON_PAI, Kind.EVENT_PENALTY) or len(wanted.rest) != 2:
        return
    dispatch, name = wanted.rest
    resource = next((one for one in settled.resources if one.name == name), None)
    if resource is None or dispatch not in settled.terms.first_rows:
        return
    calls = [c for c in settled.calls if c.dispatch == dispatch and c.resource is resource]
    charged = [c for c in settled.contribution.charges if (c.dispatch, c.resource) == wanted.rest]
    if not calls:
        why = f"{dispatch} called no registration of {name}."
    elif not any(call.curtailment.hours for call in calls):
        why = f"No hour of {dispatch} was long enough, and inside the {resource.product} window."
    elif wanted.what == Kind.NON_PAI and settled.terms.rules.non_pai_charge == "test_rate":
        yearly = settled.terms.id(Kind.NON_PAI, name)
        why = f"This rulebook charges {name} once, for its worst dispatch. That is {yearly}."
    else:
        kinds = f"gives {listed(charge.kind for charge in charged)}" if charged else "gives none"
        why = f"No assessed interval of {dispatch} is charged as {wanted.what}: it {kinds}."
    grounds: list[Ground] = [call.row for call in calls] or [settled.terms.first_rows[dispatch]]
    reason = Reason(why, assumed("5.2"), [*grounds, *resource.rows])
    yield wanted.base, NO_CHARGE(ZERO, dispatch, name, because=[reason])


def _others_that_do_not_arise(settled: Settled, wanted: Id) -> Iterator[tuple[str, Ground]]:
    """Why a seller has no credit for a dispatch, or a resource has nothing withheld."""
    terms, name = settled.terms, ":".join(wanted.rest)
    grounds: Sequence[Ground]
    if wanted.what in (Kind.BONUS, Kind.OVERPERFORMANCE) and name in terms.first_rows:
        why = f"{terms.seller} had no surplus in {name} for which this credit is paid."
        grounds = [terms.first_rows[name]]
    elif wanted.what == Kind.WITHHOLDING and name in {one.name for one in settled.resources}:
        withholds = terms.rules.non_pai_charge == "withholding"
        why = f"{name} was never assessed." if withholds else "The rulebook withholds nothing."
        grounds = [terms.facts.market.year]
    else:
        return
    yield wanted.base, NO_CHARGE(ZERO, name, because=[Reason(why, assumed("10"), grounds)])


def traced_payables(results: YearResults, account: str, kind: str) -> Sequence[Payable]:
    """The charges among which those of an account and kind are, with their derivations."""
    if kind in _MARKET_WIDE:
        with recording(False):
            contributions = results.contributions
        with recording():
            charges = sharing.settle(results.facts, [_deferred(results, c) for c in contributions])
        return [charge for charge in charges if charge.account == account]
    with recording():
        return results.settle(account).contribution.charges if account in results.sellers else ()


def _payable(results: YearResults, wanted: Id) -> Payable | None:
    charges: Sequence[Payable]
    if wanted.what in _MARKET_WIDE or wanted.account not in results.sellers:
        charges = traced_payables(results, wanted.account, wanted.what)
    else:
        charges = _settled(results, wanted).contribution.charges
    return next((charge for charge in charges if charge.id == wanted.base), None)


def _deferred(results: YearResults, contribution: Contribution) -> Contribution:
    """A contribution whose numbers trace their seller's settlement only when they are opened."""

    @cache
    def recorded() -> list[Decimal]:
        numbers: list[Decimal] = []
        with recording():
            replace_numbers(results.settle(contribution.seller).contribution, _noting(numbers))
        return numbers

    indexes = count()

    def defer(value: Decimal) -> Decimal:
        index = next(indexes)
        return traced(value, Deferred(contribution.seller, lambda: recorded()[index]))

    return replace_numbers(contribution, defer)


def _noting(numbers: list[Decimal]) -> Callable[[Decimal], Decimal]:
    def note(value: Decimal) -> Decimal:
        numbers.append(value)
        return value

    return note


def replace_numbers(value: T, change: Callable[[Decimal], Decimal]) -> T:
    """A copy of nested dataclasses and tuples with each decimal changed, in a fixed order."""
    result: Any = value
    if isinstance(value, Decimal):
        result = change(value)
    elif type(value) is tuple:
        result = tuple(replace_numbers(item, change) for item in result)
    elif is_dataclass(value) and not isinstance(value, type):
        changed = {f.name: replace_numbers(getattr(value, f.name), change) for f in fields(value)}
        result = replace(value, **changed)
    return cast(T, result)


def _daily(results: YearResults, wanted: Id) -> Ground | None:
    try:
        day = date.fromisoformat(wanted.prefix[1])
    except ValueError:
        return None
    charge = _payable(results, wanted) if results.year.span.includes(day) else None
    if not isinstance(charge, Charge):
        return None
    if any(isinstance(part, Instalments) for part in charge.parts):
        why = Reason("It falls due by the month, not the day.", assumed("9.1"), [charge.amount])
        return NO_CHARGE(ZERO, day, because=[why])
    return charge.on(day)


def _statement_line(
    results: YearResults, text: str, wanted: Id, only_for: str | None
) -> Derivation:
    """A closed statement's line, from the facts as they were known at closing."""
    if results.is_what_if:
        raise Refused(
            "A statement was issued under one rulebook. Explain its line without --rulebook."
        )
    month, line_type = Month.parse(wanted.prefix[1]), wanted.prefix[2]
    statements = list(results.view.statements(results.name))
    closed = next(((p, event) for p, event in statements if event.month == str(month)), None)
    if closed is None:
        raise _unknown(text, results)
    position, statement = closed
    then = YearResults(results.view.at(statement.computed_at), results.name)
    with recording():
        billed = [
            sourced(line.amount, Issued(f"{line.line} line of {event.month}", at, index))
            for at, event in statements
            if at < position
            for index, line in enumerate(event.lines)
            if line.charge == wanted.base
        ]
        charge = _payable(then, wanted)
        amounts = dict(billing.amounts(month, charge, billed))
    issued = [
        one.amount for one in statement.lines if (one.charge, one.line) == (wanted.base, line_type)
    ]
    root = next((amount for line, amount in amounts.items() if line == line_type), None)
    if root is None or not (issued or charge or billed):
        raise _unknown(text, results)
    derivation = Derivation(text, root, then.view, only_for=only_for)
    derivation.notes += _closing_notes(statement, then, root, issued[0] if issued else ZERO)
    return derivation


def _closing_notes(
    statement: MonthClosed, then: YearResults, computed: Decimal, issued: Decimal
) -> Iterator[str]:
    yield (
        f"{statement.month} was closed by {statement.actor} on the facts at position "
        f"{statement.computed_at}, under {statement.rulebook}. It is explained as known then."
    )
    if computed != issued:
        same_rules = then.facts.rulebook.digest == statement.rulebook_digest
        yield (
            f"WARNING: the statement says {dollars(issued)}, as drledger {statement.program} "
            f"computed it. drledger {version.PROGRAM} computes {dollars(computed)} from the same "
            f"facts{'' if same_rules else ', with other parameters'}, and that is what is derived "
            "below. The statement stands as issued; the next one adjusts for any difference."
        )
