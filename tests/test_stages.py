"""Only what changed is worked out again, and that always leaves what a replay gives."""

import csv
import json
from contextlib import suppress
from datetime import datetime, timedelta
from random import Random

import pytest

from drledger import File, Refused
from projections.readmodels import measuring, outcomes, view
from scripts.benchmarks.market import write_market
from scripts.benchmarks.portfolio import write_portfolio
from tests.books import BASE, book, files, hourly
from tests.model.generate import random_book, random_correction, random_void
from tests.tampering import sql

REPORTS = ("charges", "findings", "tests", "locations", "attribution", "comparisons")


@pytest.fixture
def measured(monkeypatch):
    """Each location and day that is measured."""
    seen, measure = [], measuring.measure

    def noting(location, conditions):
        seen.append((location.name, conditions.timing.day.isoformat()[5:]))
        return measure(location, conditions)

    monkeypatch.setattr(measuring, "measure", noting)
    return seen


@pytest.fixture
def settled(monkeypatch):
    seen, settle = [], outcomes.settle

    def noting(facts, measurements):
        seen.append((facts.seller, facts.market.year.name))
        return settle(facts, measurements)

    monkeypatch.setattr(outcomes, "settle", noting)
    return seen


@pytest.fixture
def july(ledger):
    """Firm has a firm service level and Drop a baseline. Both use 500 kW by day, and are called twice."""
    month = ([400] + [500] * 23) * 31
    ledger.import_book(
        book(
            registrations="registration,resource,method\nF,R,FSL\nG,R,GLD",
            locations="location,registration,plc_kw,target_kw,comparison\nFirm,F,1000,0,\nDrop,G,1000,200,cbl",
            dispatches="""dispatch,zone,start,end
                One,PECO,2027-07-14 14:00,2027-07-14 16:00
                Two,PECO,2027-07-21 14:00,2027-07-21 16:00""",
            meter=hourly("Firm", "2027-07-01", *month) + hourly("Drop", "2027-07-01", *month),
        )
    )
    return ledger


def correct(ledger, location, start, kw=100):
    return ledger.record("meter", {"location": location, "start": f"2027-{start}", "kw": str(kw)})


def test_a_corrected_reading_measures_one_location_in_one_event(july, measured):
    correct(july, "Firm", "07-14 14:00")
    assert measured == [("Firm", "07-14")]


def test_a_corrected_reading_reaches_the_baselines_of_later_events(july, measured):
    correct(july, "Drop", "07-20 14:00", 900)
    assert measured == [("Drop", "07-21")]
    # The best four days are now 900, 500, 500 and 500 kW at 14:00.
    rows = july.report("comparisons", where={"event": "Two"})
    assert [row["comparison_kw"] for row in rows] == ["600", "500"]


@pytest.mark.parametrize(("start", "measures"), [("07-02 14:00", 0), ("07-14 03:00", 1)])
def test_a_reading_that_changes_no_measurement_settles_nothing(
    july, measured, settled, start, measures
):
    correct(july, "Firm", start)
    assert (len(measured), settled) == (measures, [])
    assert july.verify().ok


def test_a_new_dispatch_is_measured_and_so_are_the_baselines_that_must_now_avoid_it(july, measured):
    call = {"dispatch": "Three", "zone": "PECO", "start": "2027-07-19 14:00"}
    july.record("dispatches", call | {"end": "2027-07-19 16:00"})
    assert sorted(measured) == [("Drop", "07-19"), ("Drop", "07-21"), ("Firm", "07-19")]


def test_a_new_price_measures_nothing(july, measured, settled):
    july.import_book(files(commitments=BASE["commitments"].replace(",200", ",250")))
    assert (measured, settled) == ([], [("Alder", "2027/28")])


def test_looking_back_or_aside_measures_only_what_differs(july, measured):
    before = correct(july, "Firm", "07-14 14:00").position - 1
    looks = {
        "as-of": (lambda: july.report("charges", as_of=before), [("Firm", "07-14")]),
        "what-if": (lambda: july.report("charges", rulebook="pjm-2026"), []),
        "diff": (lambda: july.diff(before), [("Firm", "07-14")]),
        "impact": (lambda: july.impact(before + 1), []),
        "other baseline": (
            lambda: july.report("charges", rulebook=File("ours.toml", b"cbl_days_dropped = 0")),
            [("Drop", "07-14"), ("Drop", "07-21")],
        ),
    }
    for name, (look, expected) in looks.items():
        measured.clear()
        look()
        assert measured == expected, name


def test_of_many_corrections_of_a_reading_only_the_last_is_opened(july, monkeypatch):
    for kw in range(1, 30):
        correct(july, "Firm", "07-14 14:00", kw)
    topics, decode = [], view.decode
    monkeypatch.setattr(view, "decode", lambda *event: topics.append(event[0]) or decode(*event))
    correct(july, "Firm", "07-14 15:00")
    assert topics.count("MeterDataSubmitted") == 2  # The month, and the 29th correction.
    assert july.report("locations", where={"event": "One", "location": "Firm"})[0][
        "delivered_kwh"
    ] == str(1000 - 29 + 1000 - 100)


def test_an_explanation_refuses_a_measurement_that_its_readings_do_not_give(july, tmp_path):
    forged = 'replace(cast(content AS text), \'"500,500","500,500"\', \'"500,500","900,500"\')'
    sql(
        str(tmp_path / "ledger.db"),
        f"UPDATE projection_measurements SET content = cast({forged} AS blob)",
    )
    with pytest.raises(Refused, match="does not follow from its readings"):
        july.explain("position:2027-28:Alder:One:F")
    assert not july.verify().ok


def test_a_correction_reads_and_settles_only_its_own_sellers_year(
    ledger, tmp_path, monkeypatch, settled
):
    for year in (2026, 2028):  # Not next to each other, since a comparison load can reach across.
        locations = write_market(tmp_path / str(year), 100, year)
        ledger.import_book(tmp_path / str(year))
    read, decode, seller = [], view.decode, locations[0].seller
    monkeypatch.setattr(view, "decode", lambda *event: read.append(event[1]) or decode(*event))
    settled.clear()
    ledger.import_book(files(meter=hourly("L0", "2028-09-12 14:00", 1)))
    assert settled == [(seller, "2028/29")]
    events = [json.loads(state) for state in read]
    assert {event.get("seller") for event in events} == {None, seller}
    assert {event["delivery_year"] for event in events if "seller" in event} == {"2028/29"}


def assert_as_a_replay_gives(ledger, seen, rng):
    """The read models are a replay's, and so is what they say of the past or of other rules."""
    assert ledger.verify().ok
    for position in rng.sample(sorted(seen), 2):
        assert {name: ledger.report(name, as_of=position) for name in REPORTS} == seen[position]
    rulebook = rng.choice(RULEBOOKS)
    what_if = ledger.report("charges", rulebook=rulebook)
    ledger.adopt(rulebook)
    ledger.replay()
    assert ledger.report("charges") == what_if


RULEBOOKS = [
    "tariff",
    "imm-2026",
    *(
        File("ours.toml", f'extends = "pjm-2026"\n{change}'.encode())
        for change in (
            "cbl_days_dropped = 0",
            "cbl_lookback_days = 9",
            "same_day_hours_skipped = 0",
            "regression_least_days = 3",
            "nonperformance_minutes = 1",
            "test_hours = 1",
            'negative_reduction = "counts"',
        )
    ),
]


def changed_at_random(ledger, changes, rng, steps):
    seen = {}
    for change in rng.choices([*changes, lambda: ledger.adopt(rng.choice(RULEBOOKS))], k=steps):
        with suppress(Refused):  # There may be nothing there to void, or a dispatch may clash.
            change()
        seen[len(ledger.log())] = {name: ledger.report(name) for name in REPORTS}
    return seen


@pytest.mark.seeds(3)
def test_any_changes_to_a_random_year_leave_what_a_replay_gives(seed, open_ledger):
    tables, rng, ledger = random_book(9000 + seed), Random(seed), open_ledger(":memory:")
    ledger.import_book(files(**tables))

    def correction():
        ledger.import_book(files(**random_correction(tables, rng)))

    def void():
        if chosen := random_void(tables, rng):
            ledger.void(*chosen, reason="at random")

    seen = changed_at_random(ledger, [correction, correction, void], rng, 10)
    assert_as_a_replay_gives(ledger, seen, rng)


class Summer:
    """Changes to a portfolio in which comparison loads are computed in every way."""

    METHODS = ("cbl", "cbl", "same_day", "regression", "comparable_day", "generation")

    def __init__(self, ledger, folder, rng):
        self.ledger, self.rng = ledger, rng
        write_portfolio(folder, 6, range(6, 8))
        self.rows = [*csv.DictReader((folder / "book/locations.csv").read_text().splitlines())]
        for name in ("book", "2028-06-0", "2028-07-0"):
            ledger.import_book(folder / name)
        self.registrations = ledger.facts("registrations")
        self.zones = {row["resource"].removeprefix("Alder-") for row in self.registrations}
        hours = [self.time(n * 60) for n in range(20 * 24)]
        ledger.import_book(
            files(
                registrations=[
                    {
                        "registration": row["registration"],
                        "resource": row["resource"],
                        "method": "GLD",
                    }
                    for row in self.registrations
                ],
                locations=[
                    row | {"comparison": m} for row, m in zip(self.rows, self.METHODS, strict=True)
                ],
                temperatures=[self.temperature(z, h) for z in sorted(self.zones) for h in hours],
            )
        )

    def time(self, minutes=None):
        rng = self.rng
        if minutes is None:
            minutes = rng.choice([*range(20), 17, 17, 18, 18]) * 1440 + rng.randrange(9, 23) * 60
        return (datetime(2028, 7, 1) + timedelta(minutes=minutes)).isoformat(" ", "minutes")

    def temperature(self, zone, start):
        return {"zone": zone, "start": start, "temperature_f": str(self.rng.randrange(60, 99))}

    def location(self):
        return self.rng.choice(self.rows)["location"]

    def readings(self):
        rng, rows = self.rng, []
        for row in rng.sample(self.rows, 4):
            kind, minutes = (
                rng.choice(["load"] * 4 + ["comparison", "generation"]),
                rng.choice([5, 15, 60]),
            )
            values = [
                rng.choice(["", rng.randrange(-50, 900), 300]) for _ in range(rng.choice([1, 4]))
            ]
            rows += hourly(row["location"], self.time(), *values, minutes=minutes, kind=kind)
        self.ledger.import_book(files(meter=rows))

    def void_reading(self):
        self.ledger.void(
            "meter", {"location": self.location(), "start": self.time()}, reason="wrong"
        )

    def dispatch(self):
        start = self.time()
        rows = [
            {
                "dispatch": f"X{self.rng.randrange(2)}",
                "zone": zone,
                "start": start,
                "end": f"{start[:11]}23:30",
            }
            for zone in sorted(self.zones)
        ]
        self.ledger.import_book(files(dispatches=rows))

    def void_dispatch(self):
        key = {"dispatch": f"E{self.rng.randrange(4)}", "zone": self.rng.choice(sorted(self.zones))}
        self.ledger.void("dispatches", key, reason="wrong")

    def location_row(self):
        row, rng = self.rng.choice(self.rows), self.rng
        change = rng.choice([{"plc_kw": "950"}, {"meter_scale": "2"}, {"to": "2028-07-18"}, {}])
        self.ledger.record("locations", row | {"comparison": rng.choice(self.METHODS)} | change)

    def weather(self):
        self.ledger.import_book(
            files(temperatures=[self.temperature(z, self.time()) for z in sorted(self.zones)])
        )

    def comparable_day(self):
        days = {"event_day": "2028-07-18", "comparable_day": self.time()[:10]}
        self.ledger.import_book(
            files(comparable_days=[{"location": r["location"], **days} for r in self.rows])
        )

    def economic_event(self):
        start, name = self.time(), self.rng.choice(self.registrations)["registration"]
        self.ledger.record(
            "economic_events", {"registration": name, "start": start, "end": f"{start[:11]}23:30"}
        )


@pytest.mark.seeds(3)
def test_any_changes_behind_comparison_loads_leave_what_a_replay_gives(seed, open_ledger, tmp_path):
    rng, ledger = Random(seed), open_ledger(":memory:")
    summer = Summer(ledger, tmp_path, rng)
    changes = [summer.readings] * 4 + [summer.void_reading, summer.dispatch, summer.void_dispatch]
    changes += [summer.location_row, summer.weather, summer.comparable_day, summer.economic_event]
    assert_as_a_replay_gives(ledger, changed_at_random(ledger, changes, rng, 16), rng)
