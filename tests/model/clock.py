"""Calendar and windows. An instant counts minutes since 1970 UTC; a month counts from year 0."""

from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
MONDAY, THURSDAY, SATURDAY, SUNDAY = 0, 3, 5, 6
JUNE_TO_SEPTEMBER = (6, 7, 8, 9)
JUNE_TO_OCTOBER = (6, 7, 8, 9, 10)
NOVEMBER_TO_MARCH = (11, 12, 1, 2, 3)


@cache
def instant(text):
    """Read a time, which is Eastern unless it carries an offset."""
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or EASTERN).timestamp()) // 60


@cache
def local(minute):
    return datetime.fromtimestamp(minute * 60, EASTERN)


def day_of(minute):
    return local(minute).date()


def hours_touched(start, end):
    """The starts of the clock hours that a time range overlaps."""
    return range(start - start % 60, end, 60)


def month_number(year, month):
    return year * 12 + month - 1


def month_of(day):
    return month_number(day.year, day.month)


def month_name(month):
    return f"{month // 12}-{month % 12 + 1:02}"


def days_of(first_year):
    """Every day of the delivery year that starts in June of `first_year`."""
    first = date(first_year, 6, 1)
    return [first + timedelta(n) for n in range((date(first_year + 1, 6, 1) - first).days)]


def is_summer(day):
    return 5 <= day.month <= 10


@cache
def holidays(year):
    def weekday_from(month, day, weekday):
        first = date(year, month, day)
        return first + timedelta((weekday - first.weekday()) % 7)

    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    observed = {day + timedelta(1) if day.weekday() == SUNDAY else day for day in fixed}
    memorial, labor = weekday_from(5, 25, MONDAY), weekday_from(9, 1, MONDAY)
    return observed | {memorial, labor, weekday_from(11, 22, THURSDAY)}


def is_business_day(day):
    return day.weekday() < SATURDAY and day not in holidays(day.year)


def is_available(product, first_year, hour_start):
    """Whether a clock hour lies in a product's availability window."""
    day, hour = day_of(hour_start), local(hour_start).hour
    if product == "prd" or (product == "capacity_performance" and first_year >= 2027):
        return True
    if product == "limited":
        return day.month in JUNE_TO_SEPTEMBER and is_business_day(day) and 12 <= hour < 20
    if product == "base":
        return day.month in JUNE_TO_SEPTEMBER and 10 <= hour < 22
    if is_summer(day):
        return 10 <= hour < 22
    return product in ("annual", "capacity_performance") and 6 <= hour < 21
