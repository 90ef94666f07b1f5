"""From an id to its derivation: settle just that seller again, this time recording."""

from ledger.errors import NotFound
from ledger.units import exact
from projections.explanations.lines import statement_line
from projections.explanations.steps import Derivation
from projections.explanations.subject import Subject
from projections.readmodels.year import YearResults
from projections.settlement.terms import ids
from projections.settlement.terms.ids import Id
from projections.tracing import (
    recording,
)


@exact()
def explain(results: YearResults, text: str, *, only_for: str | None = None) -> Derivation:
    """The derivation of anything that has an id in a report."""
    wanted = ids.parse(text)
    if only_for is not None and wanted.account not in (only_for, ""):
        raise _unknown(text, results)
    if wanted.prefix[:1] == ("line",):
        derivation = statement_line(results, text, wanted, only_for)
    else:
        derivation = _result(results, text, wanted, only_for)
    if derivation is None:
        raise _unknown(text, results)
    return derivation


def _result(results: YearResults, text: str, wanted: Id, only_for: str | None) -> Derivation | None:
    subject = Subject(results, wanted)
    with recording():
        root = subject.root()
    if root is None:
        return None
    derivation = Derivation(text, root, results.view, only_for=only_for, blame=subject.blame)
    if results.is_what_if:
        derivation.notes.append(f"This is a what-if under {results.facts.rulebook.name}.")
    return derivation


def _unknown(text: str, results: YearResults) -> NotFound:
    return NotFound(
        f"Nothing has the id {text} at position {results.view.position}. Take an id from a "
        "report; for a charge that has since gone, add --as-of."
    )
