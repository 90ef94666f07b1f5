"""A month's meter files in one command."""

import gzip
import io
import zipfile

import pytest

from commands.intake import limits
from commands.intake.meter_files.precedents import Precedents
from drledger import File, Refused
from tests.books import book, loads

TWO = "location,registration,plc_kw,target_kw\n0012345678,A,1000,0\n0087654321,A,1000,0"


def hours(name, *values, title="", head="start,kW", step=60):
    rows = (
        f"2027-07-14 {14 + n * step // 60}:{n * step % 60:02},{v}" for n, v in enumerate(values)
    )
    return File(name, "\n".join([*filter(None, [title]), head, *rows]).encode())


def zipped(name, *files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(file.name, file.content)
    return File(name, content.getvalue())


def kw(ledger, location):
    return list(loads(ledger, location).values())


def refusal(ledger, files, **options):
    before = ledger.log()
    with pytest.raises(Refused) as caught:
        ledger.import_meter(files, **options)
    assert ledger.log() == before
    return str(caught.value)


@pytest.fixture
def plants(ledger):
    ledger.import_book(book(locations=TWO))
    return ledger


def test_files_in_archives_are_cited_by_their_paths_and_found_by_number_or_name(plants):
    packed = File("july/0012345678_usage.csv.gz", gzip.compress(hours("", 100, 200).content))
    inner = zipped("more.zip", hours("usage.csv", 300, 400, title="Account Number,0087654321"))
    receipt = plants.import_meter(zipped("all.zip", packed, inner, File("bill.pdf", b"%PDF")))
    assert (kw(plants, "0012345678"), kw(plants, "0087654321")) == (["100", "200"], ["300", "400"])
    assert [line["file"] for line in receipt.files] == [
        "bill.pdf",
        packed.name,
        "more.zip/usage.csv",
    ]
    assert {row["source"] for row in plants.report("readings")} == {
        packed.name,
        "more.zip/usage.csv",
    }


def test_one_refusal_has_every_problem_and_the_good_files_can_be_taken_alone(plants):
    files = [hours("0012345678.csv", 1, 2), hours("0087654321.csv", 1, "x"), hours("Z.csv", 1, 2)]
    said = refusal(plants, files)
    assert "0087654321.csv:3" in said
    assert "Z.csv:2: The location Z is unknown" in said
    receipt = plants.import_meter(files, skip_bad=True)
    assert [line["status"] for line in receipt.files] == ["left out", "left out", "ok"]
    assert (kw(plants, "0012345678"), kw(plants, "0087654321")) == (["1", "2"], [])


def test_two_files_that_disagree_are_refused(plants):
    files = [hours("a.csv", 1, 2), hours("b.csv", 1, 3)]
    assert "differs from a.csv:3" in refusal(plants, files, location="0012345678")


def test_a_locations_meters_are_summed_and_never_taken_in_part(plants):
    for number in ("M1", "M2"):
        plants.record("utility_meters", {"number": number, "location": "0012345678"})
    one, other = hours("M1.csv", 100, 200), hours("M2.csv", 10, 30, 50, "", step=30)
    assert "M2 is not among these files" in refusal(plants, one)
    plants.import_meter([one, other])
    assert kw(plants, "0012345678") == ["120"]


def test_remembered_options_serve_the_next_file(plants):
    def month(*values):
        return hours("usage.csv", *values, title="Meter,M-9", head="time,value")

    plants.import_meter(month(1, 2), location="0012345678", unit="MW", stamp="end", remember=True)
    plants.import_meter(month("0.3", "0.4"))
    assert loads(plants) == {"2027-07-14T17:00:00Z": "300", "2027-07-14T18:00:00Z": "400"}


@pytest.mark.parametrize(
    ("name", "account", "location", "named"),
    [
        ("usage.csv", "0087654321", "0012345678", "0087654321"),
        ("usage.csv", "0055555555", "0012345678", "0055555555"),
        ("0012345678.csv", "0087654321", None, "0087654321"),
        ("usage.csv", "87654321", None, "0087654321"),
        ("usage.csv", "8.77E+07", None, "0087654321"),
    ],
)
def test_a_file_of_another_account_needs_force(plants, name, account, location, named):
    file = hours(name, 100, 200, title=f"Account Number,{account}")
    assert named in refusal(plants, file, location=location)
    assert plants.import_meter(file, location=location, force=True).events == 1


@pytest.mark.parametrize("name", ["12345678", "1.23E+07"])
def test_a_book_with_a_spoilt_name_needs_force(plants, name):
    rows = [File("locations.csv", f"location,registration,plc_kw,target_kw\n{name},A,1,0".encode())]
    with pytest.raises(Refused, match="0012345678"):
        plants.import_book(rows)
    assert plants.import_book(rows, force=True).events == 1


@pytest.mark.parametrize(
    "limit", ["ARCHIVE_BYTES", "MEMBER_BYTES", "ARCHIVE_MEMBERS", "ARCHIVE_DEPTH"]
)
def test_archives_have_limits(plants, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert "the limit" in refusal(plants, zipped("a.zip", zipped("b.zip", hours("A.csv", 1, 2))))


def test_files_that_are_alike_are_read_as_each_would_be_alone(open_ledger, monkeypatch):
    def alike(number, *values, title="Service,1"):
        title = f"Account Number,{number}\n{title}"
        return hours(f"{number}.csv", *values, title=title, head="start,kWh", step=15)

    files = [
        alike(1, 4, 3, 2, 1),
        alike(2, "1.50", 0, -2, 7),
        alike(3, 1, "", 1, 1),
        alike(4, 4, 3, 2, 1, title="Time Zone,America/Chicago"),
        alike(5, 50000, 50010, 50030, 50035),
        alike(6, 4, 3, 2, "x"),
    ]
    quick, slow = open_ledger(":memory:"), open_ledger(":memory:")
    first = quick.import_meter(files, skip_bad=True)
    monkeypatch.setattr(Precedents, "follow", lambda *_: None)
    assert slow.import_meter(files, skip_bad=True).files == first.files
    assert quick.report("load") == slow.report("load")
    assert kw(quick, "2") == ["6.5"]


def test_a_meters_label_that_any_file_may_have_is_not_remembered_as_its_number(plants):
    file = File("both.csv", b"start,Main kW,Annex kW\n2027-07-01 00:00,1,2\n2027-07-01 01:00,3,4")
    plants.import_meter(file, location="0012345678", meter="Main", remember=True)
    assert [row["number"] for row in plants.facts("utility_meters")] == ["0012345678"]
