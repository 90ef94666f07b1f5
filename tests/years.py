"""Takes a ledger through the months of a random book's year."""

from random import Random

from tests.books import files
from tests.model.generate import random_correction


def month(book, offset):
    year, index = divmod(int(book["years"][0]["delivery_year"][:4]) * 12 + 5 + offset, 12)
    return f"{year}-{index + 1:02}"


def live_a_year(ledger, book, seed):
    """Import, then corrections between closings, then close every month that can be billed."""
    rng = Random(seed)
    ledger.import_book(files(**book))
    for offset in sorted(rng.sample(range(14), 4)):
        ledger.close(month(book, offset))
        ledger.import_book(files(**random_correction(book, rng)))
    ledger.close(month(book, 16))
