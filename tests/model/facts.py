"""The standing facts: typed rows by table and key, and meter readings."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from types import SimpleNamespace

from tests.model.clock import instant

# Table -> (key columns, other columns). The model holds one year, so keys leave the year out.
TABLES = {
    "years": ("", "delivery_year elcc dr_factor fpr rulebook"),
    "zones": ("zone", "bra_price net_cone zwwaf caa"),
    "commitments": (
        "resource auction from",
        "seller zone product icap_mw ucap_mw price to lda_price",
    ),
    "registrations": (
        "registration",
        "resource method lead_minutes resource_type subzone affiliate_group minute_data "
        "strike_price from to",
    ),
    "locations": (
        "location from",
        "registration plc_kw target_kw loss_factor wpl_kw winter_target_kw participants "
        "meter_scale to",
    ),
    "dispatches": (
        "dispatch zone subzone products lead_minutes resource_type",
        "start end subzone_posted_on price",
    ),
    "pai": ("zone start", "end bonus_rate"),
    "substitutions": ("substitution", "dispatch non_performers substitutes submitted_at"),
    "tests": ("test", "seller zone product start cancelled dispatch"),
    "test_results": ("test registration", "reduction_kw"),
    "retests": ("retest", "test run_by registrations start elected_at similar_weather cancelled"),
    "signals": ("registration start", "end"),
    "contracts": ("location seller", "customer share price by_performance pass_through"),
    "obligations": ("lse from", "ucap_mw to"),
    "load_shares": ("lse from", "share to"),
    "meter": ("location start kind", "kw minutes"),
}
DEFAULTS = {
    "years": {"dr_factor": "1", "rulebook": "tariff"},
    "zones": {"zwwaf": "1"},
    "commitments": {"auction": "BRA"},
    "registrations": {"lead_minutes": "30", "resource_type": "pre_emergency"},
    "locations": {"loss_factor": "1", "meter_scale": "1"},
    "contracts": {"pass_through": "0"},
    "meter": {"kind": "load", "minutes": "60"},
}


def _first_day(text):
    """A range from 1 June is the same as one with no first day."""
    return None if text.endswith("-06-01") else date.fromisoformat(text)


_COLUMNS_BY_READER = {
    Fraction: "elcc dr_factor fpr bra_price net_cone zwwaf icap_mw ucap_mw price strike_price "
    "plc_kw target_kw loss_factor wpl_kw winter_target_kw participants meter_scale bonus_rate "
    "lda_price reduction_kw share pass_through kw",
    int: "lead_minutes minutes",
    instant: "start end submitted_at elected_at",
    _first_day: "from",
    date.fromisoformat: "to subzone_posted_on",
    (lambda text: text == "yes"): "minute_data cancelled similar_weather by_performance",
    (lambda text: frozenset(text.split("|"))): "products non_performers substitutes registrations",
}
READERS = {name: reader for reader, names in _COLUMNS_BY_READER.items() for name in names.split()}


def key_columns(table):
    return TABLES[table][0].split()


def parse(table, row):
    """A row of text as (key, typed fact). Blanks are None; `from` becomes `since`."""
    values = {}
    for column in " ".join(TABLES[table]).split():
        text = row.get(column) or DEFAULTS.get(table, {}).get(column)
        values[column] = READERS.get(column, str)(text) if text else None
    key = tuple(values[column] for column in key_columns(table))
    return key, SimpleNamespace(since=values.pop("from", None), **values)


def in_force(fact, day):
    """Whether a fact's date range includes a day."""
    return (fact.since or day) <= day <= (fact.to or day)


class Facts:
    """What stands after every book and void so far."""

    def __init__(self):
        self.tables = {table: {} for table in TABLES}
        self.readings = defaultdict(dict)  # (location, kind, clock hour) -> {start: reading}

    def apply(self, book):
        for table, rows in book.items():
            for row in rows:
                key, fact = parse(table, row)
                if table == "meter":
                    self._replace_readings(fact)
                else:
                    self.tables[table][key] = fact

    def void(self, table, key_row):
        key, fact = parse(table, key_row)
        if table == "meter":
            self._same_hour(fact).pop(fact.start, None)
        else:
            self.tables[table].pop(key, None)

    def rows(self, table):
        return list(self.tables[table].values())

    def _same_hour(self, reading):
        return self.readings[reading.location, reading.kind, reading.start - reading.start % 60]

    def _replace_readings(self, new):
        standing = self._same_hour(new)
        for old in list(standing.values()):
            if old.start < new.start + new.minutes and new.start < old.start + old.minutes:
                del standing[old.start]
        standing[new.start] = new
