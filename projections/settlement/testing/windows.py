"""When a test may be held, and the notice that PJM owes for it (rule 8.2)."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from ledger.calendar import (
    HOUR,
    ONE_DAY,
    Month,
    at,
    clock,
    day_of,
    eastern,
    is_business_day,
    is_summer,
    minute_of,
)
from ledger.facts import Product, Retest, Test
from projections.settlement.terms.curtailments import Curtailment, timing
from projections.settlement.terms.products import SHORT_SEASON, is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import stated

CLAUSE = stated("8.2", f"{TARIFF_11A}(b)")
MARCH, MAY = 3, 5

_SEASONS = ((6, 7, 8, 9, 10), (11, 12, 1, 2, 3))
_NOTICE_HOUR = 10


def curtailment_of(terms: SellerTerms, fact: Test | Retest, start: datetime) -> Curtailment:
    """One that starts off the hour, or outside the year, has no hours to measure."""
    minutes = range(minute_of(start), minute_of(start) + terms.rules.test_hours * HOUR)
    day = day_of(minutes.start)
    measurable = minutes.start % HOUR == 0 and terms.year.span.includes(day)
    hours = minutes[::HOUR] if measurable else range(0)
    return Curtailment(str(fact.name), fact, timing(day, (minutes,), hours))


def months_of(product: Product) -> tuple[int, ...]:
    """The months in which PJM may schedule a test."""
    return _SEASONS[0] if product is Product.SUMMER_PERIOD else _SEASONS[0] + _SEASONS[1]


def retest_months(test_day: date) -> tuple[int, ...]:
    """The test's own season, and May as well for a test in March."""
    season = next((months for months in _SEASONS if test_day.month in months), ())
    return (*season, MAY) if test_day.month == MARCH else season


def last_month(terms: SellerTerms, product: Product) -> Month:
    if terms.rules.pjm_schedules_tests:
        return terms.year.month(months_of(product)[-1])
    return terms.year.month(terms.rules.short_season_last_month if product in SHORT_SEASON else MAY)


def is_in_window(
    terms: SellerTerms, product: Product, curtailment: Curtailment, also_in: tuple[int, ...] = ()
) -> bool:
    rules, day = terms.rules, curtailment.day
    if not terms.year.span.includes(day):
        return False
    if not rules.pjm_schedules_tests:
        return is_summer(day) and all(is_available(product, h, rules) for h in curtailment.hours)
    return (
        day.month in (*months_of(product), *also_in)
        and is_business_day(day)
        and all(rules.test_opens <= eastern(h).hour < rules.test_closes for h in curtailment.hours)
    )


def describe(terms: SellerTerms, product: Product) -> str:
    rules = terms.rules
    if not rules.pjm_schedules_tests:
        return f"the {product} availability window, on summer days"
    last = f"{last_month(terms, product).first_day:%B}"
    return f"business days from June to {last}, {rules.test_opens}:00 to {rules.test_closes}:00"


def review_notice(terms: SellerTerms, fact: Test | Retest, day: date) -> None:
    """Late notice is a finding only: the test still counts."""
    if terms.rules.pjm_schedules_tests and (faults := list(_notice_faults(fact, day))):
        message = f"PJM's notice of {fact.name} was not as the tariff says: {'; '.join(faults)}."
        clause = stated("8.2", f"{TARIFF_11A}(b)(iii)c")
        terms.findings.add("late_notice", (str(fact.name),), message, clause, fact)


def _notice_faults(fact: Test | Retest, day: date) -> Iterator[str]:
    deadline = at(day - ONE_DAY, _NOTICE_HOUR)
    if fact.noticed_at is not None and minute_of(fact.noticed_at) > deadline:
        yield f"the day was posted at {clock(minute_of(fact.noticed_at))}, after {clock(deadline)}"
    if isinstance(fact, Test) and fact.window_noticed_at is not None:
        noticed = day_of(minute_of(fact.window_noticed_at))
        monday = noticed - timedelta(days=noticed.weekday())
        week = (monday + timedelta(days=n) for n in range(7))
        if noticed > next(filter(is_business_day, week)):
            monday += timedelta(weeks=1)
        opens = monday + timedelta(weeks=1)
        if not opens <= day < opens + timedelta(weeks=2):
            yield f"notice on {noticed} opens a two-week window on {opens}, and {day} is outside it"
