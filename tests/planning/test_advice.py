"""Advice on tests: doing what it says has the effect that it promises."""

import shlex
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from tests.books import (
    BASE,
    DISPATCH,
    FIVE,
    PAI,
    TEST,
    book,
    charged,
    files,
    findings,
    hourly,
    results,
)
from tests.model.generate import random_book


def advice(ledger, topic, on, **options):
    return ledger.report("status", on=on, where={"topic": topic}, **options)


def follow(cli, row, more=""):
    cli(f"{row['command'].removeprefix('drledger ')} {more}")


@pytest.fixture
def one_failed(ledger):
    """B fails. It is affiliated with C, and with X of another product."""
    ledger.import_book(
        book(
            commitments=FIVE["commitments"] + "\nS,Alder,PECO,summer_period,1,200",
            registrations="registration,resource,method,affiliate_group\n"
            "A,R,FSL,\nB,R,FSL,G\nC,R,FSL,G\nD,R,FSL,\nE,R,FSL,\nX,S,FSL,G",
            locations=FIVE["locations"] + "\nX,X,1000,0",
            tests=TEST.replace("14:00", "14:30"),
            test_results=results(A=1000, B=0, C=1000, D=1000, E=1000),
        )
    )
    return ledger


def test_the_advice_gives_who_what_when_and_a_command(one_failed):
    [row] = advice(one_failed, "retest", "2027-07-16")
    # 31 October 2027 is a Sunday. 1 MW x $240 x 366 days.
    assert (row["due"], row["amount"]) == ("2027-10-29", "87840.00")
    for said in ("The seller may", "14:30", "similar weather", "by 2027-10-27 14:30 EDT"):
        assert said in row["message"]
    assert "name B, with the affiliates C, X." in row["message"]
    assert row["command"] == (
        "drledger record retest T-retest --test T --run-by seller --registrations 'B|C|X' "
        "--start '2027-07-19 14:30' --similar-weather"
    )


def test_the_advice_says_what_is_wrong_with_a_recorded_request(ledger, cli):
    request = "retest,test,run_by,registrations\nU,T,pjm,A"
    failed = results(A=0, B=0, C=1000, D=1000, E=1000)
    ledger.import_book(book(**FIVE, tests=TEST, test_results=failed, retests=request))
    [row] = advice(ledger, "retest", "2027-07-20")
    for said in (
        "by 2027-08-28",
        "U leaves out B",
        "U lacks the time of the request",
        "no start time",
    ):
        assert said in row["message"]
    follow(cli, row)
    [row] = advice(ledger, "retest", "2027-09-20")
    assert "asked in time" in row["message"]
    assert "leaves out" not in row["message"]


@pytest.mark.parametrize(("kw", "clears"), [(0, True), (100, False)])
def test_the_advice_says_when_missing_data_alone_could_clear_the_charge(ledger, kw, clears):
    meter = [row for name in "ABCD" for row in hourly(name, "2027-07-14 14:00", kw, kw)]
    ledger.import_book(book(**FIVE, tests=TEST, meter=meter))
    [row] = advice(ledger, "retest", "2027-07-20")
    assert ("Missing data alone could clear this charge" in row["message"]) == clears


@pytest.mark.seeds(20)
def test_a_retest_that_does_what_the_advice_says_is_effective(seed, ledger, cli):
    ledger.import_book(files(**random_book(4000 + seed)))
    rng, starts = Random(seed), {row["test"]: row["start"][:10] for row in ledger.facts("tests")}
    for group in ledger.report("tests"):
        if group["retest_by"] is None:
            continue
        tested = date.fromisoformat(starts[group["test"]])
        today = min(
            str(tested + timedelta(days=rng.choice([0, 1, 20, 45]))), group["retest_last_day"]
        )
        for row in (one for one in advice(ledger, "retest", today) if one["id"] == group["id"]):
            if row["command"] is None:
                assert "lacks the time of the request" in row["message"]
                continue
            words = shlex.split(row["command"])
            unscheduled = "--start" not in words
            follow(cli, row, f"--start '{group['retest_last_day']} 13:00'" if unscheduled else "")
            failed = dict.fromkeys(group["retest_failed"].split("|"), 10**6)
            ledger.import_book(files(test_results=results(words[3], **failed)))
            [ruling] = ledger.report("retests", where={"retest": words[3]})
            assert ruling["effective"] == "yes", (row, ruling["message"])


@pytest.fixture
def dispatched(ledger):
    """1 MW cuts 500, 900, 800 and 600 kW from 14:00, outside any PAI."""
    meter = hourly("A", "2027-07-14 14:00", 500, 100, 200, 400)
    ledger.import_book(book(dispatches=DISPATCH.replace("16:00", "18:00"), meter=meter))
    return ledger


def test_a_doubtful_waiver_is_priced_dated_and_answered_with_the_best_election(dispatched, cli):
    [finding] = findings(dispatched, "test_waiver_in_doubt")
    assert "$87,840.00 is at stake" in finding
    [row] = advice(dispatched, "waiver", "2027-08-01")
    assert (row["amount"], row["due"]) == ("87840.00", "2028-03-31")
    # The mean of 900 and 800 kW leaves 0.15 MW x $240 x 366 days.
    assert "from 2027-07-14 15:00 EDT to 17:00, which would leave $13,176.00" in row["message"]
    assert dispatched.explain(row["id"])["steps"][-1]["assumed"]
    assert row["command"] in cli("status --on 2027-08-01").out
    follow(cli, row)
    assert charged(dispatched, "test_failure") == 0
    dispatched.adopt("manual-18-2025")
    assert charged(dispatched, "test_failure") == Decimal("13176.00")
    assert findings(dispatched, "test_waiver_in_doubt") == []


def test_a_dispatch_too_short_for_two_clock_hours_is_elected_from_its_start(ledger):
    call = DISPATCH.replace(":00", ":30")
    ledger.import_book(
        book(dispatches=call, meter=hourly("A", "2027-07-14 14:30", *[100] * 8, minutes=15))
    )
    [row] = advice(ledger, "test", "2027-08-01", rulebook="manual-18-2025")
    assert "from 2027-07-14 14:30 EDT to 16:30, which would leave $8,784.00" in row["message"]


def test_one_minute_of_a_pai_puts_the_waiver_beyond_doubt(dispatched):
    dispatched.import_book(files(pai=PAI.replace("16:00", "14:05")))
    assert findings(dispatched, "test_waiver_in_doubt") == []


@pytest.mark.parametrize(("year", "in_doubt"), [(2024, False), (2025, True), (2028, False)])
def test_the_waiver_is_in_doubt_from_2025_to_2027(ledger, year, in_doubt):
    years = BASE["years"].replace("2027/28", f"{year}/{year - 1999}")
    ledger.import_book(book(years=years, dispatches=DISPATCH.replace("2027", str(year))))
    assert bool(findings(ledger, "test_waiver_in_doubt")) == in_doubt


def most_failed(ledger, **retest):
    """Four of five fail, so only PJM may retest: 4 MW x $240 x 366 days."""
    row = {"retest": "R", "test": "T", "run_by": "pjm", "registrations": "A|B|C|D", **retest}
    failed = results(A=0, B=0, C=0, D=0, E=1000)
    ledger.import_book(book(**FIVE, tests=TEST, test_results=failed, retests=[row]))


@pytest.mark.parametrize("start", ["2027-11-04 14:00", "2027-08-04 03:00"])
def test_pjms_retest_is_not_advised_for_a_time_at_which_it_cannot_count(ledger, start):
    most_failed(ledger, start=start, elected_at="2027-07-16 09:00", noticed_at="2027-07-20 09:00")
    [row] = advice(ledger, "retest", "2027-08-01")
    assert "when it cannot count" in row["message"]
    assert "--start" not in row["command"]
    assert "--noticed-at '2027-07-20 09:00'" in row["command"]


@pytest.mark.parametrize("on", ["2027-08-01", "2027-12-01"])
def test_a_retest_that_pjm_has_held_is_said_to_lack_its_request(ledger, on):
    most_failed(ledger, start="2027-07-29 14:00")
    [row] = advice(ledger, "retest", on)
    assert (row["amount"], row["command"]) == ("351360.00", None)
    assert "PJM has held R, but it lacks the time of the request" in row["message"]


def test_an_election_says_what_it_costs_under_the_years_own_rulebook(ledger, cli):
    """A fails the test and is then called; B passes, and is not."""
    hours = "2027-07-22 14:00"
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace(",1,200", ",9,200"),
            registrations="registration,resource,method,lead_minutes\nA,R,FSL,30\nB,R,FSL,120",
            locations="location,registration,plc_kw,target_kw\nA,A,8000,0\nB,B,1000,0",
            tests=TEST,
            test_results=results(A=0, B=1000),
            dispatches=f"dispatch,zone,start,end,lead_minutes\nE,PECO,{hours},2027-07-22 16:00,30",
            meter=hourly("A", hours, 0, 0) + hourly("B", hours, 1000, 1000),
        )
    )
    [row] = [one for one in ledger.report("status", on="2027-08-01") if one["command"]]
    assert "it would add $87,840.00 to the charge" in row["message"]
    assert "E-Alder-PECO-capacity_performance" in row["command"]
    follow(cli, row)
    assert charged(ledger, "test_failure") == 87840


def test_pjm_must_be_asked_while_a_retest_can_still_be_held(ledger):
    """The 45th day after 20 October is in December, but the season ends on Friday the 29th."""
    ledger.import_book(book(tests=TEST.replace("07-14", "10-20"), test_results=results(A=0)))
    [row] = advice(ledger, "retest", "2027-10-01")
    assert row["due"] == "2027-10-29"
    assert "--elected-at '2027-10-21 00:00'" in row["command"]


def test_a_retest_that_pjm_held_before_it_was_asked_gets_a_warning(ledger):
    retests = "retest,test,run_by,registrations,start,elected_at\nU,T,pjm,A,2027-07-21 14:00,2027-07-23 09:00"
    receipt = ledger.import_book(book(tests=TEST, test_results=results(A=0), retests=retests))
    assert any("held U before it was asked to" in warning for warning in receipt.warnings)


def test_a_missing_signal_asks_for_the_signal_and_not_for_a_meter_file(ledger):
    switched = {
        "registrations": BASE["registrations"].replace("FSL", "LDLC"),
        "locations": "location,registration,plc_kw,target_kw,participants\nA,A,1000,1,1000",
    }
    ledger.import_book(book(**switched, dispatches=DISPATCH, pai=PAI))
    [row] = advice(ledger, "data", "2027-08-01")
    assert (row["table"], row["values"]) == ("signals", '{"registration": "A"}')
    assert (row["message"][:35], row["amount"]) == (
        "No control signal is recorded for A",
        "7320.00",
    )


def test_a_dead_meter_is_a_thing_to_do_and_is_named_at_its_event_and_at_the_close(ledger):
    """It shows a perfect reduction, on which two hours of 1 MW at $3,660 rest."""
    dead = hourly("A", "2027-07-14 00:00", *[0] * 24)
    ledger.import_book(book(dispatches=DISPATCH, pai=PAI, meter=dead))
    [row] = advice(ledger, "meter", "2027-08-01")
    assert (row["subject"], row["amount"]) == ("A", "7320.00")
    assert ledger.report("events")[0]["message"].endswith("The load is implausible for A.")
    assert ledger.report("shortfalls")[0]["note"] == "implausible load"
    [finding] = ledger.report("findings", where={"location": "A", "event": "E"})
    assert finding["code"] == "implausible_load"
    assert any(
        w.startswith("The load is implausible for A in E.")
        for w in ledger.close("2027-07").warnings
    )
