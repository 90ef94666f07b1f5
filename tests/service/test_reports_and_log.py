"""The pages of reports, statements and the log, as an analyst reads them."""

import html
import re
from dataclasses import replace

import pytest

from commands.internal import InternalLedger
from projections.readmodels.size import Size
from projections.reports import REPORTS
from tests.books import DEMO, files
from tests.service.conftest import Service
from tests.service.test_pages import signed_in

ODD = "a/b?c#d%20<i>é"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo, closed to November, and then corrected. No test writes to it."""
    with InternalLedger(tmp_path_factory.mktemp("pages") / "ledger.db") as ledger:
        service = Service(ledger)
        ledger.import_book(DEMO / "correction", reason="multiplier")
        ledger.record("meter", {"location": "Mill", "start": "2027-07-31 23:00", "kw": "77"})
        odd = {"location": ODD, "registration": "Waterworks", "plc_kw": 10, "target_kw": 10}
        ledger.import_book(files(locations=[odd]))
        ledger.import_book(files(locations=[odd | {"plc_kw": 12, "target_kw": 12}]), reason="typo")
        bill = {"month": "2027-11", "account": "Alder", "kind": "test_failure", "amount": "1"}
        ledger.import_book(files(bills=[bill]))
        service.as_ = {name: signed_in(service, name, "/reports")[0] for name in service.tokens}
        yield service


def text(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def table(page, part="tbody", number=0):
    """The cells of a table's part, as text."""
    body = re.findall(f"<{part}>(.*?)</{part}>", page.text, re.DOTALL)[number]
    rows = re.findall("<tr>(.*?)</tr>", body, re.DOTALL)
    return [[*map(text, re.findall("<t[dh].*?</t[dh]>", row, re.DOTALL))] for row in rows]


def reason(page):
    return text(re.search('<p class="empty">.*?</p>', page.text, re.DOTALL)[0])


def position_of(demo, why):
    return next(row["position"] for row in demo.ledger.log() if row["reason"] == why)


def test_figures_sort_by_size_and_blanks_come_last_either_way(demo):
    get = demo.as_["audrey"].get
    page = get("/reports/locations?sort=shortfall_kwh")
    assert [row[-1] for row in table(page)][-3:] == ["6,000", "36,000", "50,000"]
    assert 'aria-sort="ascending"' in page.text
    for order, names in (("test", ["T-Alder", "T-Birch"]), ("-test", ["T-Birch", "T-Alder"])):
        assert [row[4] for row in table(get(f"/reports/tests?sort={order}"))] == [*names, *[""] * 3]


def test_totals_cover_the_filtered_rows_and_never_a_rate_or_a_balance(demo):
    get = demo.as_["audrey"].get
    [total] = table(get("/reports/locations?account=Birch&event=Heatwave"), "tfoot")
    assert total[-3:] == [f"{120_000 + 60_000:,}", f"{84_000 + 54_000:,}", f"{36_000 + 6_000:,}"]
    page = get("/reports/stop-loss")
    sums = zip(*table(page, "thead"), *table(page, "tfoot"), strict=True)
    assert [heading for heading, total in sums if "$" in total] == ["Charged", "Waived"]
    assert "<tfoot>" not in get("/reports/coverage?location=Mill").text


def test_a_total_is_of_all_the_pages(demo):
    page = demo.as_["audrey"].get("/reports/daily?account=Alder&page=2")
    # 23 MW x $400.008 x 366 days
    assert table(page, "tfoot")[0][-1] == "$3,367,267.34"
    assert len(table(page)) == 100


def test_charges_say_what_they_are_for_and_a_test_leads_to_its_own(demo):
    get = demo.as_["audrey"].get
    accounts = [row[0] for row in table(get("/reports/charges"))]
    assert accounts.index("Cedar") < accounts.index("North") < accounts.index("bonus-pool")
    [row] = table(get("/reports/charges?event=T-Alder"))
    assert row[:3] == ["Alder", "Test failed or not held: PECO · Capacity performance", "T-Alder"]


def test_a_download_has_the_filtered_rows_and_the_reports_own_columns(demo):
    address = "/reports/charges?event=Heatwave&account=Birch&sort=-amount&format=csv"
    head, *lines = demo.as_["audrey"].get(address).text.splitlines()
    assert head == "account,kind,zone,product,resource,dispatch,amount,id"
    assert [line.split(",")[1] for line in lines] == ["pai", "non_pai"]


@pytest.mark.parametrize("report", ["readings", "load"])
def test_meter_data_asks_for_a_location_and_is_found_by_its_eastern_day(demo, report):
    get = demo.as_["audrey"].get
    assert reason(get(f"/reports/{report}")).startswith("Choose a location and a day")
    # 23:00 EDT on July 31 is August 1 in UTC.
    [row] = table(get(f"/reports/{report}?location=Mill&day=2027-07-31"))
    assert ("2027-07-31 23:00 EDT" in row, row[-1]) == (True, "77")
    assert "for Mill in 2027-08" in reason(get(f"/reports/{report}?location=Mill&month=2027-08"))
    assert "Write it like 2027-07-14" in get(f"/reports/{report}?day=31/7").text
    assert table(get(f"/reports/{report}?all=1"))


def test_one_seller_with_many_locations_is_asked_to_narrow_a_slow_report(demo, monkeypatch):
    monkeypatch.setattr(InternalLedger, "size", lambda *_: Size(resources=8, locations=2_000))
    get = demo.as_["audrey"].get
    assert "Narrow it by location" in reason(get("/reports/add-backs?account=Birch"))
    whole, narrowed = (table(get(f"/reports/add-backs?{q}")) for q in ("all=1", "location=Foundry"))
    assert narrowed == [row for row in whole if row[3] == "Foundry"] != []
    assert table(get("/rulebooks"), "thead") == [["Seller", "pjm-2026"]]


def test_a_years_size_is_of_its_standing_rows(demo):
    # The book's six and one more, which was recorded twice. Cedar has Quarry and Waterworks too.
    assert demo.ledger.size("2027/28").locations == 6 + 1
    assert demo.ledger.size("2027/28", seller="Cedar").locations == 2 + 1


def test_a_report_with_no_place_among_the_questions_is_still_listed(demo, monkeypatch):
    monkeypatch.setitem(REPORTS, "new", replace(REPORTS["revenue"], name="new"))
    listed = re.findall('href="/reports/([^"]*)"', demo.as_["cedar"].get("/reports").text)
    assert sorted(listed) == sorted(REPORTS)


def test_only_an_operator_is_offered_to_mark_a_difference_or_undo_a_command(demo):
    position = position_of(demo, "typo")
    for path, link in (
        ("/reports/reconciliation", "/mark?month=2027-11&amp;account=Alder&amp;kind=test_failure"),
        (f"/log/{position}", f"/undo?position={position}"),
    ):
        assert [link in demo.as_[name].get(path).text for name in ("olive", "audrey")] == [1, 0]


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("/statements?as_of=BOOK", "no month of 2027/28 has been closed"),
        ("/statements?month=2027-06", "No charge or credit was billable"),
        ("/statements?month=2028-01", "2028-01 is not a closed month"),
        ("/statements?account=Aldr", "Did you mean Alder?"),
        ("/reports/reconciliation?as_of=BOOK", "no bill from PJM has been recorded"),
        ("/reports/payouts?as_of=ENROLLED", "no location has a contract"),
        ("/reports/positions?as_of=ENROLLED", "nothing has been dispatched"),
        ("/reports/retests", "No retest has been elected in 2027/28. An operator can record"),
        ("/reports/positions?event=Heatwav", "Did you mean Heatwave?"),
        ("/reports/locations?location=Mill&event=Heatwave", "No row has location Mill and event"),
        ("/log?text=nowhere", "No event matches"),
    ],
)
def test_an_empty_page_says_the_true_reason(demo, address, said):
    log = demo.ledger.log()
    book = max(int(row["position"]) for row in log if row["act"] == "1")
    contracts = min(int(row["position"]) for row in log if row["subject"] == "contracts")
    address = address.replace("BOOK", str(book)).replace("ENROLLED", str(contracts - 1))
    assert said in reason(demo.as_["audrey"].get(address))


def test_a_statement_opens_with_what_the_month_earned(demo):
    [row] = table(demo.as_["audrey"].get("/statements?month=2027-11&account=Alder"))
    # 100 MW x 0.92 x $333.34 x 30 days, and 46 MW x $400.008 x 30 days
    assert row[:3] == ["Alder", "$920,018.40", "$552,011.04"]


def test_the_log_has_a_line_for_each_command_and_finds_a_name_inside_a_batch(demo):
    def commands(**query):
        page = demo.as_["audrey"].get("/log", params=query)
        return [*map(text, re.findall("<strong>.*?</strong>", page.text))]

    # The book, the close, two of readings, two of a location, and the bill.
    assert len(commands()) == 7
    assert commands(table="close") == ["Closed 2027-06 to 2027-11"]
    assert len(commands(text=ODD)) == 2
    assert len(commands(text="Quarry", table="locations")) == 1


def test_a_correction_shows_the_old_value_beside_the_new(demo):
    get = demo.as_["audrey"].get
    [row] = table(get(f"/log/{position_of(demo, 'typo')}"))
    assert (ODD in row, row.count("10 12"), row[-1]) == (True, 2, "corrected")
    readings = table(get(f"/log/{position_of(demo, 'multiplier')}"), number=1)
    assert [row[-2:] for row in readings] == [["40000", "25000"], ["60000", "25000"]]


def test_a_seller_opens_its_own_payouts_and_no_other_event_of_a_close(demo):
    close = [row for row in demo.ledger.log() if row["subject"] == "2027-11"]
    pages = {row["seller"]: demo.as_["cedar"].get(f"/log/{row['position']}") for row in close}
    assert [seller for seller, page in pages.items() if page.status_code == 200] == ["Cedar"]
    assert {row[2] for row in table(pages["Cedar"])} == {"Quarry", "Waterworks"}
    assert "Alder" not in pages["Cedar"].text
    assert "Event" not in text(demo.as_["cedar"].get("/log?text=Mill").text).split("Show")[-1]


def test_a_report_says_that_its_month_is_still_open_and_can_show_all_its_columns(demo):
    get = demo.as_["audrey"].get
    assert reason(get("/reports/earnings?month=2028-02")).startswith("2028-02 is not closed")
    assert "Failed locations" not in get("/reports/tests").text
    assert "Mill" in table(get("/reports/tests?wide=1&account=Alder"))[0]


def test_the_log_finds_a_customers_contracts(demo):
    assert "No event matches" not in demo.as_["audrey"].get("/log?text=Paper Co").text
