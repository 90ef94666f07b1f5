"""The books that the ledger writes, and the year that a report takes."""

import io
from pathlib import Path

import openpyxl
import pytest

from drledger import File, Refused
from tests.books import BASE, TEST, book, files, hourly, total
from tests.model.generate import random_book


def edited(content, edit):
    workbook, file = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    for cell in (cell for sheet in workbook for row in sheet.iter_rows() for cell in row):
        cell.value = edit(cell.value)
    workbook.save(file)
    return File("book.xlsx", file.getvalue())


def renewed(value):
    return value[11:-1] if str(value).startswith("RENEW (was ") else value


def test_a_first_book_has_pjms_figures_as_a_starting_point(ledger, cli):
    assert "starting point" in cli("init --year 2025/26").out
    assert "starting point" in Path("book/README.md").read_text("utf-8")
    cli("import book")
    prices = {row["zone"]: row["bra_price"] for row in ledger.facts("zones")}
    assert (len(prices), prices["PECO"], prices["BGE"]) == (21, "269.92", "466.35")
    with pytest.raises(Refused, match="net_cone is blank"):
        ledger.import_book(File("book.xlsx", ledger.starter_book("2028/29")))


@pytest.mark.seeds(2)
def test_an_exported_book_imports_again_unchanged(seed, open_ledger):
    ledger, other, tables = open_ledger(":memory:"), open_ledger(":memory:"), random_book(seed)
    ledger.import_book(files(**tables))
    exported = File("book.xlsx", ledger.export_book(year=tables["years"][0]["delivery_year"]))
    again = ledger.import_book(exported)
    assert (again.events, again.warnings) == (0, [])
    other.import_book([exported, *files(meter=tables["meter"])])
    assert other.report("charges") == ledger.report("charges")


def test_only_the_edits_of_a_book_are_recorded(ledger, cli):
    awkward = "\n0012,A,1.234,0.12345678901234567\n=1+1,A,77,0"
    twice = "zone,start,end\nPECO,2027-11-07 01:00-05:00,2027-11-07 02:00"
    ledger.import_book(book(locations=BASE["locations"] + awkward, pai=twice))
    cli("book ours.xlsx")
    assert "exists" in cli("book ours.xlsx", expect=1).err
    assert "Nothing changed" in cli("import ours.xlsx").out
    plain = Path("ours.xlsx").read_bytes()
    receipt = ledger.import_book(edited(plain, lambda v: {77: 78, "=1+1": "'=1+1"}.get(v, v)))
    assert [(row["old"], row["new"]) for row in receipt.corrections] == [("77", "78")]


def test_next_years_book_is_refused_until_renewed_and_reports_wait_for_activity(ledger, cli):
    places = "location,registration,plc_kw,target_kw,to\nA,A,1000,0,\nGone,A,5,0,2027-12-31"
    ledger.import_book(book(locations=places, tests=TEST))
    content = ledger.export_book(next_year=True)
    with pytest.raises(Refused) as refusal:
        ledger.import_book(File("book.xlsx", content))
    marked = {one.message.split(":")[0] for one in refusal.value.problems}
    assert marked == {"elcc", "bra_price", "net_cone", "icap_mw", "price", "plc_kw"}
    ledger.import_book(edited(content, renewed))
    assert [row["location"] for row in ledger.facts("locations", year="2028/29")] == ["A"]
    assert "This is 2027/28" in cli("report revenue").err
    assert cli("report load").err == ""
    for line in ("close 2027-06 --yes", "adopt pjm-2026"):
        assert "Give --year" in cli(line, expect=1).err
    ledger.import_book(files(meter=hourly("A", "2028-06-01 00:00", 5)))
    assert total(ledger.report("revenue"), "revenue") == 200 * 365
    ledger.undo("last", reason="slip")
    assert total(ledger.report("revenue"), "revenue") == 200 * 366
