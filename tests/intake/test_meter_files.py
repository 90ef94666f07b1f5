"""Meter files in their makers' layouts."""

import pytest

from drledger import File
from tests.books import FAILURE, TEST, book, loads
from tests.intake.meter_files import KW_BEGIN, LAYOUTS, NETTED, TWO_HOURS, day_row, read, refusal


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_two_hours(ledger, text, options):
    receipt = read(ledger, text, **options)
    assert loads(ledger, "A") == TWO_HOURS
    assert receipt.understood["total"] == "30.5 kWh"


@pytest.mark.parametrize("minutes", [1, 5, 15, 30, 60])
def test_energy_becomes_power_by_the_length_of_its_interval(ledger, minutes):
    rows = (f"2027-07-14 {14 + m // 60}:{m % 60:02},{minutes}" for m in range(0, 120, minutes))
    read(ledger, "start,kWh\n" + "\n".join(rows))
    assert list(loads(ledger).values()) == ["60", "60"]


def test_it_says_how_it_understood_the_file_and_a_dry_run_stops_there(cli, tmp_path):
    (tmp_path / "m.csv").write_text(
        "start,kWh\n2027-07-14 14:00,1\n2027-07-14 15:00,nan\n2027-07-14 16:00,0\n"
    )
    out = cli("meter m.csv --location A --dry-run").out
    for said in (
        "a row for each reading",
        "kWh, from its headings",
        "the beginning",
        "14:00 EDT to 2027-07-14 17:00",
        "1 gap",
        "2 with a value; 1 blank",
        "1 kWh",
    ):
        assert said in out
    assert not (tmp_path / "ledger.db").exists()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LAYOUTS["plain"][0], {"stamp": "begin"}, "Give --unit"),
        (LAYOUTS["plain"][0], {"unit": "kW"}, "Give --stamp"),
        (LAYOUTS["plain"][0], KW_BEGIN | {"location": None}, "Give --location"),
        (LAYOUTS["plain"][0], KW_BEGIN | {"tz": "Mars"}, "not a time zone"),
        (LAYOUTS["plain"][0], KW_BEGIN | {"column": "kW"}, "not one of its columns"),
        (LAYOUTS["standard time all year"][0], {}, "Give --tz"),
        (LAYOUTS["a chosen column"][0], {}, "Choose one with --column"),
        ("start,kW\n3/4/2027 14:00,1\n3/4/2027 15:00,1", {}, "Give --dates"),
        ("start,kWh\n2027-07-14,1\n2027-07-15,1", {}, "1,440 minutes"),
        (
            "start,kW\n2028-03-12 01:00,1\n2028-03-12 02:00,1\n2028-03-12 03:00,1",
            {},
            "export.csv:3: 2028-03-12 02:00 does not exist",
        ),
        (
            day_row("2028-03-12", range(24)),
            {"unit": "kW"},
            "export.csv:2: 2028-03-12 02:00 does not exist",
        ),
        (
            "start,kW\n2027-07-14 14:00,1\n2027-07-14 15:00,2\n2027-07-14 14:00,3",
            {},
            "3 kW in row 4 but 1 kW in row 2",
        ),
        (
            "start,kW\n2027-07-44 13:00,1\n2027-07-14 14:00,1\n2027-07-14 15:00,1",
            {},
            "export.csv:2: '2027-07-44 13:00' is not a date",
        ),
        (
            "start,kW\n2027-07-14 14:00,1\n2027-07-14 15:00,1\n2027-07-14 1x:00,1",
            {},
            "export.csv:4:",
        ),
        (
            "start,kW\n2027-07-14 14:00,1\n2027-07-14 15:00,one",
            {},
            "export.csv:3: kW: 'one' is not a number",
        ),
        (
            "start,kW\n2027-07-14 14:00,1\n2027-07-14 15:00,1,234",
            {},
            "export.csv:3: It has 3 fields",
        ),
        ("start,usage,units\n2027-07-14 14:00,1,therms\n2027-07-14 15:00,1,kWh", {}, "'therms'"),
        (day_row("2027-07-14", range(25)), {"unit": "kW"}, "25 values, but only 24 hourly"),
        (
            day_row("2027-07-14", range(25), [f"HE{h}" for h in range(1, 26)]),
            {"unit": "kW"},
            "25 values, but only 24 hourly",
        ),
        (
            "Date,HE,kW\n" + "\n".join(f"2027-07-14,{h},1" for h in range(1, 26)),
            {},
            "25 values, but only 24 hourly",
        ),
        (
            day_row(
                "2027-07-14", range(288), [f"{m // 60}:{m % 60:02}" for m in range(15, 1441, 15)]
            ),
            {"unit": "kW"},
            "288 values, but only 96 15-minute",
        ),
        (
            "start,kWh (15 min)\n"
            + "\n".join(f"2027-07-14 {m // 60}:{m % 60:02},1" for m in range(0, 1440, 5)),
            {},
            "288 values, but only 96 15-minute",
        ),
        (
            "start,kWh (15 min)\n" + "\n".join(f"2027-07-14 {h}:00,1" for h in range(24)),
            {},
            "24 to a day, not 96",
        ),
        ("Dear customer,\nyour data is attached.", {}, "No row has a date and a value"),
    ],
)
def test_what_is_in_doubt_or_wrong_is_refused_with_its_cause(ledger, text, options, cause):
    assert cause in refusal(ledger, text, **options)
    assert ledger.log() == []


def test_days_that_follow_on_settle_the_order_of_a_date(ledger):
    receipt = read(ledger, "start,kW\n3/4/2027 23:00,1\n4/4/2027 00:00,2")
    assert (receipt.understood["dates"], next(iter(loads(ledger)))) == (
        "day first",
        "2027-04-04T03:00:00Z",
    )


def autumn(ledger):
    """The loads of 00:00 EDT, 01:00 EDT, 01:00 EST and 02:00 EST."""
    return [loads(ledger).get(f"2027-11-07T0{hour}:00:00Z") for hour in (4, 5, 6, 7)]


def stamped(day, *clocks):
    return "time,kW\n" + "\n".join(f"{day} {clock},{n}" for n, clock in enumerate(clocks, 1))


def test_the_repeated_hour_given_once_stays_missing_and_the_rest_is_taken(ledger):
    receipt = read(ledger, stamped("2027-11-07", "00:00", "01:00", "02:00"), stamp="begin")
    assert autumn(ledger) == ["1", None, None, "3"]
    assert (
        "export.csv:3: The repeated hour from 2027-11-07 01:00 is given once" in receipt.warnings[0]
    )


@pytest.mark.parametrize(
    ("stamp", "clocks"),
    [
        ("begin", "00:00 01:00 01:00 02:00"),
        ("end", "01:00 02:00 02:00 03:00"),
        ("end", "01:00 01:00 02:00 03:00"),
    ],
)
def test_the_repeated_hour_given_twice_is_taken_in_file_order(ledger, stamp, clocks):
    receipt = read(ledger, stamped("2027-11-07", *clocks.split()), stamp=stamp)
    assert autumn(ledger) == ["1", "2", "3", "4"]
    assert "in file order" in receipt.warnings[0]


@pytest.mark.parametrize(
    ("extra", "place"), [("HE25", 24), ("HE02*", 2), ("H2DST", 24), ("HE2", 2)]
)
def test_the_extra_hour_of_a_day_row_is_the_repeated_one(ledger, extra, place):
    headings, values = [f"HE{hour}" for hour in range(1, 25)], list(range(1, 25))
    headings.insert(place, extra)
    values.insert(place, 99)
    ordinary = ["" if value == 99 else value for value in values]
    read(
        ledger,
        day_row("2027-11-07", values, headings) + "\n2027-11-08," + ",".join(map(str, ordinary)),
        unit="kW",
    )
    assert autumn(ledger) == ["1", "2", "99", "3"]
    assert len(loads(ledger)) == 49


@pytest.mark.parametrize("clocks", ["01:00 02:00 04:00", "01:00 03:00 04:00"])
def test_either_way_of_ending_the_hour_before_spring_is_understood(ledger, clocks):
    read(ledger, stamped("2028-03-12", *clocks.split()), stamp="end")
    assert loads(ledger) == {f"2028-03-12T0{4 + n}:00:00Z": str(n) for n in (1, 2, 3)}


def test_a_blank_in_the_skipped_hour_is_ignored(ledger):
    read(ledger, day_row("2028-03-12", [1, 1, "", *[1] * 21]), unit="kW")
    assert len(loads(ledger)) == 23


def test_midnight_under_the_old_date_ends_that_day(ledger):
    read(ledger, "Date,Interval End,kW\n2027-07-14,23:00,1\n2027-07-14,00:00,2\n2027-07-15,01:00,3")
    assert loads(ledger) == {f"2027-07-15T0{n + 1}:00:00Z": str(n) for n in (1, 2, 3)}


@pytest.mark.parametrize(
    "text",
    [
        "start,007 (kW),B (kW)\n2027-07-14 14:00,1,\n2027-07-14 15:00,2,3\n2027-07-14 16:00,,4",
        "Meter ID,start,kW\n007,2027-07-14 14:00,1\n007,2027-07-14 15:00,2\nB,2027-07-14 15:00,3\nB,2027-07-14 16:00,4",
    ],
)
def test_a_meter_that_starts_later_is_joined_by_time(ledger, text):
    read(ledger, text, location=None)
    assert loads(ledger, "007") == {"2027-07-14T18:00:00Z": "1", "2027-07-14T19:00:00Z": "2"}
    assert loads(ledger, "B") == {"2027-07-14T19:00:00Z": "3", "2027-07-14T20:00:00Z": "4"}


def test_an_estimated_reading_keeps_its_mark_through_to_the_explanation(ledger):
    ledger.import_book(book(tests=TEST))
    read(
        ledger,
        "start,kW,NOTES\n2027-07-14 14:00,500,* This data was estimated\n2027-07-14 15:00,400,",
    )
    steps = ledger.explain(FAILURE)["steps"]
    assert [(step["value"], step["estimated"]) for step in steps if step["kind"] == "reading"] == [
        ("500", True),
        ("400", False),
    ]
    assert "500 kW (estimated)" in ledger.explain_text(FAILURE)


def test_a_mistyped_location_is_refused_once_the_ledger_has_locations(ledger):
    ledger.import_book(book())
    assert "Did you mean A?" in refusal(ledger, LAYOUTS["plain"][0], location="a", **KW_BEGIN)


def test_green_button_follows_its_links_and_nets_export_against_delivery(ledger):
    receipt = read(ledger, NETTED, location=None)
    assert (loads(ledger, "1"), list(loads(ledger, "2").values())) == (TWO_HOURS, ["7", "7"])
    assert [row["estimated"] for row in ledger.report("load", where={"location": "1"})] == [
        "no",
        "yes",
    ]
    assert "channel of 3 is not electric" in receipt.warnings[0]


def test_one_usage_point_of_several_must_be_chosen(ledger):
    assert "Choose one with --meter" in refusal(ledger, NETTED)
    read(ledger, NETTED, column="1")
    assert loads(ledger) == TWO_HOURS


def test_xml_that_could_expand_is_refused(ledger):
    entities = b'<!DOCTYPE f [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><feed>&b;</feed>'
    assert "could expand" in refusal(ledger, File("feed.xml", entities))
