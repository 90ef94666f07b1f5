"""Where the money goes: to LSEs by their daily obligations, or to the bonus pool."""

from collections import defaultdict
from fractions import Fraction

from tests.model.clock import month_of
from tests.model.facts import in_force
from tests.model.money import Accrual, Key, Part, largest_remainder
from tests.model.portfolio import pro_rata


def daily_shares(year, table, column):
    """For each day, the (account, share) pairs that split its money by a column of LSEs' rows."""
    rows = year.facts.rows(table)
    alike, shares = {}, {}
    for day in year.days:
        situation = tuple(in_force(row, day) for row in rows)
        if situation not in alike:
            weights = defaultdict(Fraction)
            for row in rows:
                weights[row.lse] += getattr(row, column) * in_force(row, day)
            alike[situation] = list(pro_rata(1, weights).items()) or [("lse-pool", 1)]
        shares[day] = alike[situation]
    return shares


def _gross_by_month(funders, shares):
    """Month -> account -> its exact share of the funders' money."""
    money = defaultdict(Fraction)  # (month due, day whose obligations split it) -> dollars
    for part in funders:
        if isinstance(part, Accrual):
            for day, amount in part.by_day.items():
                money[month_of(day), day] += amount
        else:
            for month, amount in part.by_month.items():
                money[month, part.day] += amount
    gross = defaultdict(lambda: defaultdict(Fraction))
    for (month, day), amount in money.items():
        for account, share in shares[day]:
            gross[month][account] += amount * share
    return gross


def _hand_out(pot, funding, shares):
    """Account -> month -> amount. What is split is always the running total."""
    gross = _gross_by_month([part for part in pot if part.key.kind == funding], shares)
    weights = defaultdict(Fraction)
    amounts = defaultdict(dict)
    for month in sorted({month for part in pot for month in part.by_month}):
        total = -sum(part.through(month) for part in pot)
        for account, amount in gross[month].items():
            weights[account] += amount
        split = {"bonus-pool": total} if funding == "pai" else largest_remainder(total, weights)
        for account, so_far in split.items():
            amounts[account][month] = so_far - sum(amounts[account].values())
    return amounts


def distribution_parts(year, parts):
    """Yield the distributions that balance sellers' charges and credits."""
    by_load = by_obligation = daily_shares(year, "obligations", "ucap_mw")
    if year.facts.rows("load_shares"):
        by_load = daily_shares(year, "load_shares", "share")
    pots = defaultdict(list)
    for part in parts:
        pots[part.funding, part.key.dispatch, part.billable].append(part)
    for (funding, dispatch, billable), pot in pots.items():
        shares = by_load if funding == "withholding" else by_obligation
        for account, by_month in _hand_out(pot, funding, shares).items():
            yield Part(Key(account, "distribution", dispatch=dispatch), billable, by_month, funding)
