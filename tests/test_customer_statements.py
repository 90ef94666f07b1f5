"""Customers' statements: what they say, what they keep back, and how they are written."""

import html
import io
import re
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from python_calamine import CalamineWorkbook

from commands.internal import InternalLedger
from commands.service.access import Role
from commands.service.app import create_app
from commands.statements import files
from commands.statements.load_chart import columns
from drledger import Refused
from tests.books import DISPATCH, FIVE, PAI, TEST, book, hourly
from tests.books import files as files_of
from tests.customers.books import plants

# Mill and Kiln share a registration and 1 MW at $200, so each is worth 0.5 x 200 x 366 = $36,600.
# In E each owes 500 kW for two hours. Mill gives 1,000 - 750 = 250 kW, so its performance is 50%,
# and it alone bears the charge of 0.5 MWh x $3,660 = $1,830. Kiln gives its 500 kW.
# Paper Co: 0.8 x 36,600 x 0.5 - 0.5 x 1,830 = $13,725, or $37.50 a day.
# Brick Co, at its own price: 0.5 x (0.5 x 100 x 366) = $9,150, or $25 a day.
TABLES = {
    "registrations": "registration,resource,method\nPlants,R,FSL",
    "locations": "location,registration,plc_kw,target_kw\nMill,Plants,1000,500\nKiln,Plants,777,277",
    "contracts": """location,customer,share,price,by_performance,pass_through
        Mill,Paper Co,0.8,,yes,0.5
        Kiln,Brick Co,0.5,100,no,0""",
    "dispatches": DISPATCH,
    "pai": PAI,
    "meter": hourly("Mill", "2027-07-14 13:00", 900, 750, 750)
    + hourly("Kiln", "2027-07-14 14:00", 277, 277),
}


@pytest.fixture
def ledger():
    with InternalLedger() as ledger:
        yield ledger


@pytest.fixture
def july(ledger):
    ledger.import_book(book(**TABLES), reason="a secret reason")
    ledger.close("2027-07")
    return ledger


def said(ledger, month, customer):
    """The words of a statement."""
    [file] = ledger.customer_statements(month, customer=customer, format="html")
    body = file.content.decode().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def part(ledger, month, customer="Paper Co"):
    [statement] = ledger.statements(month, customer=customer)
    return statement.locations[0]


def sheets(file):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def test_the_arithmetic_leads_from_the_value_to_the_issued_line(july):
    assert [(step.what, step.amount) for step in part(july, "2027-07").steps] == [
        ("The location's value for the year", 36_600),
        ("Your share", 29_280),
        ("Less for performance", -14_640),
        ("Less charges passed through", -915),
        ("Your payout for the year", 13_725),
        ("Earned by 31 Jul 2027", Decimal("37.50") * 61),
        ("Less earned by 30 Jun 2027", Decimal("-37.50") * 30),
        ("Payout for July 2027", Decimal("37.50") * 31),
    ]
    text = said(july, "2027-07", "Paper Co")
    assert "Due to you from Alder $1,162.50" in text
    assert "Alder's own bookkeeping" in text


def test_a_customer_sees_nothing_of_another_or_of_the_sellers_margin(july):
    [workbook] = july.customer_statements("2027-07", customer="Brick Co", format="xlsx")
    for text in (said(july, "2027-07", "Brick Co"), str(sheets(workbook))):
        assert "$100.00 per MW-day" in text
        for secret in ("Paper", "Mill", "Plants", "$200", "1,830", "charges", "secret", ".csv"):
            assert secret not in text


def test_a_correction_leaves_the_old_statement_and_is_explained_on_the_next(july):
    issued = [*july.customer_statements("2027-07")]
    july.record("meter", {"location": "Mill", "start": "2027-07-14 14:00", "kw": "1000"})
    july.close("2027-08")
    assert [*july.customer_statements("2027-07")] == issued
    # 0.8 x 36,600 x 0.25 - 0.5 x 0.75 x 3,660 = $5,947.50, or $16.25 a day.
    august = part(july, "2027-08")
    assert (august.current, august.for_earlier_months) == (16.25 * 31, (16.25 - 37.5) * 61)
    assert august.causes[0].what == "Dispatch E of 14 Jul 2027: meter readings were corrected."
    assert [day.sitting for day in august.days] == [august.causes[0].sitting]
    assert [cause[1:3] for cause in august.causes[1:]] == [
        ("50%", "25%"),
        ("$1,830.00", "$2,745.00"),
        ("$13,725.00", "$5,947.50"),
    ]
    assert "Owed back by you to Alder $792.50" in said(july, "2027-08", "Paper Co")


def test_new_terms_a_new_commitment_and_a_new_event_are_each_named(july):
    july.amend("contracts", {"location": "Mill", "share": "0.9"})
    july.amend("commitments", {"resource": "R", "icap_mw": "0.8"})
    late = {"dispatch": "F", "zone": "PECO", "start": "2027-08-03 14:00", "end": "2027-08-03 15:00"}
    july.record("dispatches", late)
    july.close("2027-08")
    text = said(july, "2027-08", "Paper Co")
    assert "Your contract changed: your share. 80% 90%" in text
    assert "all locations share, changed. 500 kW, 1 Jun 2027 to 31 May 2028 400 kW," in text
    assert "Dispatch F of 3 Aug 2027 is new." in text
    assert "Meter data is missing for 1 of 1 hour." in text
    assert "There is no meter data to chart" in text


def test_of_a_location_that_changed_hands_each_customer_sees_only_its_own(july):
    july.amend("contracts", {"location": "Mill", "customer": "Pulp Co", "share": "0.6"})
    july.close("2027-08")
    lost, gained = (said(july, "2027-08", name) for name in ("Paper Co", "Pulp Co"))
    assert "Owed back by you to Alder $2,287.50" in lost  # 61 x 37.50
    assert not re.search("Pulp|60%|kWh", lost)
    assert "Catch-up for earlier months $1,677.50" in gained  # 61 x (10,980 - 915) / 366
    assert not re.search("Paper|80%|2,287", gained)


def test_the_floor_at_zero_is_shown(ledger):
    contracts = "location,customer,share,pass_through\nMill,Paper Co,0.01,1"
    ledger.import_book(book(**TABLES | {"contracts": contracts}))
    ledger.close("2027-06")
    amounts = [step.amount for step in part(ledger, "2027-06").steps]
    assert amounts == [36_600, 366, -1_830, 1_830 - 366, 0, 0]


def test_an_hour_without_data_is_marked_and_never_drawn_as_no_load(july):
    [day] = part(july, "2027-07").days
    assert [(one.kind, one.load_kw) for one in columns(day)[12:17]] == [
        ("missing", None),
        ("aside", 900),
        ("short", 750),
        ("short", 750),
        ("missing", None),
    ]
    [file] = july.customer_statements("2027-07", customer="Paper Co", format="xlsx")
    hours = {row[0]: row[1:] for row in sheets(file)["Load"]}
    assert hours["12:00 EDT"] == ["", "", "", "", "", 1000, "", "", "", "missing"]
    assert hours["14:00 EDT"] == ["", 750, "", 500, "", 1000, 60, 500, 250, ""]
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(io.BytesIO(file.content)).namelist()


def test_a_guaranteed_drop_is_drawn_from_its_comparison_load_on_a_day_of_25_hours(ledger):
    day = "2027-11-07 14:00"
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,GLD",
            locations="location,registration,plc_kw,target_kw,loss_factor,meter_scale\n"
            "A,A,3000,1000,1.1,2",
            contracts="location,customer,share\nA,Paper Co,1",
            dispatches=f"dispatch,zone,start,end\nE,PECO,{day},2027-11-07 15:00",
            meter=hourly("A", day, 400, kind="load") + hourly("A", day, 2000, kind="comparison"),
        )
    )
    ledger.close("2027-11")
    [drawn] = part(ledger, "2027-11").days
    [hour] = drawn.sitting.hours
    assert len(drawn.loads_kw) == 25
    assert hour.load_kw == drawn.loads_kw[hour.start] == 880  # 400 x 2 x 1.1
    assert hour.target_kw == min(hour.comparison_kw, 3000) - 1000
    assert hour.delivered_kw - hour.owed_kw == hour.target_kw - hour.load_kw


def test_a_retest_is_shown_beside_the_test_that_it_replaced(ledger):
    passing = [row for name in "BCDE" for row in hourly(name, "2027-07-14 14:00", 0, 0)]
    ledger.import_book(
        book(
            **FIVE,
            contracts="location,customer,share,by_performance\nA,Paper Co,1,yes",
            tests=TEST,
            retests="retest,test,run_by,registrations,start,elected_at,similar_weather\n"
            "U,T,seller,A,2027-07-21 14:00,2027-07-15 09:00,yes",
            meter=passing
            + hourly("A", "2027-07-14 14:00", 600, 600)
            + hourly("A", "2027-07-21 14:00", 100, 300),
        )
    )
    ledger.close("2027-07")
    test, retest = part(ledger, "2027-07").sittings
    assert (test.stands, [hour.delivered_kw for hour in test.hours]) == (False, [400, 400])
    assert (retest.stands, [hour.delivered_kw for hour in retest.hours]) == (True, [900, 700])
    assert "so you keep 80% of your share" in said(ledger, "2027-07", "Paper Co")


def test_load_after_a_location_went_to_another_seller_is_not_shown(ledger):
    ledger.import_book(
        book(
            commitments="resource,seller,zone,product,icap_mw,price\n"
            "R,Alder,PECO,capacity_performance,1,200\nS,Birch,PECO,capacity_performance,1,200",
            registrations="registration,resource,method\nA,R,FSL\nB,S,FSL",
            locations="location,registration,plc_kw,target_kw,from,to\n"
            "A,A,1000,0,,2027-07-14\nA,B,1000,0,2027-07-15,",
            contracts="location,seller,customer,share\nA,Alder,Paper Co,1",
            dispatches="dispatch,zone,start,end\nE,PECO,2027-07-14 21:00,2027-07-15 01:00",
            meter=hourly("A", "2027-07-14 21:00", 1, 2, 3, 444, 555),
        )
    )
    ledger.close("2027-07")
    [day] = part(ledger, "2027-07").days
    shown = {*day.loads_kw.values(), *(hour.load_kw for hour in day.sitting.hours)}
    assert shown - {None} == {1, 2, 3}


def test_a_month_without_statements_says_why(july):
    with pytest.raises(Refused, match=r"not closed.*2027-06 to 2027-07 for 2027/28"):
        july.customer_statements("2027-08")
    with pytest.raises(Refused, match=r"Did you mean Paper Co\?"):
        july.customer_statements("2027-07", customer="paper co.")
    with pytest.raises(Refused, match="only the statements of its own"):
        july.of("birch", "Birch").customer_statements("2027-07", seller="Alder")
    with pytest.raises(Refused, match=r"no seller Birch when 2027-07 was closed\.$"):
        july.of("birch", "Birch").customer_statements("2027-07", customer="Paper Co")


def test_months_that_an_earlier_release_closed_have_none_and_are_caught_up_on_the_next(ledger):
    with (Path(__file__).parent / "compatibility/format-1/ledger.jsonl").open("rb") as export:
        ledger.restore(export)
    with pytest.raises(Refused, match="closed by an earlier release"):
        ledger.customer_statements("2027-11")
    location = ledger.facts("locations", year="2027/28")[0]["location"]
    terms = {"delivery_year": "2027/28", "location": location, "customer": "Paper Co", "share": "1"}
    ledger.record("contracts", terms)
    ledger.close("2027-12", year="2027/28")
    assert "closed before payouts were issued" in said(ledger, "2027-12", "Paper Co")


def test_any_name_stays_text_and_has_a_file_of_its_own_in_the_folder(ledger, cli):
    names = ["../../x", "..", "CON", "con", "=1+1", "<b>é", "東京" * 40]
    rows = [{"location": f"L{n}", "customer": name, "share": 1} for n, name in enumerate(names)]
    places = "".join(f"\n{row['location']},A,100,0" for row in rows)
    ledger.import_book(
        book(locations=f"location,registration,plc_kw,target_kw{places}", contracts=rows)
    )
    ledger.close("2027-06")
    assert "Wrote 7 statements to statements-2027-06." in cli("statements 2027-06").out
    written = [path.name for path in Path("statements-2027-06").iterdir()]
    assert len({name.casefold() for name in written}) == 14
    assert all(re.fullmatch(r"2027-06_[\w-]{,70}\.(html|xlsx)", name) for name in written)
    assert "To <b>é From" in said(ledger, "2027-06", "<b>é")
    [file] = ledger.customer_statements("2027-06", customer="=1+1", format="xlsx")
    assert sheets(file)["Statement"][1][0] == "To: =1+1"


def test_nothing_is_overwritten_or_left_half_written(july, cli, monkeypatch):
    cli("statements 2027-07 --format html")
    assert "statements-2027-07.2" in cli("statements 2027-07 --format html").out
    assert "already has something" in cli("statements 2027-07 -o statements-2027-07", 1).err

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "as_workbook", full)
    before = {*Path().iterdir()}
    assert "No space left" in cli("statements 2027-07 -o out", 1).err
    assert {*Path().iterdir()} == before


def test_the_service_shows_a_statement_without_inline_style_and_offers_the_files(july):
    july.amend("contracts", {"location": "Kiln", "customer": "東京/Co"})
    july.close("2027-08")
    app = create_app(july)
    token = app.state.service.access.create_token("alder", Role.SELLER, "Alder")
    client = TestClient(app)
    csrf = re.search(r'name="csrf" value="([^"]+)"', client.get("/signin").text)[1]
    client.post("/signin", data={"token": token, "csrf": csrf})
    asked = {"customer": "東京/Co", "month": "2027-08"}
    page = client.get("/customer-statement", params=asked).text
    assert "/static/statement.css" in page
    assert not re.search("<style|style=|<script", page)
    [file] = july.customer_statements("2027-08", customer="東京/Co", format="html")
    saved = client.get("/customer-statement", params=asked | {"format": "html"})
    assert saved.content == file.content
    assert "filename*=UTF-8''2027-08_Alder_%E6%9D%B1" in saved.headers["content-disposition"]
    assert client.get("/customer-statement", params=asked | {"as_of": "9"}).status_code == 404
    archive = client.get("/customer-statements", params={"month": "2027-08"})
    assert len(zipfile.ZipFile(io.BytesIO(archive.content)).namelist()) == 6


def test_a_switched_locations_load_is_drawn_though_its_signal_is_what_counts(ledger):
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,LDLC",
            locations="location,registration,plc_kw,target_kw,participants\nA,A,2000,1,1000",
            contracts="location,customer,share\nA,Paper Co,1",
            dispatches=DISPATCH,
            meter=hourly("A", "2027-07-14 14:00", 700),
        )
    )
    ledger.close("2027-07")
    drawn = columns(part(ledger, "2027-07").days[0])[14:16]
    assert [(one.kind, one.load_kw) for one in drawn] == [("unjudged", 700), ("missing", None)]


def test_an_event_that_is_recorded_late_is_charted_once_even_if_the_payout_stays(july):
    late = {"dispatch": "F", "zone": "PECO", "start": "2027-07-20 14:00", "end": "2027-07-20 15:00"}
    july.record("dispatches", late)
    july.close("2027-09")
    august, september = (part(july, month, "Brick Co") for month in ("2027-08", "2027-09"))
    assert august.for_earlier_months == 0
    assert [day.sitting.curtailment.name for day in august.days] == ["F"]
    assert september.days == []


def test_after_may_only_a_customer_with_an_adjustment_has_a_statement(july):
    july.close("2028-06")
    with pytest.raises(Refused, match="2028-06 is after the end of 2027/28"):
        july.statements("2028-06")
    july.amend("contracts", {"location": "Kiln", "share": "0.6"})
    july.close("2028-07")
    # A tenth more of 0.5 MW x $100 x 366 days.
    [statement] = july.statements("2028-07")
    assert (statement.customer, statement.amount) == ("Brick Co", 1_830)


def test_hours_without_a_comparison_load_are_not_called_hours_without_meter_data(ledger):
    drop = {"registrations": "registration,resource,method\nPlants,R,GLD"}
    ledger.import_book(book(**TABLES | drop | {"meter": hourly("Mill", "2027-07-14 14:00", 750)}))
    ledger.close("2027-07")
    assert (
        "Meter data is missing for 1 of 2 hours. The comparison load is missing for 1 of 2 hours."
    ) in said(ledger, "2027-07", "Paper Co")


@pytest.mark.parametrize(
    ("table", "row", "cause"),
    [
        ("zones", {"zone": "PECO", "net_cone": "330"}, "PJM's figures for its zone"),
        (
            "pai",
            {"zone": "PECO", "start": "2027-07-14 14:00", "end": "2027-07-14 15:00"},
            "PJM's emergency intervals",
        ),
        (
            "locations",
            {"location": "Kiln", "meter_scale": "0.5"},
            "Its own results did not change",
        ),
    ],
)
def test_a_charge_that_moved_for_no_fault_of_the_location_says_why(july, table, row, cause):
    july.amend(table, row)
    july.close("2027-08")
    assert part(july, "2027-08").causes[0].what.startswith(cause)


def test_a_test_that_no_longer_counts_says_why(ledger):
    ledger.import_book(plants())
    ledger.close("2027-07")
    ledger.import_book(files_of(dispatches=DISPATCH.replace("07-14", "08-03")))
    ledger.close("2027-08")
    assert "since a dispatch has excused the location" in said(ledger, "2027-08", "Brick Co")


def test_a_commitment_that_others_keep_changing_is_shown_as_its_mean(ledger):
    """As each joins, Mill has 1/1, 1/2, 1/3, 1/4 and then 1/5 of 1 MW."""
    joiners = "".join(f"\nJ{day},A,1000,0,2027-06-0{day}" for day in range(2, 6))
    locations = f"location,registration,plc_kw,target_kw,from\nMill,A,1000,0,{joiners}"
    ledger.import_book(
        book(locations=locations, contracts="location,customer,share\nMill,Paper Co,1")
    )
    ledger.close("2027-06")
    # 25/12 + 362/5 = 74.48333 MW-days in 366 days, at $200.
    value = part(ledger, "2027-06").steps[0]
    assert value.how.split()[:5] == ["0.2035064", "MW", "committed", "on", "average"]
    assert value.amount == Decimal("14896.67")
