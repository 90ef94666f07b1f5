"""Takes a ledger through the months of a random book's year."""

from random import Random

from tests.books import files
from tests.model.generate import random_contract_correction, random_contract_void, random_correction


def month(book, offset):
    year, index = divmod(int(book["years"][0]["delivery_year"][:4]) * 12 + 5 + offset, 12)
    return f"{year}-{index + 1:02}"


def live_a_year(ledger, book, seed):
    """Import, then corrections between closings, then close every month that can be billed."""
    rng, dice = Random(seed), Random(f"contracts {seed}")
    ledger.import_book(files(**book))
    for step, offset in enumerate(sorted(rng.sample(range(14), 4))):
        ledger.close(month(book, offset))
        if step == 1:
            ledger.void(*random_contract_void(book, dice), reason="ended")
        correction = random_correction(book, rng) | random_contract_correction(book, dice)
        ledger.import_book(files(**correction))
    ledger.close(month(book, 16))
