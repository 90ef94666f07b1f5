"""The overview, the list of events and an event's page say the answer first."""

import html
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from fastapi.testclient import TestClient

from commands.internal import InternalLedger
from commands.service.access import Role
from commands.service.app import create_app
from tests.books import BASE, DISPATCH, PAI, TEST, book, files, hourly, results
from tests.service.test_pages import field, signed_in

NOON = "2027-07-14 14:00"


@pytest.fixture
def ledger():
    with InternalLedger() as opened:
        yield opened


@pytest.fixture
def visit(ledger):
    app = create_app(ledger)

    def signed(role=Role.OPERATOR):
        token, client = app.state.service.access.create_token(str(role), role), TestClient(app)
        form = client.get("/signin")
        client.post(form.url, data={"csrf": field(form, "csrf"), "token": token})
        return client

    return signed


def said(page):
    assert page.status_code == 200, page.text
    main = page.text.partition("<main")[2]
    return " ".join(html.unescape(re.sub("</?(a|strong)( [^>]*)?>", "", main)).split())


def words(page):
    return " ".join(re.sub("<[^>]*>", " ", said(page)).split())


def link(page, text):
    return html.unescape(re.search(f'href="([^"]*)"[^>]*>\\s*{text}\\s*<', page.text)[1])


def prefilled(page, text):
    address = urlsplit(link(page, text))
    return address.path, dict(parse_qsl(address.query))


def test_the_overview_leads_with_the_years_money_and_its_chart_agrees(ledger, visit):
    contracts = "location,customer,share\nA,Acme,0.5"
    meter = hourly("A", NOON, 500, 500)
    ledger.import_book(book(dispatches=DISPATCH, pai=PAI, meter=meter, contracts=contracts))
    ledger.close("2027-10")
    page = visit().get("/")
    # Revenue is $200 x 366 days, of which 153 are closed. Half goes to the customer.
    # 1 MWh short at $3,660 is due in 8 instalments from October.
    for tile in (
        "Revenue $73,200.00 $30,600.00 issued",
        "net of credits $3,660.00 $457.50 issued",
        "Payouts to customers $36,600.00 $15,300.00 issued",
        "Net $32,940.00 $14,842.50 issued",
        "PAI $3,660.00 $457.50 $3,202.50",
        "PAI, by 2028-05: $3,660.00",
    ):
        assert tile in words(page)
    assert "stop-loss" not in words(page)


def test_what_to_do_comes_by_deadline_and_dollars_each_with_its_form(ledger, visit):
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace(",1,200", ",5,200"),
            locations=BASE["locations"] + "\nB & C,A,0,0",
            contracts="location,customer,share\nA,Acme,0.5",
            tests=TEST,
            test_results=results(A=0),
        )
    )
    page = visit().get("/?on=2027-08-20")
    # The deficiency is 4 MW x $240 x 366 days, and the retest could save 1 MW of the same.
    titles = re.findall("<strong>(.*?)</strong>", page.text)
    assert titles[:2] == ["Register 4,000 kW more for R", "Retest PECO Capacity performance"]
    assert "drledger " not in words(page)
    assert prefilled(page, "Add a location") == (
        "/record/locations",
        {"registration": "A", "from": "2027-08-20"},
    )
    assert (
        prefilled(page, "Record the retest")[1].items()
        >= {
            "test": "T",
            "run_by": "pjm",
            "registrations": "A",
        }.items()
    )
    assert prefilled(page, "Record a contract")[1] == {"location": "B & C"}
    assert prefilled(page, "Preview the close") == ("/close", {"month": "2027-07"})
    assert "/record" not in visit(Role.AUDITOR).get("/?on=2027-08-20").text


def test_a_market_lists_its_sellers_and_a_sellers_token_shows_its_own_year(service):
    market = words(signed_in(service, "audrey")[1])
    assert "for 3 sellers" in market
    own = words(signed_in(service, "cedar")[1])
    # 15 MW x 0.92 x $333.34 x 366 days.
    assert "for Cedar. Revenue $1,683,633.67" in own


def test_a_failed_tests_page_says_so_with_its_cost_and_the_retest_to_ask_for(ledger, visit):
    locations = "location,registration,plc_kw,target_kw\nN/1,A,600,0\nS,A,400,0"
    meter = hourly("N/1", NOON, 100, 100) + hourly("S", NOON, 300, 300)
    ledger.import_book(book(tests=TEST, locations=locations, meter=meter))
    client = visit()
    assert "T failed test" in words(client.get("/events"))
    page = client.get("/event?name=T&on=2027-07-20")
    # 0.4 MW x $240 x 366 days, borne 3 to 1.
    assert "Test of Alder: failed. It costs $35,136.00." in words(page)
    assert prefilled(page, "Record the retest")[1]["test"] == "T"
    assert "S 600 800 200 $26,352.00 N/1 200 1,200 1,000 $8,784.00" in words(page)
    assert link(page, "N/1") == "/locations/N%2F1"
    found = words(client.get("/event?name=T&account=Alder&find=n/"))
    assert "$8,784.00" in found
    assert "$26,352.00" not in found


def test_a_guaranteed_load_drop_that_fell_short_is_drawn_as_short(ledger, visit):
    """Its load is far under the peak less the commitment, but only 200 kW under the comparison."""
    meter = hourly("A", NOON, 500, 500) + hourly("A", NOON, 700, 1500, kind="comparison")
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,GLD",
            locations="location,registration,plc_kw,target_kw\nA,A,5000,1000",
            dispatches=DISPATCH,
            meter=meter,
        )
    )
    client = visit()
    page = client.get(link(client.get("/event?name=E"), "A"))
    assert re.findall('<rect class="([^"]*)"', page.text) == ["short", "met"] * 2
    assert '<polyline class="comparison"' in page.text
    assert "fell short in 1 of 2 assessed hours, by 800 kWh" in words(page)


def test_one_locations_missing_hour_leaves_the_rest_drawn_and_is_named(ledger, visit):
    locations = "location,registration,plc_kw,target_kw\nNorth,A,600,0\nSouth,A,400,0"
    meter = hourly("North", NOON, 50, 50) + hourly("South", NOON, 0)
    ledger.import_book(book(dispatches=DISPATCH, locations=locations, meter=meter))
    page = visit().get("/event?name=E&registration=A")
    assert re.findall('<rect class="([^"]*)"', page.text) == ["short", "short partial"] * 2
    assert "50 kW; 450 kW short; no data for South" in words(page)
    [_, second] = ledger.report("hours")
    assert (second["load_kw"], second["known_load_kw"]) == (None, "50")


def test_an_event_with_nothing_to_measure_still_has_a_page(ledger, visit):
    ledger.import_book(book(tests=TEST, dispatches=DISPATCH.replace("E,", "T,")))
    ledger.import_book(files(retests="retest,test,run_by,registrations\nX,T,pjm,A"))
    client = visit()
    assert "Test of Alder: excused." in words(client.get("/event?name=T&type=test"))
    assert "Dispatch of Alder: no data yet." in words(client.get("/event?name=T&type=dispatch"))
    assert "Retest of Alder: not scheduled." in words(client.get("/event?name=X"))
    assert client.get("/event?name=Y").status_code == 404


def test_the_hours_of_a_pai_are_marked(ledger, visit):
    """Rows that overlap cover 15:10 to 15:40, and the dispatch ends at 15:32."""
    pai = "zone,start,end\nPECO,2027-07-14 15:10,2027-07-14 15:30\n"
    pai += "PECO,2027-07-14 15:20,2027-07-14 15:40"
    dispatches = DISPATCH.replace("16:00", "15:32")
    ledger.import_book(book(dispatches=dispatches, pai=pai, meter=hourly("A", NOON, 0, 0)))
    assert [row["pai_minutes"] for row in ledger.report("hours")] == [None, "22"]
    assert visit().get("/event?name=E&registration=A").text.count('<polyline class="pai"') == 2


def test_a_months_page_gives_the_journals_of_that_month_alone(ledger, visit):
    ledger.import_book(book(tests=TEST, test_results=results(A=0)))
    ledger.close("2027-11")
    client = visit()
    page = client.get("/statements?month=2027-11")
    for text in (r"Journal \(CSV\)", r"Revenue and payouts journal \(CSV\)"):
        rows = client.get(link(page, text)).text.splitlines()[1:]
        assert {row.partition(",")[0] for row in rows} == {"2027-11-30"}


def test_advice_doubts_a_second_retest_by_pjm_after_one_that_did_not_count(ledger, visit):
    retests = "retest,test,run_by,registrations,start,elected_at\n"
    retests += "X,T,pjm,A,2027-07-21 14:00,2027-07-15 09:00"
    ledger.import_book(book(tests=TEST, test_results=results(A=0), retests=retests))
    assert "PJM may refuse to hold another" in words(visit().get("/?on=2027-08-02"))
