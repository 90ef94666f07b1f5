"""The auditor's and the operator's journeys, in real Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.books import DEMO, charged
from tests.serving import serving, token

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        assert not os.environ.get("CI"), "Chromium is needed in CI"
        pytest.skip("Chromium is not on PATH (or named by CHROMIUM), so the pages cannot be driven")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, ledger, tmp_path):
    ledger.import_book(DEMO / "book")
    ledger.close("2027-10")
    database, page, blocked = str(tmp_path / "ledger.db"), browser.new_page(), []
    page.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    page.on(
        "console", lambda message: "Content Security" in message.text and blocked.append(message)
    )
    with serving(database, tmp_path / "service.log") as (address, _):

        def sign_in(role):
            page.goto(address)
            page.get_by_label("Token").fill(token(database, role, role))
            page.keyboard.press("Enter")
            expect(page.get_by_role("heading", name="2027/28 at a glance")).to_be_visible()
            return page

        yield sign_in
        page.close()
    assert blocked == []


def test_an_auditor_goes_from_a_statement_line_to_the_file_and_back_in_time(visit, ledger):
    before = ledger.import_book(DEMO / "correction", reason="multiplier").position - 1
    page = visit("auditor")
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


def test_an_operator_uploads_a_correction_records_a_retest_and_closes_a_month(visit, ledger):
    page = visit("operator")
    page.get_by_role("link", name="Record", exact=True).click()
    content = b"start,usage\n2027-07-14 14:00,25000\n2027-07-14 15:00,25000\n"
    page.locator("[name=file]").set_input_files(
        {"name": "mill.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.locator("[name=location]").fill("Mill")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text("does not say its unit")
    page.locator("[name=unit]").select_option("kWh")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("status")).to_contain_text("3,367,267.34")
    assert str(charged(ledger, "test_failure")) == "6734534.69"
    page.get_by_role("button", name="Confirm and record").click()
    expect(page.get_by_role("status")).to_contain_text("Recorded")
    assert ledger.log()[-1].items() >= {"actor": "operator", "source": "mill.csv"}.items()

    page.get_by_role("link", name="Retest election").click()
    for name, value in {
        "retest": "X",
        "test": "T-Alder",
        "registrations": "Mill",
        "elected_at": "2027-08-01T09:00",
    }.items():
        page.locator(f"[name={name}]").fill(value)
    page.locator("[name=run_by]").select_option("pjm")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Confirm and record").click()
    expect(page.get_by_role("status")).to_contain_text("Recorded")

    page.get_by_role("link", name="Close a month").click()
    page.locator("[name=month]").select_option("2027-11")
    page.get_by_label("Reason").focus()
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Issue these statements").click()
    page.get_by_role("link", name="See the statements").click()
    expect(page.get_by_role("link", name="-$1,407,628.15")).to_be_visible()
