"""A seller sees what is its own as the ledger stands now, at any position and by any route."""

import re
from datetime import date, timedelta

import pytest
from fastapi.testclient import TestClient

from commands.internal import InternalLedger
from commands.service.access import Role
from commands.service.app import create_app
from drledger import File
from ledger.facts import TABLES
from projections.reports import REPORTS
from tests.books import files, hourly
from tests.service.test_pages import field

YEARS = ("2026/27", "2027/28")
SECRETS = re.compile(r"(?<![\w.,])(7,?171|8,?383)(?![\w,])|alders-|Quarry")


def location(year, name, registration, plc_kw, **more):
    return {
        "delivery_year": year,
        "location": name,
        "registration": registration,
        "plc_kw": plc_kw,
        "target_kw": 0,
        **more,
    }


def days(name, first, count, kw):
    starts = (f"{first + timedelta(days=n)} 00:00" for n in range(count))
    return [row for start in starts for row in hourly(name, start, *[kw] * 24)]


def meter(name, rows):
    return File(name, files(meter=rows)[0].content, "meter")


@pytest.fixture
def ledger():
    """Mill passes from Alder to Birch on 1 June. Quarry is Alder's, and is once given to Birch."""
    sellers = (("Alder", "A", "FSL"), ("Birch", "B", "GLD"))
    quarry = location(YEARS[1], "Quarry", "A", 8383)
    with InternalLedger() as ledger:
        ledger.import_book(
            files(
                years=[{"delivery_year": year, "elcc": 1} for year in YEARS],
                zones=[
                    {"delivery_year": y, "zone": "Z", "bra_price": 200, "net_cone": 300}
                    for y in YEARS
                ],
                commitments=[
                    {
                        "delivery_year": y,
                        "resource": r,
                        "seller": s,
                        "zone": "Z",
                        "product": "capacity_performance",
                        "icap_mw": 9,
                        "price": 200,
                    }
                    for y in YEARS
                    for s, r, _ in sellers
                ],
                registrations=[
                    {"delivery_year": y, "registration": r, "resource": r, "method": m}
                    for y in YEARS
                    for _, r, m in sellers
                ],
                locations=[
                    location(YEARS[0], "Mill", "A", 9000),
                    location(YEARS[1], "Mill", "B", 9000, comparison="cbl"),
                    quarry,
                ],
                dispatches="dispatch,zone,start,end\nE,Z,2027-06-03 14:00,2027-06-03 16:00",
                pai="zone,start,end\nZ,2027-06-03 14:00,2027-06-03 16:00",
            )
        )
        may = days("Mill", date(2027, 5, 1), 30, 7171) + days("Quarry", date(2027, 6, 3), 1, 7171)
        ledger.import_book(meter("alders-may.csv", may), reason="alders-reason")
        spanning = days("Mill", date(2027, 5, 31), 1, 7171) + days("Mill", date(2027, 6, 1), 3, 500)
        ledger.import_book(meter("spanning.csv", spanning))
        ledger.import_book(
            files(
                locations=[quarry | {"registration": "B"}],
                comparable_days="location,event_day,comparable_day\nQuarry,2027-06-03,2027-06-02",
            )
        )
        ledger.import_book(
            meter("alders-may-again.csv", hourly("Quarry", "2027-06-04 00:00", 7171))
        )
        ledger.close("2027-09", year=YEARS[1])
        ledger.import_book(files(locations=[quarry]))
        yield ledger


def client(ledger, seller):
    app = create_app(ledger)
    token = app.state.service.access.create_token(seller, Role.SELLER, seller)
    client = TestClient(app, headers={"Authorization": f"Bearer {token}"})
    client.post("/signin", data={"token": token, "csrf": field(client.get("/signin"), "csrf")})
    assert client.get("/log").url.path == "/log"
    return client


def test_no_route_or_report_shows_what_is_now_another_sellers(ledger):
    birch, seen = client(ledger, "Birch"), {}

    def get(path, **query):
        response = birch.get(path, params=query)
        assert response.status_code < 500
        seen[str(response.url)] = response.text
        return response

    head = ledger.position()
    mistaken = next(int(row["position"]) for row in ledger.log() if "again" in row["source"])
    for as_of in (mistaken, head):
        when = {"year": YEARS[1], "as_of": as_of}
        for name in REPORTS:
            rows = get(f"/api/v1/reports/{name}", **when).json().get("rows", [])
            get(f"/reports/{name}", **when)
            for asked in [row["id"] for row in rows if row.get("id")][:2]:
                get("/api/v1/explanation", id=asked, as_of=as_of, format="json")
                get("/explain", id=asked, as_of=as_of)
        for table in TABLES:
            get(f"/api/v1/facts/{table}", as_of=as_of, history=True)
        for path in (
            "/api/v1/events",
            "/api/v1/reports/readings",
            "/api/v1/comparison",
            "/",
            "/log",
        ):
            get(path, as_of=as_of)
        get("/event", name="E", **when)
    for position in range(1, head + 1):
        get(f"/log/{position}")
    assert [(url, found[0]) for url, text in seen.items() if (found := SECRETS.search(text))] == []
    assert any("customer baseline" in text and "withheld" in text for text in seen.values())
    assert get("/api/v1/reports/charges", year=YEARS[1], as_of=mistaken).status_code == 403
    assert get("/api/v1/reports/charges", year=YEARS[1], as_of=mistaken - 3).status_code == 200


def test_a_file_that_spans_a_change_of_hands_is_filed_under_both(ledger):
    parts = [row for row in ledger.log() if row["source"] == "spanning.csv"]
    assert [(row["seller"], row["summary"][:2]) for row in parts] == [
        ("Alder", "24"),
        ("Birch", "72"),
    ]
    alder = client(ledger, "Alder")
    readings = alder.get("/api/v1/reports/readings", params={"limit": 10_000}).json()["rows"]
    assert {row["kw"] for row in readings} == {"7171"}
    assert len(readings) == 31 * 24 + 24 + 1


def test_a_seller_sees_no_utility_account_of_another(ledger):
    ledger.record("utility_meters", {"number": "0099887766", "location": "Quarry"})
    birch = client(ledger, "Birch")
    assert birch.get("/api/v1/facts/utility_meters").json()["rows"] == []
    assert "0099887766" not in birch.get("/api/v1/events").text
