"""Corrections and voids that keep a generated book valid, in any number and order."""

from tests.model.clock import instant
from tests.model.facts import key_columns
from tests.model.random_year.draft import decimal, stamp
from tests.model.random_year.location_changes import (
    correct_location,
    joining_location,
    spare_location_rows,
)


def random_correction(book, rng):
    """A small book that corrects one thing in `book`."""
    if rng.random() < 0.08:
        return joining_location(book, rng)
    choices = [(table, correct) for table, correct in _CORRECTIONS if book.get(table)]
    table, correct = rng.choice(choices)
    return {table: correct(rng.choice(book[table]), book, rng)}


def random_void(book, rng):
    """(table, key columns) of a row that no other row refers to, or None."""
    referred_to = {
        row[column]
        for table, column in (
            ("substitutions", "dispatch"),
            ("tests", "dispatch"),
            ("retests", "test"),
            ("test_results", "test"),
        )
        for row in book.get(table, [])
    }
    free = {
        table: book.get(table, [])
        for table in (
            "pai",
            "substitutions",
            "test_results",
            "signals",
            "obligations",
            "load_shares",
        )
    }
    for table, column in (("dispatches", "dispatch"), ("tests", "test"), ("retests", "retest")):
        free[table] = [row for row in book.get(table, []) if row[column] not in referred_to]
    free["commitments"] = [row for row in book["commitments"] if row["auction"]]
    free["locations"] = spare_location_rows(book)
    tables = [table for table, rows in free.items() if rows]
    if not tables:
        return None
    table = rng.choice(tables + ["locations"] * ("locations" in tables))
    row = rng.choice(free[table])
    columns = [*key_columns(table), *({"delivery_year"} & row.keys())]
    return table, {column: row.get(column, "") for column in columns}


def _reading(row, _book, rng):
    kw = decimal(float(row["kw"] or 50) * rng.uniform(0.3, 1.6), 1)
    return [row | {"kw": rng.choice([kw, kw, kw, "0", ""])}]


def _hour_at_another_length(row, _book, rng):
    """Resubmit a reading's hour. A partial resubmission may leave a gap."""
    hour = instant(row["start"]) // 60 * 60
    length = rng.choice([n for n in (1, 5, 15, 30, 60) if str(n) != row["minutes"]])
    starts = range(hour, hour + 60, length)
    if rng.random() < 0.25:
        starts = [rng.choice(starts)]
    kw = decimal(float(row["kw"] or 50) * rng.uniform(0.3, 1.6), 1)
    return [row | {"start": stamp(start), "minutes": str(length), "kw": kw} for start in starts]


def _price(row, _book, rng):
    column = "price" if "price" in row else rng.choice(["bra_price", "net_cone"])
    return [row | {column: decimal(float(row[column]) * rng.uniform(0.5, 1.5), 2)}]


def _lda_price(row, _book, rng):
    return [row | {"lda_price": rng.choice(["", decimal(rng.uniform(2, 450), 2)])}]


def _pai_end(row, book, rng):
    start = instant(row["start"])
    starts = [instant(other["start"]) for other in book["pai"] if other["zone"] == row["zone"]]
    end = max(start + 5, instant(row["end"]) + rng.choice([-60, -25, -5, 5, 30]))
    return [row | {"end": stamp(min([end, *(later for later in starts if later > start)]))}]


def _cancellation(row, _book, _rng):
    return [row | {"cancelled": "no" if row["cancelled"] == "yes" else "yes"}]


def _obligation(row, _book, rng):
    return [row | {"ucap_mw": decimal(rng.uniform(1, 900), 1)}]


_CORRECTIONS = (
    ("meter", _reading),
    ("meter", _hour_at_another_length),
    ("locations", correct_location),
    ("locations", correct_location),
    ("locations", correct_location),
    ("commitments", _price),
    ("commitments", _lda_price),
    ("zones", _price),
    ("pai", _pai_end),
    ("tests", _cancellation),
    ("retests", _cancellation),
    ("obligations", _obligation),
)
