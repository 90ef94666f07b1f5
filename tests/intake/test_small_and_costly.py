"""A small input cannot take much time or memory: it is refused before it is parsed."""

import tomllib

import pytest

from commands.intake import limits
from drledger import File, Refused
from ledger.calendar import Month
from ledger.facts import accounts
from projections.settlement import billing
from tests.books import DEMO, book
from tests.intake import bombs

LOOSE = {"padding": 1 << 20}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n" + "a." * 15_000 + "a = 1", "ours.toml:2: A key has over 8 dotted parts"),
        ("[" + '"a" . ' * 5_000 + "a]", "dotted parts"),
        ("x = {" + "'#'." * 5_000 + "a = 1}", "dotted parts"),
        ('x = ["""a"""", {' + "a." * 5_000 + "a = 1}]", "dotted parts"),
        ("".join(f"k{n} = 1\n" for n in range(50_000)), "over 1,000 entries"),
        ("cbl_other_days = 0x" + "f" * 10_000, "over 100 characters"),
    ],
    ids=range(6),
)
def test_a_costly_rulebook_is_refused_before_it_is_parsed(ledger, monkeypatch, text, cause):
    ledger.import_book(book())
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(Refused, match=cause):
        ledger.adopt(File("ours.toml", text.encode()))
    with pytest.raises(Refused, match=cause):
        ledger.report("charges", rulebook=File("ours.toml", text.encode()))


def test_a_rulebook_may_have_dots_in_its_text_but_no_vast_number(ledger):
    ledger.import_book(book())
    dots = "." * 50
    text = f'# {dots}\nabout = """{dots}\n"{dots}"""\nname = \'{dots}\'\nparameters.non_pai_share = 25e-2'
    assert ledger.adopt(File("ours.toml", text.encode())).events == 1
    with pytest.raises(Refused, match="over 100 digits"):
        ledger.adopt(File("ours.toml", b"non_pai_share = 1e99999999999999999999"))


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (lambda: bombs.long_row(25_000_000), "times its size"),
        (lambda: bombs.long_row(25_000_000, **LOOSE), "over 20,000,000 cells"),
        (lambda: bombs.long_row(1_000_000), "over 20,000 cells in a row"),
        (lambda: bombs.long_row(1_000_000, b"<x/>"), "over 20,000 cells in a row"),
        (lambda: bombs.long_row(1_000, b"<c>" + b"<v/>" * 999 + b"</c>"), "elements in a row"),
        (lambda: bombs.long_row(1_100_000, b"</row><row>"), "rows in a sheet"),
        (lambda: bombs.shared_strings(8_000_000), "times its size"),
        (lambda: bombs.shared_strings(8_000_000, **LOOSE), "over 2,000,000 shared strings"),
        (lambda: bombs.shared_strings(600_000, b"<row/>"), "other elements"),
        (
            lambda: bombs.repacked(
                "xl/styles.xml", b"<s %s>" % bombs.MAIN, b"<row/>", 600_000, b"</s>"
            ),
            "other elements",
        ),
        (lambda: bombs.repacked(bombs.SHEET, b"<!DOCTYPE a []><a>", b"", 0, b"</a>"), "DTD"),
    ],
)
def test_a_costly_workbook_is_refused_before_it_is_parsed(ledger, made, cause):
    with pytest.raises(Refused, match=f"book.xlsx: .*{cause}"):
        ledger.import_book(made())


def test_empty_elements_count_towards_the_limit_on_xml(ledger, monkeypatch):
    ledger.import_book(book())
    with pytest.raises(Refused, match="over 10,000,000 elements"):
        ledger.import_meter(bombs.empty_elements(15_000_000))
    monkeypatch.setattr(limits, "XML_ELEMENTS", 100)
    with pytest.raises(Refused, match="over 100 elements"):
        ledger.import_meter(bombs.empty_elements(100, "utf-16"))
    with pytest.raises(Refused, match="no Green Button readings"):
        ledger.import_meter(File("feed.xml", f"<f>{'<a></a>' * 99}</f>".encode("utf-16")))


def bill(ledger, month):
    values = {"month": month, "account": "Alder", "kind": "test_failure", "amount": "1"}
    return ledger.record("bills", values)


def test_a_bill_far_out_is_refused_and_a_stored_one_settles_no_months_between(ledger, monkeypatch):
    ledger.import_book(DEMO / "book")
    assert bill(ledger, "2038-05").events == 1
    with pytest.raises(Refused, match="over 120 months after 2027/28"):
        bill(ledger, "2038-06")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(accounts, "_LATEST_BILL_MONTHS", 9_999)
        bill(ledger, "2127-10")
    months, statement = [], billing.statement
    monkeypatch.setattr(
        billing, "statement", lambda m, *rest: months.append(str(m)) or statement(m, *rest)
    )
    assert [row["ours"] for row in ledger.report("reconciliation")] == ["0.00", "0.00"]
    assert months == ["2038-04", "2038-05", "2127-09", "2127-10"]


def test_open_months_reconcile_as_they_then_close(ledger):
    ledger.import_book(DEMO / "book")
    ledger.close("2027-07")
    for months in (2, 4, 5, 8, 11, 14):
        bill(ledger, str(Month(2027, 6).plus(months)))

    def ours():
        return [(row["month"], row["kind"], row["ours"]) for row in ledger.report("reconciliation")]

    expected = ours()
    ledger.close("2028-08")
    assert ours() == expected
    assert len({amount for _, _, amount in expected}) > 3
