"""A closed statement's line, from the facts as they were known, held against its close event."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from ledger import version
from ledger.calendar import Month
from ledger.errors import Refused
from ledger.events import LineType, MonthClosed, Statement
from ledger.facts import Kind
from ledger.units import ZERO, dollars
from projections.explanations.steps import Derivation
from projections.explanations.subject import Subject
from projections.readmodels.view import IssuedLines
from projections.readmodels.year import YearResults
from projections.settlement import billing
from projections.settlement.terms.ids import Id
from projections.tracing import Ground, Issued, Quantity, Reason, assumed, recording, sourced

RULE_CHANGED = "The rule changed"
AS_ISSUED = Quantity("line as issued, and not recomputed", "$", assumed("9.3"))


def statement_line(
    results: YearResults, text: str, wanted: Id, only_for: str | None
) -> Derivation | None:
    if results.is_what_if:
        raise Refused(
            "A statement was issued under one rulebook. Explain its line without --rulebook."
        )
    month, line_type = Month.parse(wanted.prefix[1]), wanted.prefix[2]
    statements = list(results.view.statements(results.name))
    closed = next(((p, event) for p, event in statements if event.month == str(month)), None)
    if closed is None:
        return None
    position, statement = closed
    if not statement.issued(of := Statement.of(wanted.what)):
        return None
    earlier = [(at, event) for at, event in statements if at < position]
    parts = [*results.view.issued(results.name, of, wanted.account)]
    then = results.at(statement.computed_at)
    subject = Subject(then, wanted)
    with recording():
        billed = [amount for _, amount in _lines((p for p in parts if p.month < month), wanted)]
        issued = dict(_lines((p for p in parts if p.month == month), wanted)).get(line_type)
        amounts: dict[str, Decimal] = dict(
            billing.amounts(month, wanted.what, subject.payable, billed)
        )
        root = computed = amounts.get(line_type)
        if computed is None or (issued is None and not (subject.payable or billed)):
            return None
        close: Ground = Issued(f"the statement of {month}, which has no such line", position)
        close, issued = (close, ZERO) if issued is None else (issued, issued)
        closes = [close]
        if of is Statement.PAYOUTS and close is issued:
            closes.append(Issued(f"the close of {month}", position))
        if computed != issued:
            today = f"drledger {version.PROGRAM} computes {dollars(computed)} instead."
            grounds = [*closes, Reason(today, AS_ISSUED.clause, [computed])]
            root = AS_ISSUED(issued, month, because=grounds)
    assert root is not None
    derivation = Derivation(text, root, then.view, only_for=only_for, blame=subject.blame)
    derivation.notes += _closing_notes(statement, then, computed, issued)
    if computed == issued:
        derivation.root.because = [*derivation.root.because, *closes]
    else:
        derivation.issued_by = statement.program
    last = earlier[-1][1] if earlier and results.has_history else statement
    if (
        of is Statement.CHARGES
        and last.program != statement.program
        and line_type != LineType.CURRENT
    ):
        derivation.notes += _rule_change(results, wanted, last, statement, billed)
    return derivation


def _lines(parts: Iterable[IssuedLines], wanted: Id) -> Iterator[tuple[str, Decimal]]:
    field = "revenue" if wanted.what == Kind.REVENUE else None
    for position, month, lines in parts:
        for index, line in enumerate(lines):
            if line.charge == wanted.base:
                source = Issued(f"{line.line} line of {month}", position, index, field)
                yield line.line, sourced(line.amount, source)


def _rule_change(
    results: YearResults,
    wanted: Id,
    last: MonthClosed,
    statement: MonthClosed,
    billed: Sequence[Decimal],
) -> Iterator[str]:
    """How much of a line for earlier months comes from the release, and not from a new fact."""
    month, then = Month.parse(last.month), results.at(last.computed_at)
    charge = next((one for one in then.payables if one.id == wanted.base), None)
    if change := sum(
        (amount for _, amount in billing.amounts(month, wanted.what, charge, billed)), ZERO
    ):
        yield (
            f"{RULE_CHANGED}: drledger {last.program} closed {last.month}, and drledger "
            f"{statement.program} this month. On the same facts, the change of rules alone gives "
            f"{dollars(change)} of this line. docs/upgrading.md lists the rules that changed."
        )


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
            f"facts{'' if same_rules else ', with other parameters'}. The line is held against "
            "its close event, and is not recomputed. It stands; a later statement adjusts for it."
        )
