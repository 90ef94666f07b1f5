"""Corrections and voids of locations, whose rows never overlap however these pile up.

Each row of the book owns the days up to its location's next row, and its corrections write only
inside them. Some rows also have a turning day, the same on every call. A correction of such a row
always writes both halves, so it can never run into a half that an earlier correction wrote.
"""

from datetime import date, timedelta
from random import Random

from tests.model.clock import days_of
from tests.model.random_year.draft import decimal


def correct_location(row, book, rng):
    """The row, or its two halves, with other values, another registration or another last day."""
    days = _days_owned(row, book)
    turn = _turn(row, days, book)
    if turn is None:
        return [_varied(_respelled(row, days, rng), days, book, rng)]
    before = _respelled(row, days, rng) | {"to": str(days[turn - 1])}
    after = row | {"from": str(days[turn]), "to": str(days[-1])}
    return [before, _varied(after, days[turn:], book, rng)]


def is_always_one_row(row, book):
    """Whether this is its location's only row, and no correction will split it."""
    is_alone = sum(each["location"] == row["location"] for each in book["locations"]) == 1
    return is_alone and _turn(row, _days_owned(row, book), book) is None


def joining_location(book, rng):
    """A book in which a twin of some location, with the same readings, joins its registration."""
    row = rng.choice(book["locations"])
    day = _telling_day(_year_days(book)[1:], book, rng)
    twin = {"location": f"{row['location']}-{day:%Y%m%d}"}
    readings = [
        each | twin for each in book.get("meter", ()) if each["location"] == row["location"]
    ]
    joining = {"locations": [row | twin | {"from": str(day), "to": ""}]}
    return joining | ({"meter": readings} if readings else {})


def spare_location_rows(book):
    """All rows but one of each location. That one stays, since readings refer to it."""
    by_location = {}
    for row in book["locations"]:
        by_location.setdefault(row["location"], []).append(row)
    return [
        row
        for name, rows in by_location.items()
        for row in Random(name).sample(rows, len(rows) - 1)
    ]


def _year_days(book):
    return days_of(int(book["years"][0]["delivery_year"][:4]))


def _days_owned(row, book):
    days = _year_days(book)
    own = [each for each in book["locations"] if each["location"] == row["location"]]
    first = date.fromisoformat(row["from"]) if row["from"] else days[0]
    starts = [date.fromisoformat(each["from"]) for each in own if each["from"]]
    following = min((start for start in starts if start > first), default=date.max)
    return [day for day in days if first <= day < following]


def _turn(row, days, book):
    """The index of the row's turning day among the days that it owns, if it has one."""
    dice = Random(f"{row['location']} {days[0]}")
    if len(days) == 1 or dice.random() < 0.4:
        return None
    return days.index(_telling_day(days[1:], book, dice))


def _telling_day(days, book, rng):
    """One of these days: mostly that of a dispatch, test or retest, or one next to it."""
    rows = [row for table in ("dispatches", "tests", "retests") for row in book.get(table, ())]
    event_days = {date.fromisoformat(row["start"][:10]) for row in rows if row["start"]}
    near = [day for day in days if {day + timedelta(n) for n in (-1, 0, 1)} & event_days]
    return rng.choice(near if near and rng.random() < 0.8 else days)


def _respelled(row, days, rng):
    """The same key. A first day of 1 June may be written or left blank."""
    is_from_june = (days[0].month, days[0].day) == (6, 1)
    return row | {"from": rng.choice(["", str(days[0])])} if is_from_june else row


def _varied(row, days, book, rng):
    change = rng.choice(["values", "values", "moves", "moves", "leaves"])
    if change == "leaves":
        return row | {"to": str(_telling_day(days, book, rng))}
    if change == "moves":
        return _moved(row, book, rng)
    if row["participants"]:
        return row | {"participants": str(round(int(row["participants"]) * rng.uniform(0.8, 1.3)))}
    plc = max(float(row["plc_kw"]) * rng.uniform(0.8, 1.3), float(row["target_kw"]))
    return row | {"plc_kw": decimal(plc, 1)}


def _moved(row, book, rng):
    """The row in another registration, with the kind of target that its method needs."""
    others = [each for each in book["registrations"] if each["registration"] != row["registration"]]
    destination = rng.choice(others)
    moved = row | {"registration": destination["registration"]}
    half = round(float(row["plc_kw"]) / 2)
    if destination["method"] == "LDLC":
        switched = {"target_kw": "1.25", "participants": str(round(half / 1.25))}
        return moved | switched | {"wpl_kw": "", "winter_target_kw": ""}
    return moved | {"target_kw": str(half), "participants": ""} if row["participants"] else moved
