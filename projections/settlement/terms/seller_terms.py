"""One seller-year under one rulebook: what every subject of the settlement needs at hand."""

from copy import copy
from datetime import date
from decimal import Decimal

from ledger.calendar import DeliveryYear, Month
from ledger.facts import Year
from ledger.grouping import grouped
from projections.rulebooks.rules import Rules
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Instalments, days_in
from projections.settlement.terms.findings import Findings
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.terms.sources import MONITOR, TARIFF_11A
from projections.tracing import Quantity, assumed, given, stated

ELCC = Quantity("UCAP factor", "", stated("1.5", MONITOR))
DR_FACTOR_AND_FPR = Quantity("UCAP factor", "", stated("1.5", f"{TARIFF_11A}(c)"))
WITHOUT_LEAP_DAY = Quantity("days, without the leap day", "", assumed("6.2"))
_COMMON_YEAR_DAYS = 365


def ucap_factor(year: Year) -> Decimal:
    quantity = DR_FACTOR_AND_FPR if year.elcc is None else ELCC
    return quantity(year.ucap_factor(given))


def penalty_days(year: DeliveryYear, rules: Rules) -> Decimal:
    """The days of the PAI rate and the stop-loss limit."""
    if rules.leap_day_counts or year.days == _COMMON_YEAR_DAYS:
        return days_in(year.span)
    return WITHOUT_LEAP_DAY(Decimal(_COMMON_YEAR_DAYS))


class SellerTerms:
    def __init__(self, facts: SellerFacts) -> None:
        market = facts.market
        self.facts = facts
        self.seller = facts.seller
        self.year = DeliveryYear.parse(market.year.delivery_year)
        self.rules = market.rulebook.cited()
        self.days = days_in(self.year.span)
        self.penalty_days = penalty_days(self.year, self.rules)
        self.ucap_factor = ucap_factor(market.year)
        self.zones = {zone.zone: zone for zone in market.zones}
        self.findings = Findings(self.year, facts.seller)
        self.signals = grouped(facts.signals, lambda signal: signal.registration)
        self.pai = market.pai_index
        self.first_rows = market.first_rows

    def aside(self) -> "SellerTerms":
        """The same terms for a calculation whose findings are not the seller's."""
        other = copy(self)
        other.findings = Findings(self.year, self.seller)
        return other

    def id(self, what: str, *rest: str) -> str:
        return ids.make(what, self.year, self.seller, *rest)

    def billable(self, day: date) -> Month:
        """The first month in which something that happened on a day may be billed (rule 9.2)."""
        return Month.of(day).plus(self.rules.billing_lag_months)

    def instalments(self, dispatch: str, amount: Decimal) -> Instalments:
        day = self.first_rows[dispatch].day
        return Instalments.through_may(self.billable(day), day, amount)
