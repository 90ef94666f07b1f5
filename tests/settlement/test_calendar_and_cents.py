from datetime import date
from decimal import Decimal, localcontext

import pytest

from ledger.calendar import DeliveryYear, hours_of, nerc_holidays
from ledger.units import exact
from projections.settlement.market.distribution import by_largest_remainder
from projections.tracing import to_cents
from tests.books import SCENARIOS, charged


def test_a_sunday_holiday_moves_to_monday_and_a_saturday_one_stays():
    # In 2027, 4 July is a Sunday and Christmas a Saturday.
    days = [(1, 1), (5, 31), (7, 5), (9, 6), (11, 25), (12, 25)]
    assert nerc_holidays(2027) == {date(2027, *day) for day in days}


def test_years_and_days_have_their_true_lengths():
    assert [DeliveryYear.parse(name).days for name in ("2027/28", "2028/2029")] == [366, 365]
    assert [len(hours_of(date(*day))) for day in ((2027, 11, 7), (2028, 3, 12))] == [25, 23]


@pytest.mark.parametrize(
    ("amount", "cents"),
    [("0.005", "0.01"), ("-0.005", "-0.01"), ("0.0049999995", "0.01"), ("0.004999998", "0.00")],
)
def test_a_half_cent_rounds_away_from_zero(amount, cents):
    with exact():
        assert to_cents(Decimal(amount)) == Decimal(cents)


@pytest.mark.parametrize("sign", [1, -1])
def test_odd_cents_go_by_largest_remainder_then_by_name(sign):
    with exact():
        thirds = dict.fromkeys("CBA", 1 / Decimal(3))
        shares = by_largest_remainder(sign * Decimal("1.01"), thirds)
    assert {name: sign * 100 * share for name, share in shares.items()} == {
        "A": 34,
        "B": 34,
        "C": 33,
    }


def test_a_host_programs_decimal_context_changes_no_cent(ledger):
    with localcontext(prec=4):
        ledger.import_book(SCENARIOS / "test-imm-example" / "book")
        rows = ledger.report("charges", rulebook="pjm-2026")
    assert rows[0]["amount"] == "6734534.69"
    assert charged(ledger, "test_failure") == Decimal("6734534.69")
