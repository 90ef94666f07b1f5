"""Small books for tests, written as text, and ways to read the results."""

import csv
import io
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

from drledger import File

SCENARIOS = Path(__file__).parent / "scenarios"
DEMO = Path(__file__).parent.parent / "commands" / "demo"

# One seller with 1 MW at $200, so a MW short in a test costs 240 x 366 = $87,840. Net CONE makes
# the PAI rate 300 x 366 / 30 = $3,660/MWh, and the stop-loss 1.5 x 200 x 366 = $109,800.
BASE = {
    "years": "delivery_year,elcc\n2027/28,1",
    "zones": "zone,bra_price,net_cone\nPECO,200,300",
    "commitments": "resource,seller,zone,product,icap_mw,price\nR,Alder,PECO,capacity_performance,1,200",
    "registrations": "registration,resource,method\nA,R,FSL",
    "locations": "location,registration,plc_kw,target_kw\nA,A,1000,0",
}
TEST = "test,seller,zone,product,start\nT,Alder,PECO,capacity_performance,2027-07-14 14:00"
DISPATCH = "dispatch,zone,start,end\nE,PECO,2027-07-14 14:00,2027-07-14 16:00"
PAI = "zone,start,end\nPECO,2027-07-14 14:00,2027-07-14 16:00"
FAILURE = "test_failure:2027-28:Alder:PECO:capacity_performance"
OURS = File("ours.toml", b'extends = "pjm-2026"\n[parameters]\nnon_pai_share = 0.25\n')
FIVE = {
    "commitments": BASE["commitments"].replace(",1,200", ",5,200"),
    "registrations": "registration,resource,method\n" + "\n".join(f"{n},R,FSL" for n in "ABCDE"),
    "locations": "location,registration,plc_kw,target_kw\n"
    + "\n".join(f"{n},{n},1000,0" for n in "ABCDE"),
}


def files(**tables):
    """Tables given as CSV text, with any indentation, or as lists of rows."""
    return [File(f"{name}.csv", _text(table).encode()) for name, table in tables.items()]


def book(**tables):
    """The base book, with some tables added or replaced."""
    return files(**BASE | tables)


def _text(table):
    if isinstance(table, str):
        return "\n".join(line.strip() for line in table.strip().splitlines()) + "\n"
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in table for column in row)))
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()


def hourly(location, start, *values, minutes=60, **columns):
    """Rows of the meter table for back-to-back readings, by the clock."""
    first = datetime.fromisoformat(start)
    return [
        {
            "location": location,
            "start": (first + timedelta(minutes=minutes * n)).isoformat(" ", "minutes"),
            "kw": kw,
            "minutes": minutes,
            **columns,
        }
        for n, kw in enumerate(values)
    ]


def total(rows, column="amount", **where):
    return sum((Decimal(r[column]) for r in rows if where.items() <= r.items()), Decimal(0))


def charged(ledger, kind, **where):
    return total(ledger.report("charges"), kind=kind, **where)


def findings(ledger, code):
    return [row["message"] for row in ledger.report("findings") if row["code"] == code]


def loads(ledger, location=None):
    """Each complete hour's kW by its UTC start."""
    rows = ledger.report("load", where={"location": location} if location else {})
    return {row["start"]: row["kw"] for row in rows}


def results(test="T", **kw):
    return [
        {"test": test, "registration": name, "reduction_kw": value} for name, value in kw.items()
    ]
