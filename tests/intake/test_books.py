"""A book gives the same result however it was saved, or says what is in doubt."""

import codecs
import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from commands.intake import limits
from drledger import File, Refused
from tests.books import BASE, TEST, book, charged, files, hourly, loads
from tests.intake.saved_books import CLEAN, workbook

# 1 MW short x 0.925 x 1.2 x $1,200.50 x 366
EXPECTED = "487715.13"


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def cells(**spellings):
    def respell(text):
        rows = [
            [spellings.get(cell, cell) for cell in line.split(",")] for line in text.split("\n")
        ]
        csv.writer(out := io.StringIO()).writerows(rows)
        return out.getvalue()

    return respell


def times(spelling):
    return cells(**{f"2027-07-14 {hour}:00": spelling(hour) for hour in (14, 15)})


def headings(text):
    header, rows = text.split("\n", 1)
    return f"{header.replace('_', ' ').title().replace(',', ' , ')}\n{rows}"


SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "pipes": lambda text: text.replace(",", "|"),
    "decimal commas": semicolons,
    "a declared separator": lambda text: f"sep=;\n{semicolons(text)}",
    "titles": lambda text: f"Settlement inputs, July\n\n{text}",
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n") + "\n\n",
    "empty columns": lambda text: "\n".join(f",{line},," for line in text.split("\n")),
    "headings for people": headings,
    "formatted numbers": cells(
        **{"1200.5": "$1,200.50", "0.925": "92.5%", "1000.25": "1,000.25", "1500.25": "1 500.25"}
    ),
    "text guarded for a spreadsheet": cells(**{"007": '="007"', "00123": "'00123"}),
    "US times": times(lambda hour: f"7/14/2027 {hour - 12}:00:00 PM"),
    "short US times": times(lambda hour: f"7/14/27 {hour}:00"),
    "day-first times": times(lambda hour: f"14/07/2027 {hour}:00"),
    "named months": times(lambda hour: f"14-Jul-2027 {hour}:00"),
    "UTC": times(lambda hour: f"2027-07-14T{hour + 4}:00:00.000Z"),
    "serial times": times(lambda hour: f"{46582 + hour / 24:.5f}"),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_a_book_survives_being_saved_as(ledger, save):
    saved = {name: save(text) for name, text in CLEAN.items()}
    ledger.import_book(
        [File(f"{n}.csv", t if isinstance(t, bytes) else t.encode()) for n, t in saved.items()]
    )
    assert str(charged(ledger, "test_failure", account="Aldér")) == EXPECTED
    assert loads(ledger, "00123") == {
        "2027-07-14T18:00:00Z": "1000.25",
        "2027-07-14T19:00:00Z": "1000.25",
    }


def test_a_workbook_with_typed_cells_is_a_book(ledger):
    def typed(cell):
        if cell.startswith("2027-"):
            return datetime.fromisoformat(cell)
        return (
            float(cell) if cell.replace(".", "").isdigit() and not cell.startswith("00") else cell
        )

    def number_shown_with_zeros(content):
        content["Locations"]["A4"], content["Locations"]["A4"].number_format = 123, "00000"

    sheets = {
        name.title(): [
            ["Inputs"],
            [],
            *([typed(c) for c in line.split(",")] for line in text.split("\n")),
        ]
        for name, text in CLEAN.items()
    }
    receipt = ledger.import_book(workbook(sheets | {"Scratch": [["x"]]}, number_shown_with_zeros))
    assert str(charged(ledger, "test_failure")) == EXPECTED
    assert receipt.warnings == [
        "book.xlsx[Scratch]: Scratch is not the name of a table, so it is ignored."
    ]
    assert (
        ledger.facts("locations")[0].items()
        >= {"source": "book.xlsx[Locations]", "row": "4"}.items()
    )


def refusal(ledger, given, **options):
    with pytest.raises(Refused) as caught:
        ledger.import_book(given, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"years": "delivery_year,elcc\n2027/28,92"}, "For 92%, write 0.92"),
        (
            {"meter": hourly("A", "2027-07-14 14:00", 500, 1_000_000)},
            "meter.csv:3: A reaches 1,000,000 kW",
        ),
        (
            {"locations": "location,registration,plc_kw,target_kw,loss_facter\nA,A,1,0,1.1"},
            "Did you mean loss_factor?",
        ),
        ({"locations": "location,registration,plc_kw\nA,A,1"}, "target_kw is missing"),
        (
            {"locations": "location,registration,plc_kw,target_kw\nA,A,1,000,0"},
            "It has 5 fields, and the header has 4",
        ),
        ({"locations": "location;registration;plc_kw;target_kw\nA;A;1.000;0"}, "Give --decimal"),
        (
            {"locations": 'location,registration,plc_kw,target_kw\n"A,A,1,0\nB,A,1,0'},
            "quotation mark",
        ),
        ({"locations": "location,registration,plc_kw,target_kw\n1.23457E+11,A,1,0"}, "cut short"),
        ({"tests": TEST.replace(",", ";").replace("2027-07-14", "7/8/2027")}, "Give --dates"),
        ({"meters": hourly("A", "2027-07-14 14:00", 1)}, "Did you mean meter?"),
        (
            {"meter": hourly("A", "2027-11-07 01:00", 1)},
            "meter.csv:2: start: 2027-11-07 01:00 occurs twice",
        ),
        (
            {"meter": hourly("A", "2028-03-12 02:00", 1)},
            "meter.csv:2: start: 2028-03-12 02:00 does not exist",
        ),
        ({"meter": hourly("A", "2027-07-14 14:30", 1)}, "cannot start at"),
        ({"meter": hourly("A", "2027-07-14 14:00", 1, minutes=7)}, "7 minutes"),
        (
            {"meter": "location,start,kw\nA,2027-07-14 14:00,1\nA,2027-07-14 15:00"},
            "meter.csv:3: It has 2 fields",
        ),
        (
            {"meter": hourly("A", "2027-07-14 14:00", 1) + hourly("A", "2027-07-14 14:00", 2)},
            "2 kW in row 3 but 1 kW in row 2",
        ),
        (
            {
                "meter": hourly("A", "2027-07-14 14:00", 1)
                + hourly("A", "2027-07-14 14:15", 1, minutes=15)
            },
            "overlaps the 60-minute reading of row 2",
        ),
    ],
)
def test_what_is_implausible_or_in_doubt_is_refused_with_its_cause(ledger, tables, cause):
    assert cause in refusal(ledger, book(**tables))


def test_an_option_settles_what_the_file_cannot(ledger):
    doubtful = book(
        locations="location;registration;plc_kw;target_kw\nA;A;1.000;0",
        tests=TEST.replace(",", ";").replace("2027-07-14", "7/9/2027"),
        meter=hourly("A", "2027-07-14 14:00", 1_000_000),
    )
    ledger.import_book(doubtful, decimal="comma", dates="dmy", force=True)
    assert (ledger.facts("locations")[0]["plc_kw"], ledger.facts("tests")[0]["start"][:10]) == (
        "1000",
        "2027-09-07",
    )


def test_nothing_is_assumed_without_saying_so(ledger):
    receipt = ledger.import_book(
        book(
            registrations="registration,resource,method,comment\nA,R,FSL,new",
            tests=TEST.replace("2027-07-14", "7/8/2027"),
            meter=hourly("A", "2027-07-08 00:00", *["0.9", "0.8"] * 12),
        )
    )
    assert [
        cause in warning
        for cause, warning in zip(
            ("'comment' is unknown", "read month first", "Check the unit"),
            receipt.warnings,
            strict=True,
        )
    ] == [True] * 3


def test_blanks_stay_missing_zero_stays_zero_and_equal_repeats_are_fine(ledger):
    meter = (
        hourly("A", "2027-07-14 14:00", "", "nan", 0, 5)
        + hourly("A", "2027-07-14 17:00", "5.0")
        + hourly("A", "2028-03-12 02:00", "")
    )
    ledger.import_book(book(meter=meter))
    assert loads(ledger) == {"2027-07-14T20:00:00Z": "0", "2027-07-14T21:00:00Z": "5"}


def test_a_correction_at_another_length_supersedes_and_the_old_values_stay_visible(ledger):
    ledger.import_book(book(meter=hourly("A", "2027-07-14 14:00", 100, 200, 300)))
    ledger.import_book(files(meter=hourly("A", "2027-07-14 14:00", 10, 20, 30, 40, 50, minutes=15)))
    # The second hour has lost its hourly reading, and has only one quarter in its place.
    assert loads(ledger) == {"2027-07-14T18:00:00Z": "25", "2027-07-14T20:00:00Z": "300"}
    old = ledger.report("readings", where={"minutes": "60"})
    assert [(row["kw"], row["superseded_by"]) for row in old] == [
        ("100", "7"),
        ("200", "7"),
        ("300", None),
    ]
    ledger.import_book(files(meter=hourly("A", "2027-07-14 14:00", 100, 200, 300)))
    assert list(loads(ledger).values()) == ["100", "200", "300"]


def test_every_reading_knows_its_row_in_a_shuffled_file(ledger):
    rows = hourly("A", "2027-07-14 00:00", *range(6))
    order = [3, 0, 5, 1, 4, 2]
    ledger.import_book(book(meter=[rows[index] for index in order]))
    assert [int(row["row"]) - 2 for row in ledger.report("readings")] == [
        order.index(n) for n in range(6)
    ]


@pytest.mark.parametrize(
    ("limit", "given", "cause"),
    [
        (
            "TABLE_ROWS",
            {"obligations": "lse,ucap_mw\nA,1\nB,1\nC,1\nD,1\nE,1\nF,1\nG,1"},
            "over 6 rows",
        ),
        ("METER_ROWS", {"meter": hourly("A", "2027-07-14 00:00", *range(7))}, "over 6 rows"),
        ("COLUMNS", {"obligations": "lse,ucap_mw,a,b,c,d,e"}, "over 6 columns"),
        (
            "PROBLEMS",
            {"meter": hourly("A", "2027-07-14 00:00", *"abcdefgh")},
            "stopped after 6 problems",
        ),
    ],
)
def test_a_count_past_its_limit_is_refused(ledger, monkeypatch, limit, given, cause):
    monkeypatch.setattr(limits, limit, 6)
    assert cause in refusal(ledger, book(**given))


def test_a_field_or_a_file_past_its_limit_is_refused(ledger, tmp_path):
    assert "131,072 characters" in refusal(
        ledger, book(obligations=f"lse,ucap_mw\n{'x' * 200_000},1")
    )
    assert "200 characters" in refusal(ledger, book(obligations=f"lse,ucap_mw\n{'x' * 201},1"))
    assert "12 whole digits" in refusal(ledger, book(obligations="lse,ucap_mw\nA,1e99"))
    with (tmp_path / "meter.csv").open("wb") as sparse:
        sparse.truncate(limits.TEXT_BYTES + 1)
    assert "limit is 2,048 MiB" in refusal(ledger, tmp_path / "meter.csv")


def test_a_workbook_is_measured_before_it_is_unpacked(ledger, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_EXPANDED_BYTES", limits.MIB)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 3 * limits.MIB)
    assert "expands to 3 MiB" in refusal(ledger, File("book.xlsx", packed.getvalue()))


def test_a_formula_that_was_never_calculated_is_not_taken_for_a_blank(ledger):
    given = workbook({"years": [["delivery_year", "fpr", "dr_factor"], ["2027/28", 1, "=1/2"]]})
    assert "formula in C2" in refusal(ledger, given)


def test_users_text_stays_text_in_csv_and_workbooks(ledger, cli, tmp_path):
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace("Alder", "=1+1").replace(",1,200", ",2,200"),
            obligations="lse,ucap_mw\n-007,1",
        )
    )
    rows = list(csv.DictReader(io.StringIO(cli("report charges --format csv").out)))
    assert [(row["account"], row["amount"]) for row in rows] == [
        ("'=1+1", "87840.00"),
        ("'-007", "-87840.00"),
    ]
    cli("report charges --output charges.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "charges.xlsx").active
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "A3", "G3")] == [
        ("=1+1", "s"),
        ("-007", "s"),
        (-87840, "n"),
    ]


def test_the_repeated_hour_given_twice_is_taken_in_file_order(ledger):
    rows = [f"{name},2027-11-07 01:00,{kw}" for kw in (2, 3) for name in "AB"]
    receipt = ledger.import_book(files(meter="\n".join(["location,start,kw", *rows])))
    assert loads(ledger, "B") == {"2027-11-07T05:00:00Z": "2", "2027-11-07T06:00:00Z": "3"}
    assert "in file order" in receipt.warnings[0]


def test_a_book_of_one_year_need_name_it_in_just_one_table(ledger):
    ledger.import_book(files(years="delivery_year,elcc\n2027/28,1\n2028/29,1"))
    tables = {name: text for name, text in BASE.items() if name != "years"}
    tables["locations"] = "delivery_year,location,registration,plc_kw,target_kw\n2028/29,A,A,1000,0"
    ledger.import_book(files(**tables))
    assert ledger.report("revenue", year="2028/29")[0]["revenue"] == "73000.00"  # 200 x 365
