"""How a confirmation is known to do what its preview showed."""

from dataclasses import asdict
from hashlib import sha256

from pydantic_core import to_json

from commands.operations.receipt import Receipt

_INCIDENTAL = ("position", "events", "dry_run", "warnings", "findings")


def digest(content: object) -> str:
    return sha256(to_json(content)).hexdigest()


def effect_of(receipt: Receipt) -> str:
    """A digest of every value and amount that a command would change, at whatever position."""
    parts = {name: part for name, part in asdict(receipt).items() if name not in _INCIDENTAL}
    return digest(parts | {"lines": [(line["id"], line["amount"]) for line in receipt.lines]})
