"""Random contracts with customers, and changes to them that keep a book valid in any order."""

from tests.model.random_year.draft import as_row, decimal
from tests.model.random_year.location_changes import is_always_one_row

CUSTOMERS = ("Brick Co", "Paper Co", "Steel Co")


def random_contracts(book, rng):
    """Contracts for most of the locations of most sellers."""
    sellers = sorted({row["seller"] for row in book["commitments"]})
    without = rng.choice([None, *sellers[1:]])
    return [
        key | _terms(rng)
        for key, seller in _possible_contracts(book)
        if seller != without and rng.random() < 0.8
    ]


def random_contract_correction(book, rng):
    """A small book that changes one term of a contract, or that signs one anew."""
    if rng.random() < 0.25:
        key, _ = rng.choice(_possible_contracts(book))
        return {"contracts": [key | _terms(rng)]}
    terms = _terms(rng)
    column = rng.choice([*terms, "customer", "customer", "share"])
    return {"contracts": [rng.choice(book["contracts"]) | {column: terms[column]}]}


def random_contract_void(book, rng):
    """(table, key columns) of one of the book's contracts."""
    row = rng.choice(book["contracts"])
    return "contracts", {column: row[column] for column in ("delivery_year", "location", "seller")}


def _possible_contracts(book):
    """Each seller of each location, after the key columns of a contract between them.

    The key leaves the seller out wherever no correction can give the location a second one.
    """
    of_resource = {row["resource"]: row["seller"] for row in book["commitments"]}
    sellers = {row["registration"]: of_resource[row["resource"]] for row in book["registrations"]}
    possible = {}
    for row in book["locations"]:
        seller = sellers[row["registration"]]
        key = {column: row[column] for column in ("delivery_year", "location")}
        key["seller"] = "" if is_always_one_row(row, book) else seller
        possible[row["location"], seller] = key, seller
    return list(possible.values())


def _terms(rng):
    def fraction(*others):
        return rng.choice([*others, "0", "1", *[decimal(rng.uniform(0.05, 0.95))] * 5])

    return as_row(
        {
            "customer": rng.choice(CUSTOMERS),
            "share": fraction("0.7"),
            "price": rng.choice([*[None] * 5, "0", *[decimal(rng.uniform(10, 400), 2)] * 4]),
            "by_performance": rng.choice([None, False, True, True]),
            "pass_through": fraction(None, None),
        }
    )
