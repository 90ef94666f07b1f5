"""The ledger's names for columns, kinds and results, as people read them."""

from commands import output
from ledger.facts import Kind, Product
from projections.settlement.terms import ids

heading = output.heading
_TERMS = {str(term): heading(term) for term in (*Product, *Kind)}


def subject(id: str) -> str:
    """What an amount is for, from its id."""
    return " · ".join(_TERMS.get(part, part) for part in ids.parse(id).rest)


_PURPOSES = {
    Kind.TEST_FAILURE: "Test failed or not held",
    Kind.DEFICIENCY: "Less registered than committed",
    Kind.PAI: "Shortfall in a PAI",
    Kind.NON_PAI: "Shortfall outside a PAI",
    Kind.EVENT_PENALTY: "Shortfall in a dispatch",
    Kind.WITHHOLDING: "Revenue withheld for a shortfall",
    Kind.OVERPERFORMANCE: "Delivering more than was owed",
    Kind.BONUS: "Bonus performance in a PAI",
    Kind.DISTRIBUTION: "Share of sellers' charges",
}


def purpose(id: str) -> str:
    """What an amount is for, in a phrase: `Shortfall in a PAI: Heatwave · Birch-1`."""
    kind = ids.parse(id).what
    words = next((text for one, text in _PURPOSES.items() if one == kind), heading(kind))
    return f"{words}: {about}" if (about := subject(id)) else words
