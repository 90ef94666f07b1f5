"""The analyst's year and the auditor's journey, in real Chromium."""

import io
import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.books import DEMO
from tests.service.chromium import browsing

KILN = "Kiln 2/%2F"
"""A name that an address could trip on."""
PORTFOLIO = {
    "years": [{"delivery_year": "2027/28", "elcc": 1}],
    "zones": [{"zone": "PECO", "bra_price": 200, "net_cone": 300}],
    "commitments": [
        {
            "resource": "R",
            "seller": "Alder",
            "zone": "PECO",
            "product": "capacity_performance",
            "icap_mw": 1,
            "price": 200,
        }
    ],
    "registrations": [{"registration": name, "resource": "R", "method": "FSL"} for name in "AB"],
    "locations": [
        {"location": "Mill", "registration": "A", "plc_kw": 1000, "target_kw": 200},
        {"location": KILN, "registration": "B", "plc_kw": 400, "target_kw": 200},
    ],
    "contracts": [
        {"location": "Mill", "customer": "Paper Co", "share": 0.5},
        {"location": KILN, "customer": "Brick Co", "share": 1, "pass_through": 0.5},
    ],
}


@pytest.fixture
def analyst(tmp_path):
    with browsing(tmp_path, "operator") as page:
        yield page


@pytest.fixture
def auditor(ledger, tmp_path):
    ledger.import_book(DEMO / "book")
    ledger.close("2027-10")
    with browsing(tmp_path, "auditor") as page:
        yield page


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, fields):
    for label, value in fields.items():
        field = page.get_by_label(label, exact=True)
        is_choice = field.evaluate("field => field.tagName") == "SELECT"
        (field.select_option if is_choice else field.fill)(value)


def preview(page):
    page.get_by_role("button", name="Preview").click()
    return page.get_by_role("status")


def confirm(page, button="Confirm and record"):
    page.get_by_role("button", name=button).click()
    expect(page.get_by_role("status")).to_contain_text("Recorded")


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return load_workbook(io.BytesIO(Path(download.value.path()).read_bytes()))


def upload_book(page, book):
    book.save("book.xlsx")
    page.locator("[name=file]").set_input_files("book.xlsx")
    preview(page)
    confirm(page)


def july(name, usual_kw, curtailed_kw):
    """A utility's file, which does not say its unit. Load is down from 14:00 to 16:00 on two days."""
    starts = (datetime(2027, 7, 1) + timedelta(hours=n) for n in range(31 * 24))
    lines = (
        f"{start:%Y-%m-%d %H:%M},{curtailed_kw.get(start.day, usual_kw) if start.hour in (14, 15) else usual_kw + start.hour}"
        for start in starts
    )
    content = "\n".join(["Interval start,Usage", *lines]).encode()
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_an_analyst_goes_through_the_year_with_no_terminal(analyst):
    """A kW that is short in the test costs $240 x 366 / 1,000 = $87.84."""
    page, main = analyst, analyst.get_by_role("main")
    page.get_by_label("Template for").select_option("2027/28")
    book = downloaded(page, page.get_by_role("button", name="Download the template"))
    for table, rows in PORTFOLIO.items():
        headings = [cell.value for cell in book[table][1]]
        book[table].delete_rows(2, 100)
        for number, row in enumerate(rows, 2):
            for column, value in row.items():
                book[table].cell(number, headings.index(column) + 1, value)
    follow(page, "upload the book")
    upload_book(page, book)

    follow(page, "Record")
    files = [july("Mill.csv", 900, {14: 200}), july("download.csv", 350, {14: 300, 21: 250})]
    page.locator("[name=file]").set_input_files(files)
    preview(page)
    page.get_by_role("group", name="2 files like").get_by_label("Unit").select_option("kW")
    preview(page)
    page.get_by_role("listitem").filter(has_text="download.csv").get_by_label("Location").fill(KILN)
    preview(page)
    confirm(page)

    follow(page, "Year", "Record the test")
    fill(page, {"Test": "July", "Start": "2027-07-14T14:00"})
    expect(preview(page)).to_contain_text("$8,784.00")
    confirm(page)
    follow(page, "Events", "July")
    expect(main).to_contain_text("failed. It costs $8,784.00")
    page.goto(f"{page.url}&on=2027-07-15")
    follow(page, "Record the retest")
    fill(page, {"Start": "2027-07-21T14:00"})
    expect(preview(page)).to_contain_text("$4,392.00")
    confirm(page)

    follow(page, "Locations", KILN)
    expect(main).to_contain_text("It delivered 75% of what it owed in 1 event, and bears $4,392.00")
    follow(page, "Let it leave")
    fill(page, {"Last day": "2027-11-30"})
    preview(page)
    confirm(page)
    follow(page, "Year")
    expect(main).to_contain_text("200 kW")

    follow(page, "Locations", KILN, "Correct a reading")
    fill(page, {"Start": "2027-07-21T14:00", "kW": "100"})
    preview(page)
    fill(page, {"kW": "200"})
    page.get_by_role("button", name="Confirm and record").click()
    expect(page.get_by_role("alert")).to_contain_text("Nothing was recorded")
    expect(page.get_by_role("status")).to_contain_text("$2,196.00")
    confirm(page)

    follow(page, "Close a month")
    fill(page, {"Month": "2027-07"})
    expect(preview(page)).to_contain_text("$6,200.00")
    confirm(page, "Issue these statements")
    # Kiln is worth $40 on each of 183 days, less half of $2,196: $34 a day.
    follow(page, "Customers", "Brick Co", "Statement for 2027-07")
    expect(page.locator("body")).to_contain_text(re.compile(r"Due to you from Alder\s*\$1,054\.00"))
    expect(page.get_by_role("img", name=f"Hourly load of {KILN}")).to_have_count(2)
    assert "Paper Co" not in page.content()

    page.go_back()
    follow(page, "Record", "Start a year")
    book = downloaded(page, page.get_by_role("link", name="Download next year's book"))
    for cell in (cell for sheet in book for row in sheet.iter_rows() for cell in row):
        if renewed := re.fullmatch(r"RENEW \(was (.*)\)", str(cell.value)):
            cell.value = renewed[1]
    follow(page, "upload the renewed book")
    upload_book(page, book)
    follow(page, "Locations")
    page.get_by_label("Delivery year").select_option("2028/29")
    page.get_by_role("button", name="Show").click()
    # Kiln has left. Mill is worth $160 on each of 365 days, and its customer gets half.
    expect(page.get_by_role("row")).to_have_count(2)
    expect(page.get_by_role("row", name="Mill")).to_contain_text("$29,200.00")


def test_an_auditor_goes_from_a_statement_line_to_the_file_and_back_in_time(auditor, ledger):
    page, before = (
        auditor,
        ledger.import_book(DEMO / "correction", reason="multiplier").position - 1,
    )
    page.get_by_role("link", name="Statements").click()
    page.get_by_role("link", name="$2,244,844.90").click()
    for step in (
        "daily test failure charge",
        "net capability",
        "load reduction provided",
        "test result",
        "reduction below",
        "load, Mill",
    ):
        page.locator("summary:visible", has_text=step).first.focus()
        page.keyboard.press("Enter")
    expect(page.locator(".leaf:visible", has_text="load reading")).to_contain_text(
        "meter.csv, row 16"
    )
    with page.expect_download() as download:
        page.get_by_role("link", name="evidence bundle").click()
    assert download.value.suggested_filename == "evidence.zip"

    page.get_by_role("link", name="Log", exact=True).click()
    page.get_by_role("link", name="Restatement").click()
    expect(page.get_by_role("row", name="Alder Test failed")).to_contain_text("-$3,367,267.35")
    page.get_by_role("link", name="Year", exact=True).click()
    page.get_by_label("As of").fill(str(before))
    page.keyboard.press("Enter")
    expect(page.get_by_role("row", name="Alder")).to_contain_text("$6,734,534.69")
    expect(page.get_by_role("link", name="Record", exact=True)).to_have_count(0)

    page.get_by_role("link", name="Statements").click()
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation", name="Sections")).to_be_hidden()
    expect(page.get_by_role("heading", name="Alder")).to_be_visible()
