"""Evidence bundles, and what goes to accountants."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from decimal import Decimal

import openpyxl
import pytest

from drledger import Refused
from projections.explanations.documents import as_prov
from tests.books import DEMO, FAILURE, files


@pytest.fixture
def demo(ledger):
    ledger.import_book(DEMO / "book")
    ledger.close("2027-10")
    return ledger


def checked(path, *arguments):
    """Run a bundle with no site packages, so with nothing of drledger."""
    ran = subprocess.run(
        [sys.executable, "-I", "-S", path, *arguments], capture_output=True, text=True
    )
    return ran.returncode, ran.stdout + ran.stderr


def unpacked(ledger, asked, folder):
    zipfile.ZipFile(io.BytesIO(ledger.evidence(asked))).extractall(folder)
    return folder


def test_a_bundle_checks_itself_offline_against_the_head_digest(demo, cli):
    cli(f"evidence {FAILURE} --output proof.zip")
    status, out = checked("proof.zip", demo.verify().digest)
    assert (status, out.split(",")[0]) == (0, f"OK: {FAILURE} = 6734534.69")
    assert checked("proof.zip", "0" * 64) == (
        1,
        "FAILED: The chain does not lead from these events to that digest.\n",
    )
    assert cli("verify --bundle proof.zip").out == out


def test_every_charge_and_line_has_a_sound_bundle(demo, tmp_path):
    demo.adopt("full-pai")
    demo.close("2027-12")
    rows = [*demo.report("charges"), *demo.report("statement", where={"month": "2027-12"})]
    assert {checked(unpacked(demo, row["id"], tmp_path / "proof"))[0] for row in rows} == {0}


def test_a_bundle_holds_only_the_events_that_it_needs(demo, tmp_path):
    lines = (
        (unpacked(demo, FAILURE, tmp_path / "proof") / "events.jsonl")
        .read_text("utf-8")
        .splitlines()
    )
    events = [json.loads(line)["event"] for line in lines]
    assert {event.get("seller") for event in events} == {None, "Alder"}
    assert len(events) == 6  # the year, commitment, registration, location, test and readings


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("events.jsonl", "40000", "30000"),
        ("derivation.json", '"value": "40000"', '"value": "30000"'),
        ("derivation.json", "6734534.69", "6734534.68"),
    ],
)
def test_a_doctored_bundle_fails(demo, tmp_path, name, old, new):
    path = unpacked(demo, FAILURE, tmp_path / "proof") / name
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    status, out = checked(path.parent)
    assert (status, out[:6]) == (1, "FAILED")


def recalculated(books, folder):
    """Each workbook's cell C2, as LibreOffice computes it from the formulas alone."""
    if not (office := shutil.which("soffice")):
        assert not os.environ.get("CI"), "LibreOffice is needed in CI"
        pytest.skip("LibreOffice is not installed, so the workbook's formulas cannot be run")
    paths = [folder / f"{n}.xlsx" for n in range(len(books))]
    for book, path in zip(books, paths, strict=True):
        book.save(path)  # openpyxl drops the values that were stored beside the formulas
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "csv", "--outdir", folder, *paths],
        check=True,
        capture_output=True,
    )
    sheets = (path.with_suffix(".csv").read_text("utf-8", "replace").splitlines() for path in paths)
    return [Decimal(list(csv.reader(sheet))[1][2]) for sheet in sheets]


def test_the_workbooks_live_formulas_recompute_each_charge(demo, tmp_path):
    def workbook(asked):
        return openpyxl.load_workbook(
            unpacked(demo, asked, tmp_path / "proof") / "calculation.xlsx"
        )

    charges, changed = demo.report("charges"), workbook(FAILURE)
    for _, what, value, *_ in changed.active.iter_rows():
        if str(what.value).startswith("load reading"):
            value.value = 25_000
    *amounts, after_the_change = recalculated(
        [*(workbook(row["id"]) for row in charges), changed], tmp_path
    )
    assert amounts == [Decimal(row["amount"]) for row in charges]
    assert after_the_change == Decimal("3367267.34")


def test_a_workbook_rounds_as_the_rule_does_beside_a_half_cent(demo, tmp_path):
    [row] = demo.facts("commitments")[:1]
    columns = {
        key: value
        for key, value in row.items()
        if value and key not in ("position", "source", "row")
    }
    books, amounts = [], []
    # The charge is 46 MW x 1.2 x 366 days x the price, and its edge is 6,734,534.695 less 1e-9.
    for past_the_edge in ("-5e-8", "-2e-9", "-5e-10", "5e-8"):
        price = (Decimal("6734534.695") + Decimal(past_the_edge)) / Decimal("20203.2")
        demo.record("commitments", columns | {"price": f"{price:.18f}"})
        books.append(
            openpyxl.load_workbook(unpacked(demo, FAILURE, tmp_path / "p") / "calculation.xlsx")
        )
        amounts.append(Decimal(demo.explain(FAILURE)["amount"]))
    expected = [Decimal("6734534.69")] * 2 + [Decimal("6734534.70")] * 2
    assert recalculated(books, tmp_path) == amounts == expected


def test_prov_documents_merge_without_contradiction_and_have_typed_values(demo):
    one, other = (as_prov(demo.explain(row["id"])) for row in demo.report("charges")[:2])
    for kind in ("entity", "activity", "agent"):
        assert all(one[kind][name] == other[kind][name] for name in one[kind].keys() & other[kind])
    values = [each["prov:value"] for each in one["entity"].values() if "prov:value" in each]
    assert {"$": "6734534.69", "type": "xsd:decimal"} in values


def test_statements_come_as_a_workbook_with_a_sheet_for_each_month(demo, cli):
    demo.close("2027-11")
    cli("report statement --format xlsx --output statements.xlsx")
    book = openpyxl.load_workbook("statements.xlsx")
    assert book.sheetnames == ["statement", "2027-10", "2027-11"]
    assert ("Alder", "test_failure", "catch_up", 2244844.9) in [
        row[:4] for row in book["2027-10"].values
    ]


def test_every_entry_of_the_journal_balances(demo, cli):
    postings = list(csv.DictReader(io.StringIO(cli("report journal --format csv").out)))
    net = Counter()
    for row in postings:
        for key in (row["entry"], (row["account"], row["ledger_account"])):
            net[key] += Decimal(row["debit"]) - Decimal(row["credit"])
    assert {net[row["entry"]] for row in postings} == {0}
    assert net["Alder", "Expenses:test_failure"] == Decimal("2815256.30")
    assert net["North", "Income:distribution"] == Decimal("-1689153.78")


def test_pjms_bill_is_reconciled_and_a_difference_is_marked(demo, cli, tmp_path):
    (tmp_path / "October invoice.csv").write_text(
        "Month,Account,Kind,Amount\n"
        '2027-10,Alder,test_failure,"$2,815,256.33"\n2027-10,Alder,deficiency,500\n2027-11,Alder,test_failure,552011.04\n'
    )

    def differences(options=""):
        rows = json.loads(cli(f"reconcile {options} --format json").out)
        return [(row["kind"], row["difference"], row["status"]) for row in rows]

    assert differences("'October invoice.csv' --tolerance 0.05") == [
        ("deficiency", "500.00", "open"),
        ("test_failure", "0.03", "within tolerance"),
        ("test_failure", "0.00", "matches"),  # November is open: 30 days at $18,400.368
    ]
    assert "3.5" in demo.report("reconciliation")[0]["assumed_rules"].split("|")
    cli(
        "mark disputed --month 2027-10 --account Alder --kind deficiency --reason 'fully registered'"
    )
    assert (differences()[0][2], demo.log()[-1]["event"]) == ("disputed", "DifferenceMarked")
    demo.import_book(files(bills="month,account,kind,amount\n2027-10,Alder,deficiency,400"))
    assert differences()[0] == ("deficiency", "400.00", "open")
    with pytest.raises(Refused, match="no difference"):
        demo.mark("accepted", month="2027-11", account="Alder", kind="test_failure", reason="fine")


@pytest.mark.parametrize(
    "forged",
    [
        {"file": "other.csv"},
        {"sha256": "0" * 64},
        {"row": 999},
        {"recorded_at": "2001-01-01T00:00Z"},
        None,
    ],
)
def test_a_forged_source_or_a_value_with_no_formula_fails(demo, tmp_path, forged):
    path = unpacked(demo, FAILURE, tmp_path / "proof") / "derivation.json"
    document = json.loads(path.read_bytes())
    if forged is None:
        document["steps"][-1] |= {"expression": None, "value": "1.00"}
        document["amount"] = "1.00"
    else:
        next(step for step in document["steps"] if step["kind"] == "reading")["source"] |= forged
    path.write_text(json.dumps(document))
    assert checked(path.parent)[0] == 1


def test_a_digest_kept_from_the_closing_still_vouches_for_its_events(demo, tmp_path):
    kept, position = demo.verify().digest, demo.verify().position
    demo.import_book(DEMO / "correction")
    (tmp_path / "then.zip").write_bytes(demo.evidence(FAILURE, as_of=position))
    (tmp_path / "now.zip").write_bytes(demo.evidence(FAILURE))
    status, out = checked("then.zip", kept.upper())
    assert (status, checked("now.zip", kept)[0]) == (0, 1)
    assert "days, 2027-06-01 to 2028-05-31 = 366" in out


def test_a_tolerance_hides_no_dispute_and_a_bad_one_records_nothing(demo, cli, tmp_path):
    (tmp_path / "bill.csv").write_text(
        "month,account,kind,amount\n2027-10,Alder,test_failure,2815000"
    )
    cli("reconcile bill.csv --tolerance abc", expect=1)
    assert demo.facts("bills") == []
    cli("reconcile bill.csv")
    demo.mark("disputed", month="2027-10", account="Alder", kind="test_failure", reason="asked PJM")
    assert {"disputed", "asked"} <= set(cli("reconcile --tolerance 500").out.split())


def test_what_if_lines_cannot_pass_for_issued_ones(demo):
    assert {row["id"] for row in demo.report("statement", rulebook="full-pai")} == {None}
    assert {row["entry"][:8] for row in demo.report("journal", rulebook="full-pai")} == {"what-if:"}
