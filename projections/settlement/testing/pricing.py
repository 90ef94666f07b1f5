"""A group's testing shortfall, and what it costs (rules 8.5 and 8.6)."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from ledger.calendar import Days, Month
from ledger.errors import listed
from ledger.facts import Kind, Product
from ledger.units import KW_PER_MW, ZERO
from projections.rulebooks.rules import Rules
from projections.settlement.portfolio.commitments import Period, Resource
from projections.settlement.terms.charges import Accrual, Charge, Daily, amount_of, days_in
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_11A
from projections.settlement.testing.groups import Group
from projections.tracing import (
    Ground,
    Quantity,
    assumed,
    greater,
    stated,
    total,
)

_SHORTFALL = f"{TARIFF_11A}(c)"
MEAN_COMMITMENT = Quantity("summer daily average commitment", "MW", assumed("8.5", _SHORTFALL))
MEAN_DEFICIENCY = Quantity("summer daily average deficiency", "MW", assumed("8.5", _SHORTFALL))
MEAN_EXCUSED = Quantity("summer daily average excused commitment", "MW", assumed("8.5"))
PROVIDED = Quantity("load reduction provided", "MW", stated("8.5", _SHORTFALL))
SHORTFALL = Quantity("net capability testing shortfall", "MW UCAP", stated("8.5", _SHORTFALL))
RATE = Quantity("test failure charge rate", "$/MW-day", stated("8.6", f"{TARIFF_11A}(d)"))
DAILY_CHARGE = Quantity("daily test failure charge", "$/day", RATE.clause)
CHARGE = Quantity("test failure charge", "$", RATE.clause)


def failure_charge_rate(revenue_rate: Decimal, rules: Rules) -> Decimal:
    """The revenue rate plus the greater of a share of it and a floor, in $/MW-day."""
    return RATE(revenue_rate + greater(rules.penalty_share * revenue_rate, rules.penalty_floor))


def charged_days(terms: SellerTerms, product: Product) -> list[Days]:
    """The days on which the rate accrues."""
    if terms.rules.summer_period_accrual == "summer":
        return product.days_in(terms.year.span, terms.year)
    return [terms.year.span]


class Pricing:
    """Turns a group's results into a shortfall, and a shortfall into a charge."""

    def __init__(self, terms: SellerTerms, group: Group) -> None:
        self._terms, self._group = terms, group
        self.rate = failure_charge_rate(group.revenue_rate, terms.rules)

    def shortfall(self, results_kw: Sequence[Decimal], grounds: Sequence[Ground]) -> Decimal:
        group = self._group
        owed_mw = MEAN_COMMITMENT(self._summer_mean(lambda _, p: p.commitment_mw), group.name)
        owed_mw -= MEAN_DEFICIENCY(self._summer_mean(lambda _, p: p.deficiency_mw), group.name)
        if len(group.unexcused) < len(group.registrations):
            owed_mw -= MEAN_EXCUSED(self._summer_mean(self._excused_mw), because=group.reasons)
        provided_mw = PROVIDED(total(results_kw) / KW_PER_MW, because=grounds)
        return SHORTFALL(
            greater((owed_mw - provided_mw) * self._terms.ucap_factor, ZERO), group.name
        )

    def charge(self, shortfall_ucap_mw: Decimal, billable: Month) -> Charge:
        terms, group = self._terms, self._group
        spans = charged_days(terms, group.product)
        daily = DAILY_CHARGE(shortfall_ucap_mw * self.rate)
        parts = (Daily(billable, tuple(Accrual(days, daily) for days in spans)),)
        return Charge(
            id=terms.id(Kind.TEST_FAILURE, group.zone, group.product),
            account=terms.seller,
            kind=Kind.TEST_FAILURE,
            zone=group.zone,
            product=group.product,
            parts=parts,
            amount=amount_of(CHARGE, parts, terms.seller, group.name),
        )

    def amount_with(self, results_kw: Sequence[Decimal]) -> Decimal:
        """What the charge would be on other results."""
        return self.charge(self.shortfall(results_kw, []), self._terms.year.month(6)).amount

    def review_months(self) -> None:
        """A commitment that the summer mean never sees cannot fail a test, so say so."""
        group = self._group
        committed = any(p.commitment_mw for one in group.resources for p in one.periods)
        if committed and not self._summer_mean(lambda _, period: period.commitment_mw):
            message = (
                f"{group.name} is committed only outside the months of the summer daily average "
                f"({listed(self._months())}), so it can have no testing shortfall."
            )
            rows = [row for resource in group.resources for row in resource.rows]
            subject = group.zone, group.product
            self._terms.findings.add(
                "committed_outside_mean", subject, message, MEAN_COMMITMENT.clause, *rows
            )

    def _months(self) -> Sequence[Days]:
        year, rules = self._terms.year, self._terms.rules
        if rules.mean_months == "summer":
            return year.summers
        return [Days(year.span.first, year.month(rules.mean_last_month).last_day)]

    def _excused_mw(self, resource: Resource, period: Period) -> Decimal:
        excused = [
            registration
            for registration in resource.registrations
            if registration in self._group.excuses
        ]
        return total([period.share_kw(registration) for registration in excused]) / KW_PER_MW

    def _summer_mean(self, of: Callable[[Resource, Period], Decimal]) -> Decimal:
        months = self._months()
        values = [
            (of(resource, period), days)
            for resource in self._group.resources
            for period in resource.periods
            for span in months
            if (days := period.days.within(span)).length
        ]
        if all([days] == months for _, days in values):
            return total(value for value, _ in values)
        return total(value * days_in(days) for value, days in values) / total(map(days_in, months))
