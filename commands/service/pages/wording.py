"""The ledger's names for columns, kinds and results, as people read them."""

from ledger.facts import Kind, Product
from projections.settlement.terms import ids

_WORDS = {"mw": "MW", "mwh": "MWh", "kw": "kW", "kwh": "kWh", "ucap": "UCAP", "icap": "ICAP"}
_WORDS |= {"pai": "PAI", "lses": "LSEs", "plc": "PLC", "wpl": "WPL", "elcc": "ELCC"}


def heading(name: str) -> str:
    text = " ".join(_WORDS.get(word, word) for word in name.replace("-", "_").split("_"))
    return (text[:1].upper() + text[1:]).replace("Non PAI", "Non-PAI")


_TERMS = {str(term): heading(term) for term in (*Product, *Kind)}


def subject(id: str) -> str:
    """What an amount is for, from its id."""
    return " · ".join(_TERMS.get(part, part) for part in ids.parse(id).rest)
