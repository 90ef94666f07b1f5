"""Compares the product's reports with the separate model's, to the cent."""

from collections import defaultdict
from fractions import Fraction

from tests.model.model import DAILY_KINDS

CHARGE = ("account", "kind", "zone", "product", "resource", "dispatch")
PAYOUT = ("account", "customer", "location")
PRINTED = Fraction(1, 10**12)
"""Reports give MW, rates and performance to twelve places."""


def summed(rows, *columns, of="amount"):
    totals = defaultdict(Fraction)
    for row in rows:
        totals[tuple(row[column] for column in columns)] += Fraction(row[of])
    return {key: amount for key, amount in totals.items() if amount}


def assert_same_money(ledger, model, rulebook=None):
    assert summed(ledger.report("charges", rulebook=rulebook), *CHARGE) == model.charges(rulebook)
    if rulebook is None:
        lines = ledger.report("statement")
        assert summed(lines, "month", "account", "kind", "line") == model.statement()


def assert_same_payouts(ledger, model, rulebook=None):
    _assert_close(
        ledger.report("payouts", rulebook=rulebook),
        PAYOUT,
        ("value", "performance", "charges", "amount"),
        model.payouts(rulebook),
    )
    if rulebook is None:
        found = ledger.report("findings", where={"code": "no_contract"})
        assert {(row["account"], row["subject"]) for row in found} == model.lacking_contracts()
        lines = ledger.report("payout-statement")
        assert summed(lines, "month", *PAYOUT, "line") == model.payout_statement()
        earnings = ledger.report("earnings")
        for column, expected in model.earnings().items():
            assert summed(earnings, "month", "account", of=column) == expected, column


def assert_same_workings(ledger, model, rulebook=None):
    def report(name):
        return ledger.report(name, rulebook=rulebook)

    daily = [row for row in report("daily") if row["kind"] in DAILY_KINDS]
    assert summed(daily, "date", "account", "kind") == model.daily(rulebook)
    assert {
        row["resource"]: tuple(Fraction(row[name]) for name in ("limit", "charged", "waived"))
        for row in report("stop-loss")
    } == model.stop_loss(rulebook)
    _assert_close(
        report("positions"),
        ("dispatch", "registration"),
        ("committed_mw", "reduction_mw", "position_mw", "allocated_mw"),
        model.positions(rulebook),
    )
    _assert_close(
        report("tests"),
        ("account", "zone", "product"),
        ("status", "shortfall_ucap_mw", "rate"),
        model.tests(rulebook),
    )
    _assert_close(
        report("locations"),
        ("account", "event", "registration", "location"),
        ("owed_kwh", "delivered_kwh", "shortfall_kwh"),
        model.locations(rulebook),
    )
    assert summed(report("attribution"), *CHARGE, "location") == model.attribution(rulebook)


def _assert_close(rows, key, columns, expected):
    found = {tuple(row[name] for name in key): [row[name] for name in columns] for row in rows}
    assert len(found) == len(rows)
    assert found.keys() == expected.keys()
    for name, values in found.items():
        for value, wanted in zip(values, expected[name], strict=True):
            if wanted is None or isinstance(wanted, str):
                assert value == wanted, name
            else:
                assert abs(Fraction(value) - wanted) <= PRINTED, name
