"""Dispatches. In the base book a MWh short in a PAI costs $3,660, up to $109,800."""

from decimal import Decimal

import pytest

from tests.books import (
    BASE,
    DISPATCH,
    PAI,
    SCENARIOS,
    book,
    charged,
    files,
    findings,
    hourly,
    total,
)


def position(ledger, name="A"):
    rows = ledger.report("positions", where={"registration": name})
    return rows[0]["position_mw"] if rows else None


def call(start="2027-07-14 14:00", end="2027-07-14 16:00", **more):
    return {"dispatch": "E", "zone": "PECO", "start": start, "end": end, **more}


@pytest.mark.parametrize(
    ("row", "called"),
    [
        ({}, True),
        ({"lead_minutes": 60}, False),
        ({"products": "prd|base"}, False),
        ({"subzone": "North", "subzone_posted_on": "2027-07-13"}, True),
        ({"subzone": "North", "subzone_posted_on": "2027-07-14"}, False),
        ({"subzone": "South", "subzone_posted_on": "2027-07-13"}, False),
        ({"end": "2027-07-14 14:30"}, True),
        ({"end": "2027-07-14 14:29"}, False),
    ],
)
def test_a_row_calls_those_that_match_it(ledger, row, called):
    ledger.import_book(
        book(
            registrations="registration,resource,method,subzone\nA,R,FSL,North",
            dispatches=[call(**row)],
        )
    )
    assert (position(ledger) is not None) == called


@pytest.mark.parametrize(("price", "owed"), [("999", 0), ("1000", 7_320), ("", 7_320)])
def test_prd_answers_only_its_strike_price_unless_the_monitor_has_its_way(ledger, price, owed):
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace("capacity_performance", "prd"),
            registrations="registration,resource,method,strike_price\nA,R,FSL,1000",
            dispatches=[call(price=price)],
            pai=PAI,
        )
    )
    assert charged(ledger, "pai") == owed
    assert total(ledger.report("charges", rulebook="imm-2026"), kind="pai") == 7_320


@pytest.mark.parametrize(("approved", "short_mw"), [("yes", "0.1"), ("no", "0.05")])
def test_one_minute_data_measures_just_the_dispatched_minutes(ledger, approved, short_mw):
    ledger.import_book(
        book(
            registrations=f"registration,resource,method,minute_data\nA,R,FSL,{approved}",
            dispatches=[call("2027-07-14 14:30", "2027-07-14 15:00")],
            meter=hourly("A", "2027-07-14 14:00", *[1000] * 30, *[100] * 30, minutes=1),
        )
    )
    # By the minute 1 - 0.9 MW. By the hour half of 1 MW, less 0.45 MW.
    assert position(ledger) == short_mw


@pytest.mark.parametrize(("signal_ends", "short_mw"), [("16:00", "0"), ("15:59", "1")])
def test_direct_load_control_needs_one_signal_for_the_whole_row(ledger, signal_ends, short_mw):
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,LDLC",
            locations="location,registration,plc_kw,target_kw,participants\nA,A,0,0.5,2000",
            dispatches=DISPATCH,
            signals=f"registration,start,end\nA,2027-07-14 14:00,2027-07-14 {signal_ends}",
        )
    )
    assert position(ledger) == short_mw


def test_a_sample_is_scaled_up_to_its_population(ledger):
    locations = "location,registration,plc_kw,target_kw,meter_scale\nA,A,1000,0,50"
    ledger.import_book(
        book(locations=locations, dispatches=DISPATCH, meter=hourly("A", "2027-07-14 14:00", 4, 6))
    )
    assert position(ledger) == "0.25"


def test_an_event_across_midnight_keeps_the_season_of_its_start(ledger):
    night = call("2027-10-31 23:00", "2027-11-01 01:00")
    locations = "location,registration,plc_kw,target_kw,wpl_kw\nA,A,1000,0,400"
    ledger.import_book(
        book(
            locations=locations, dispatches=[night], meter=hourly("A", "2027-10-31 23:00", 300, 300)
        )
    )
    assert position(ledger) == "0.3"


def test_the_spring_change_makes_one_to_four_oclock_two_hours(ledger):
    night = call("2028-03-12 01:00", "2028-03-12 04:00")
    ledger.import_book(
        book(dispatches=[night], pai=[{k: night[k] for k in ("zone", "start", "end")}])
    )
    assert charged(ledger, "pai") == 2 * 3_660
    assert "no winter peak load" in findings(ledger, "no_winter_peak")[0]
    assert "2 hours of E" in findings(ledger, "missing_data")[0]


def test_the_stop_loss_names_its_interval_and_moves_with_an_early_correction(ledger):
    rows = [
        call("2027-07-14 00:00", "2027-07-14 20:00"),
        call("2027-07-15 00:00", "2027-07-15 20:00", dispatch="F"),
    ]
    ledger.import_book(
        book(dispatches=rows, pai="zone,start,end\nPECO,2027-07-14 00:00,2027-07-16 00:00")
    )

    def history():
        columns = ("dispatch", "charged", "waived", "remaining", "reached_at")
        return [
            tuple(row[column] for column in columns) for row in ledger.report("stop-loss-history")
        ]

    # The limit is 30 MWh: all 20 of E, then F until the interval from 09:55 EDT.
    assert history() == [
        ("E", "73200.00", "0.00", "36600.00", None),
        ("F", "36600.00", "36600.00", "0.00", "2027-07-15T13:55:00Z"),
    ]
    ledger.import_book(files(meter=hourly("A", "2027-07-14 00:00", 480)))
    # E is 0.52 MWh less short, so F runs 31.2 minutes longer.
    assert history() == [
        ("E", "71296.80", "0.00", "38503.20", None),
        ("F", "38503.20", "34696.80", "0.00", "2027-07-15T14:30:00Z"),
    ]


def test_a_pai_charge_falls_due_in_instalments_and_a_late_one_catches_up(ledger):
    ledger.import_book(book(dispatches=DISPATCH))
    ledger.close("2027-11")
    ledger.import_book(files(pai=PAI))
    ledger.close("2028-05")
    lines = ledger.report("statement", where={"kind": "pai"})
    # $7,320 over October to May is $915 a month, and two months were closed without it.
    assert total(lines, month="2027-12", line="catch_up") == 1_830
    assert [row["amount"] for row in lines if row["line"] == "current"] == ["915.00"] * 6


@pytest.mark.parametrize(("rate", "bonus"), [("", 0), ("1000", -1_000)])
def test_a_bonus_needs_a_published_rate(ledger, rate, bonus):
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace(",1,200", ",0.5,200"),
            dispatches=DISPATCH,
            pai=f"zone,start,end,bonus_rate\nPECO,2027-07-14 14:00,2027-07-14 16:00,{rate}",
            meter=hourly("A", "2027-07-14 14:00", 0, 0),
        )
    )
    assert (charged(ledger, "bonus"), charged(ledger, "distribution", account="bonus-pool")) == (
        bonus,
        -bonus,
    )


@pytest.mark.parametrize(
    ("registration", "plc_kw", "fault"),
    [
        ({}, 2500, None),
        ({}, 1500, None),
        ({}, 2501, "2.501 MW, is not within 0.5 MW"),
        ({"lead_minutes": 60}, 2000, "one lead time"),
        ({"to": "2014-07-15"}, 2000, "not active"),
        ({"resource": "Late-2"}, 2000, "one seller"),
        ({"resource": "OnTime-1"}, 2000, "same product"),
    ],
)
def test_a_substitution_finding_names_the_failed_condition(ledger, registration, plc_kw, fault):
    ledger.import_book(SCENARIOS / "dispatch-substitution" / "book")
    ledger.import_book(
        files(
            registrations=[
                {"registration": "OnTime-S", "resource": "OnTime-2", "method": "FSL"} | registration
            ],
            locations=f"location,registration,plc_kw,target_kw\nOnTime-S,OnTime-S,{plc_kw},0",
        )
    )
    [ruling] = ledger.report("substitutions", where={"substitution": "S-OnTime"})
    assert ruling["effective"] == ("no" if fault else "yes")
    assert fault is None or any(
        fault in message for message in findings(ledger, "substitution_ineffective")
    )


def test_evidence_that_a_substitute_was_told_clears_the_finding(ledger):
    ledger.import_book(SCENARIOS / "dispatch-substitution" / "book")
    assert "OnTime-S was told" in findings(ledger, "notification_unproven")[0]
    told = {
        "substitution": "S-OnTime",
        "registration": "OnTime-S",
        "notified_at": "2014-07-16 14:00",
    }
    ledger.record("notifications", told)
    assert findings(ledger, "notification_unproven") == []


def test_over_compliance_earns_the_penalties_up_to_its_cap(ledger):
    ledger.import_book(
        book(
            years="delivery_year,fpr\n2014/15,1",
            commitments="resource,seller,zone,product,icap_mw,price\nR,Alder,PECO,annual,1,100\nS,Birch,PECO,annual,1,100",
            registrations="registration,resource,method\nA,R,FSL\nB,S,FSL",
            locations="location,registration,plc_kw,target_kw\nA,A,1000,0\nB,B,2000,1000",
            dispatches=[call("2014-07-16 14:00", "2014-07-16 15:00")],
            meter=hourly("A", "2014-07-16 14:00", 600) + hourly("B", "2014-07-16 14:00", 900),
        )
    )
    assert charged(ledger, "event_penalty") == Decimal("0.6") * 100 * 365 / 2
    assert charged(ledger, "overperformance") == -Decimal("0.1") * 20 * 365
    assert [row["allocated_mw"] for row in ledger.report("positions")] == ["0.6", "-0.1"]


def test_a_limited_product_called_too_long_or_too_often_is_a_finding(ledger):
    rows = [
        call(
            f"2014-07-{day:02} 12:00",
            f"2014-07-{day:02} {19 if day == 1 else 13}:00",
            dispatch=f"E{day}",
        )
        for day in range(1, 12)
    ]
    commitments = BASE["commitments"].replace("capacity_performance", "limited")
    ledger.import_book(
        book(years="delivery_year,fpr\n2014/15,1", commitments=commitments, dispatches=rows)
    )
    assert [
        message[:3]
        for code in ("limited_too_long", "limited_too_often")
        for message in findings(ledger, code)
    ] == ["E1 ", "E11"]


def test_a_substitute_is_measured_by_the_minute_where_its_non_performer_is(ledger):
    ledger.import_book(
        book(
            commitments=BASE["commitments"] + "\nR2,Alder,PECO,summer_period,1,200",
            registrations="registration,resource,method,minute_data\nA,R,FSL,yes\nS,R2,FSL,yes",
            locations=BASE["locations"] + "\nS,S,1000,0",
            dispatches=[
                call("2027-07-14 14:30", "2027-07-14 15:00", products="capacity_performance")
            ],
            substitutions="substitution,dispatch,non_performers,substitutes,submitted_at\nX,E,A,S,2027-07-14 18:00",
            meter=hourly("A", "2027-07-14 14:00", *[1000] * 60, minutes=1)
            + hourly("S", "2027-07-14 14:00", *[1000] * 30, *[100] * 30, minutes=1),
        )
    )
    assert position(ledger) == "0.1"  # 1 MW, not prorated, less 1,000 - 100 kW


def test_direct_load_control_has_one_nominated_value_all_year(ledger):
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,LDLC",
            locations="location,registration,plc_kw,target_kw,participants,wpl_kw,winter_target_kw\nA,A,2000,1,1000,900,0.5",
        )
    )
    assert charged(ledger, "deficiency") == 0  # 1 kW x 1,000 covers the 1 MW in winter too


def test_a_samples_comparison_load_is_not_scaled(ledger):
    ledger.import_book(
        book(
            registrations="registration,resource,method\nA,R,GLD",
            locations="location,registration,plc_kw,target_kw,meter_scale\nA,A,1000,1000,200",
            dispatches=DISPATCH,
            meter=hourly("A", "2027-07-14 14:00", 1, 1, kind="load")
            + hourly("A", "2027-07-14 14:00", 900, 900, kind="comparison"),
        )
    )
    assert position(ledger) == "0.3"  # 1,000 - (900 - 1 x 200) kW
