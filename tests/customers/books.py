"""Two locations of 0.5 MW behind 1 MW at $200, so each is worth $100 a day and $36,600 a year.

In the test, Kiln is 0.25 MW short. That costs 0.25 x $240 x 366 = $21,960, and all of it is Kiln's.
"""

from tests.books import TEST, book, hourly

CONTRACTS = """
    location,customer,share,by_performance,pass_through
    Mill,Paper Co,0.7,yes,
    Kiln,Brick Co,0.8,no,0.5
"""
LOCATIONS = "location,registration,plc_kw,target_kw\nMill,A,1000,500\nKiln,A,1000,500"
READINGS = hourly("Mill", "2027-07-14 14:00", 500, 500) + hourly(
    "Kiln", "2027-07-14 14:00", 750, 750
)
KILN, MILL = "payout:2027-28:Alder:Kiln:Brick%20Co", "payout:2027-28:Alder:Mill:Paper%20Co"
BIRCH = {
    "commitments": "resource,seller,zone,product,icap_mw,price\nS,Birch,PECO,capacity_performance,0.5,100",
    "registrations": "registration,resource,method\nB,S,FSL",
}
MOVE = """
    location,registration,plc_kw,target_kw,from,to
    Kiln,A,1000,500,,2027-11-30
    Kiln,B,1000,500,2027-12-01,
"""


def plants(**tables):
    usual = {"locations": LOCATIONS, "contracts": CONTRACTS, "tests": TEST, "meter": READINGS}
    return book(**{name: table for name, table in (usual | tables).items() if table})


def paid(ledger, column="amount", **options):
    return {row["location"]: row[column] for row in ledger.report("payouts", **options)}


def lines(ledger, month, report="payout-statement", by="customer"):
    rows = ledger.report(report, where={"month": month})
    return {(row[by], row["line"]): row["amount"] for row in rows}
