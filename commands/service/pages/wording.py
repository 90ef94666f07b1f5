"""The ledger's names for columns, kinds and results, as people read them."""

from commands import output
from ledger.facts import Kind, Product
from projections.settlement.terms import ids

heading = output.heading
_TERMS = {str(term): heading(term) for term in (*Product, *Kind)}


def subject(id: str) -> str:
    """What an amount is for, from its id."""
    return " · ".join(_TERMS.get(part, part) for part in ids.parse(id).rest)
