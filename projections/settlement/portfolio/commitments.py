"""Resources: their commitments, revenue, allocation to registrations and deficiency (rule 3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.calendar import Days, DeliveryYear, cut_at_edges
from ledger.facts import Commitment, Kind, Location, Method, Registration
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ZERO
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.charges import Accrual, Charge, Daily, Part, amount_of, days_in
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18, MONITOR, PJM_PROPOSAL
from projections.tracing import (
    Ground,
    Quantity,
    assumed,
    exceeds,
    given,
    greater,
    lesser,
    stated,
    total,
)

COMMITMENT = Quantity("commitment", "MW", assumed("3.1"))
REVENUE = Quantity("capacity revenue", "$", stated("3.2", MONITOR))
PAYMENT = Quantity("daily capacity payment", "$/day", REVENUE.clause)
REVENUE_RATE = Quantity("weighted daily revenue rate", "$/MW-day", assumed("3.2"))
NOMINATED = Quantity("nominated value of all registrations", "kW", assumed("3.3"))
SHARE = Quantity("registration's commitment", "kW", stated("3.4", MANUAL_18))
DEFICIENCY = Quantity("deficiency", "MW", assumed("3.5"))
DEFICIENCY_RATE = Quantity("deficiency rate", "$/MW-day", assumed("3.5", PJM_PROPOSAL))
DAILY_DEFICIENCY_CHARGE = Quantity("daily deficiency charge", "$/day", assumed("3.5"))
DEFICIENCY_CHARGE = Quantity("deficiency charge", "$", assumed("3.5"))


@dataclass(slots=True)
class Period:
    """Days on which a resource's commitment and nominated values do not change."""

    days: Days
    commitment_mw: Decimal
    nominated_kw: Decimal
    deficiency_mw: Decimal
    _shares_kw: dict[str, Decimal] = field(default_factory=dict)

    def share_kw(self, registration: NominatedRegistration) -> Decimal:
        """`C`: the commitment pro rata by nominated value, and capped at that value."""
        if (share_kw := self._shares_kw.get(registration.name)) is None:
            share_kw = own_kw = registration.nominated_kw(self.days.first)
            if own_kw:
                pro_rata_kw = self.commitment_mw * KW_PER_MW * own_kw / self.nominated_kw
                share_kw = lesser(pro_rata_kw, own_kw)
            share_kw = self._shares_kw[registration.name] = SHARE(
                share_kw, registration.name, self.days
            )
        return share_kw


class Resource:
    def __init__(
        self,
        terms: SellerTerms,
        rows: Sequence[Commitment],
        registrations: Sequence[NominatedRegistration],
    ) -> None:
        self._terms, self.rows, self.registrations = terms, rows, registrations
        self.name, self.zone, self.product = rows[0].resource, rows[0].zone, rows[0].product
        self.sales = sales_of(rows, terms.ucap_factor)
        self.periods = [self._period(days) for days in self._unchanging_spans()]

    def on(self, day: date) -> Period:
        for period in self.periods:
            if day <= period.days.last:
                break
        return period

    @cached_property
    def revenue(self) -> Decimal:
        return capacity_revenue(self.sales, self._terms.ucap_factor)

    @cached_property
    def revenue_rate(self) -> Decimal:
        return revenue_rate(self.sales, self.name)

    def payments(self, days: Days) -> Iterator[tuple[Days, Decimal]]:
        """The capacity payment for each day of some, in runs of days on which it is the same."""
        for run in cut_at_edges([days, *(span for sale in self.sales for span in sale.spans)]):
            if run.within(days).length:
                in_force = [sale for sale in self.sales if sale.in_force(run.first)]
                paid = total(s.icap_mw * self._terms.ucap_factor * s.price for s in in_force)
                yield run, PAYMENT(greater(paid, ZERO), self.name, run)

    def charge(
        self,
        kind: Kind,
        quantity: Quantity,
        parts: Sequence[Part],
        dispatch: str | None = None,
        because: Sequence[Ground] = (),
    ) -> Charge:
        subject = (self.name,) if dispatch is None else (dispatch, self.name)
        return Charge(
            id=self._terms.id(kind, *subject),
            account=self._terms.seller,
            kind=kind,
            zone=self.zone,
            product=self.product,
            resource=self.name,
            dispatch=dispatch,
            parts=tuple(parts),
            amount=amount_of(quantity, parts, ", ".join(subject), because=because),
        )

    def _unchanging_spans(self) -> list[Days]:
        year = self._terms.year
        dated = (span for one in self.registrations for span in one.dated_spans)
        return cut_at_edges([*year.summers, *(row.span for row in self.rows), *dated])

    def _period(self, days: Days) -> Period:
        day = days.first
        in_force = (s.icap_mw for s in self.sales if s.in_force(day))
        commitment_mw = COMMITMENT(total(in_force), self.name, days)
        nominated_kw = total(
            [registration.nominated_kw(day) for registration in self.registrations]
        )
        nominated_kw = NOMINATED(nominated_kw, self.name, days)
        unallocated_mw = greater(commitment_mw - nominated_kw / KW_PER_MW, ZERO)
        return Period(
            days, commitment_mw, nominated_kw, DEFICIENCY(unallocated_mw, self.name, days)
        )


@dataclass(frozen=True, slots=True)
class Sale:
    """A commitment row in ICAP terms, with the days on which it is in force."""

    row: Commitment
    icap_mw: Decimal
    spans: list[Days]

    @property
    def price(self) -> Decimal:
        return given(self.row, "price")

    def in_force(self, day: date) -> bool:
        return any(span.includes(day) for span in self.spans)

    @property
    def mw_days(self) -> Decimal:
        return self.icap_mw * total(map(days_in, self.spans))


def sales_of(rows: Sequence[Commitment], ucap_factor: Decimal) -> list[Sale]:
    year = DeliveryYear.parse(rows[0].delivery_year)
    return [
        Sale(row, _icap_mw(row, ucap_factor), row.product.days_in(row.span, year)) for row in rows
    ]


def _icap_mw(row: Commitment, ucap_factor: Decimal) -> Decimal:
    return given(row, "ucap_mw") / ucap_factor if row.icap_mw is None else given(row, "icap_mw")


def capacity_revenue(sales: Sequence[Sale], ucap_factor: Decimal) -> Decimal:
    earned = total(sale.mw_days * ucap_factor * sale.price for sale in sales)
    return REVENUE(greater(earned, ZERO), sales[0].row.resource)


def revenue_rate(sales: Sequence[Sale], *subject: object) -> Decimal:
    """The price averaged over MW-days, leaving out buy-backs."""
    sold = [sale for sale in sales if sale.icap_mw > 0 and sale.spans]
    if len(sold) < 2:
        return REVENUE_RATE(sold[0].price if sold else ZERO, *subject)
    paid = total(sale.mw_days * sale.price for sale in sold)
    return REVENUE_RATE(paid / total(sale.mw_days for sale in sold), *subject)


def resources_of(terms: SellerTerms) -> list[Resource]:
    locations = grouped(terms.facts.locations, lambda location: location.registration)
    by_resource = grouped(terms.facts.registrations, lambda row: row.resource)
    resources = []
    for name, rows in grouped(terms.facts.commitments, lambda row: row.resource).items():
        zone, product = terms.zones[rows[0].zone], rows[0].product
        registrations = [
            NominatedRegistration(terms, row, locations[row.registration], zone, product)
            for row in by_resource[name]
        ]
        resources.append(Resource(terms, rows, registrations))
        _review_winter_targets(terms, by_resource[name], locations)
        if product not in terms.rules.products_offered.split("|"):
            message = f"{name} is committed as {product}, which {terms.year} did not offer."
            terms.findings.add("product_not_offered", (name,), message, assumed("2"), *rows)
    return resources


def _review_winter_targets(
    terms: SellerTerms,
    registrations: Sequence[Registration],
    locations: Mapping[str, Sequence[Location]],
) -> None:
    switched = (row.registration for row in registrations if row.method is Method.LDLC)
    for row in (row for name in switched for row in locations[name]):
        if row.winter_target_kw is not None:
            message = (
                f"{row.location} is under direct load control, so it is nominated in winter as in "
                "summer, and its winter target is ignored."
            )
            terms.findings.add(
                "winter_target_ignored", (row.location,), message, assumed("3.3"), row
            )


def deficiency_charge(terms: SellerTerms, resource: Resource) -> Charge:
    rules, revenue_rate = terms.rules, resource.revenue_rate
    premium = greater(rules.deficiency_share * revenue_rate, rules.deficiency_floor)
    rate = DEFICIENCY_RATE(revenue_rate + premium, resource.name)
    accruals = tuple(
        Accrual(p.days, DAILY_DEFICIENCY_CHARGE(p.deficiency_mw * terms.ucap_factor * rate, p.days))
        for p in resource.periods
        if exceeds(p.deficiency_mw)
    )
    if not accruals:
        covered = [period.deficiency_mw for period in resource.periods]
        return resource.charge(Kind.DEFICIENCY, DEFICIENCY_CHARGE, (), because=covered)
    billable = terms.year.month(6).plus(rules.deficiency_lag_months)
    return resource.charge(Kind.DEFICIENCY, DEFICIENCY_CHARGE, [Daily(billable, accruals)])
