"""Every route of the API, with a request that is in order."""

from tests.books import DEMO

EVERYONE, INSIDERS, OPERATOR = (200, 200, 200), (200, 200, 403), (200, 403, 403)
CREDIT = "overperformance:2027-28:Cedar:Heatwave"
READING = {"table": "meter", "values": {"location": "Mill", "start": "2027-07-14 14:00", "kw": "0"}}
CORRECTION = ("meter.csv", (DEMO / "correction" / "meter.csv").read_bytes())
METER_FILE = ("m.csv", b"start,kW\n2027-07-14 14:00,1\n2027-07-14 15:00,1")
TRIAL = {"dry_run": True}

# What an operator, an auditor and a seller get from each.
MATRIX = {
    ("GET", "/me"): (EVERYONE, {}),
    ("GET", "/reports"): (EVERYONE, {}),
    ("GET", "/reports/{name}"): (EVERYONE, {}),
    ("POST", "/reports/{name}/what-if"): (
        EVERYONE,
        {"files": {"rulebook": ("r.toml", b'extends = "tariff"')}},
    ),
    ("GET", "/comparison"): (EVERYONE, {}),
    ("GET", "/explanation"): (EVERYONE, {"params": {"id": CREDIT}}),
    ("GET", "/events"): (EVERYONE, {}),
    ("GET", "/facts/{table}"): (EVERYONE, {}),
    ("GET", "/diff"): (INSIDERS, {"params": {"from": "0"}}),
    ("GET", "/impact"): (INSIDERS, {"params": {"source": "1"}}),
    ("GET", "/verification"): (INSIDERS, {}),
    ("GET", "/evidence"): (INSIDERS, {"params": {"id": CREDIT}}),
    ("GET", "/export"): (INSIDERS, {}),
    ("GET", "/book"): (INSIDERS, {}),
    ("GET", "/customer-statements"): (EVERYONE, {"params": {"month": "2027-11", "format": "html"}}),
    ("GET", "/starter-book"): (EVERYONE, {"params": {"year": "2027/28"}}),
    ("POST", "/imports"): (OPERATOR, {"files": {"files": CORRECTION}}),
    ("POST", "/meter-files"): (
        OPERATOR,
        {"files": {"file": METER_FILE}, "params": {"location": "Mill"}},
    ),
    ("POST", "/facts"): (OPERATOR, {"json": READING}),
    ("POST", "/amendments"): (
        OPERATOR,
        {"json": {"table": "locations", "values": {"location": "Mill", "plc_kw": "1"}} | TRIAL},
    ),
    ("POST", "/reversals"): (OPERATOR, {"json": {"position": "last", "reason": "r"} | TRIAL}),
    ("POST", "/voids"): (
        OPERATOR,
        {"json": {"table": "tests", "key": {"test": "T-Alder"}, "reason": "r"} | TRIAL},
    ),
    ("POST", "/closings"): (OPERATOR, {"json": {"month": "2027-12"}}),
    ("POST", "/adoptions"): (OPERATOR, {"json": {"toml": "non_pai_share = 0.1"}}),
    ("POST", "/marks"): (
        OPERATOR,
        {
            "json": {
                "stance": "disputed",
                "month": "2027-10",
                "account": "Alder",
                "kind": "pai",
                "reason": "r",
            }
        },
    ),
    ("POST", "/replays"): (OPERATOR, {}),
    ("POST", "/restorations"): ((422, 403, 403), {"files": {"file": METER_FILE}}),
}
