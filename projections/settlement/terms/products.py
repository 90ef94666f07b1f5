"""Products: when each may be called, and under which rules it settles (rule 2)."""

from ledger.calendar import eastern, is_business_day, is_summer
from ledger.facts import Product
from projections.rulebooks.rules import Rules

BEFORE_CAPACITY_PERFORMANCE = frozenset({Product.LIMITED, Product.EXTENDED_SUMMER, Product.ANNUAL})
"""Their dispatches settle by event compliance; all others' by non-performance charges."""
YEAR_ROUND = frozenset({Product.ANNUAL, Product.CAPACITY_PERFORMANCE, Product.PRD})
SHORT_SEASON = frozenset({Product.LIMITED, Product.BASE})


def is_available(product: Product, hour: int, rules: Rules) -> bool:
    """Whether a clock hour lies in the product's availability window."""
    if product is Product.PRD or (product is Product.CAPACITY_PERFORMANCE and rules.all_hours):
        return True
    local = eastern(hour)
    if product in SHORT_SEASON and not 6 <= local.month <= rules.short_season_last_month:
        return False
    if product is Product.LIMITED:
        in_hours = rules.limited_opens <= local.hour < rules.limited_closes
        return in_hours and is_business_day(local.date())
    if is_summer(local):
        return rules.summer_opens <= local.hour < rules.summer_closes
    return product in YEAR_ROUND and rules.winter_opens <= local.hour < rules.winter_closes
