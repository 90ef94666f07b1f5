"""When a test may be held, and the notice that PJM owes for it (rule 8.2)."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from ledger.calendar import (
    HOUR,
    ONE_DAY,
    Days,
    Month,
    at,
    clock,
    day_of,
    eastern,
    hours_of,
    is_business_day,
    is_summer,
    minute_of,
    overlap,
)
from ledger.facts import Dispatch, Product, Retest, Test
from projections.settlement.terms.curtailments import ComparedAs, Curtailment, clock_hours, timing
from projections.settlement.terms.products import SHORT_SEASON, is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.tracing import Clause, assumed, stated

CLAUSE = stated("8.2", f"{TARIFF_11A}(b)")
ELECTION = assumed("8.1")
MARCH, MAY = 3, 5

_SEASONS = ((6, 7, 8, 9, 10), (11, 12, 1, 2, 3))
_NOTICE_HOUR = 10


def curtailment_of(terms: SellerTerms, fact: Test | Retest, start: datetime) -> Curtailment:
    """Its hours run from its start. One outside the year has none to measure."""
    minutes = span_from(terms, minute_of(start))
    day, row = day_of(minutes.start), elected_row(terms, fact, minutes)
    hours = minutes[::HOUR] if terms.year.span.includes(day) else range(0)
    compared_as = row and ComparedAs(row.day, row.minutes)
    return Curtailment(str(fact.name), fact, timing(day, (minutes,), hours, compared_as))


def span_from(terms: SellerTerms, start: int) -> range:
    return range(start, start + terms.rules.test_hours * HOUR)


def elected_row(terms: SellerTerms, fact: Test | Retest, minutes: range) -> Dispatch | None:
    """The row of the dispatch that a test elects, if one for its zone holds all of it."""
    if isinstance(fact, Retest) or fact.dispatch is None:
        return None
    own = (
        r
        for r in terms.facts.market.dispatches
        if (r.dispatch, r.zone) == (fact.dispatch, fact.zone)
    )
    return next((row for row in own if overlap(row.minutes, minutes) == minutes), None)


def formal_fault(terms: SellerTerms, test: Test) -> tuple[str, Clause] | None:
    """Why a test cannot count, whatever its data."""
    minutes = span_from(terms, minute_of(test.start))
    if test.cancelled:
        return "it was cancelled", assumed("8.2")
    if test.dispatch is None:
        outside = f"it is outside the test window ({describe(terms, test.product)})"
        return None if is_in_window(terms, test.product, minutes) else (outside, CLAUSE)
    if elected_row(terms, test, minutes) is None:
        return f"it does not lie wholly inside a row of {test.dispatch} for {test.zone}", ELECTION
    if terms.pai.during(test.zone, minutes):
        return f"only hours of {test.dispatch} outside a PAI can be elected", ELECTION
    return None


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
    terms: SellerTerms, product: Product, minutes: range, also_in: tuple[int, ...] = ()
) -> bool:
    rules, day, hours = terms.rules, day_of(minutes.start), clock_hours(minutes)
    if not terms.year.span.includes(day):
        return False
    if not rules.pjm_schedules_tests:
        return all(is_summer(day_of(h)) and is_available(product, h, rules) for h in hours)
    return (
        day.month in (*months_of(product), *also_in)
        and is_business_day(day)
        and all(rules.test_opens <= eastern(h).hour < rules.test_closes for h in hours)
    )


def last_day(terms: SellerTerms, product: Product) -> date:
    """The last on which a test could be held."""
    month = last_month(terms, product)
    days = [*Days(month.first_day, month.last_day).each()]
    return next((day for day in days[::-1] if _has_room(terms, product, day)), month.last_day)


def _has_room(terms: SellerTerms, product: Product, day: date) -> bool:
    from_noon = sorted(hours_of(day), key=lambda hour: hour < at(day, 12))
    return any(is_in_window(terms, product, span_from(terms, hour)) for hour in from_noon)


def describe(terms: SellerTerms, product: Product) -> str:
    rules = terms.rules
    if not rules.pjm_schedules_tests:
        return f"the {product} availability window, on summer days"
    last = f"{last_month(terms, product).first_day:%B}"
    return f"business days from June to {last}, {rules.test_opens}:00 to {rules.test_closes}:00"


def review_notice(terms: SellerTerms, fact: Test | Retest, day: date) -> None:
    """Late notice is a finding only: the test still counts. An elected one needs none."""
    is_elected = isinstance(fact, Test) and fact.dispatch is not None
    if (
        terms.rules.pjm_schedules_tests
        and not is_elected
        and (faults := list(_notice_faults(fact, day)))
    ):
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
