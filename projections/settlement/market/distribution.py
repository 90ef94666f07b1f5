"""Who receives what sellers pay: load-serving entities and the two pools (rules 6.5 and 9.4)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.calendar import Days, DeliveryYear, Month, cut_at_edges
from ledger.facts import Kind, LoadShare, Obligation
from ledger.facts.capacity import BONUS_POOL, LSE_POOL
from ledger.grouping import grouped
from ledger.units import CENT, ONE, ZERO
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Daily, Part, Payable, days_in
from projections.settlement.terms.sources import MONITOR, TARIFF_11A
from projections.tracing import (
    Quantity,
    Reason,
    assumed,
    dustless,
    exceeds,
    given,
    stated,
    to_cents,
    total,
    whole_cents,
)

BY_OBLIGATION = stated("9.4", f"{TARIFF_11A}(e)")
ALL_WEIGHTS = Quantity("all load-serving entities", "", BY_OBLIGATION)
OBLIGATION_SHARE = Quantity("share of daily UCAP obligations", "", BY_OBLIGATION)
LOAD_SHARE = Quantity("load ratio share", "", stated("10", MONITOR))
COLLECTED = Quantity("charges less credits", "$", assumed("9.4", BY_OBLIGATION.source), shared=True)
ACCRUING = Quantity("all charges that accrue", "$/day", BY_OBLIGATION, shared=True)
ENTITLEMENT = Quantity("entitlement, day by day", "$", BY_OBLIGATION)
ALL_ENTITLEMENTS = Quantity("all entitlements", "$", BY_OBLIGATION)
EXACT_SHARE = Quantity("share before rounding", "$", BY_OBLIGATION)
SHARE = Quantity("share in whole cents", "$", assumed("9.4"))
DISTRIBUTION = Quantity("distribution", "$", assumed("9.4", BY_OBLIGATION.source))

Shares = list[tuple[Days, dict[str, Decimal]]]
"""Each account's fraction, for each span of days in which the fractions do not change."""


def shares_of(year: DeliveryYear, rows: Sequence[Obligation | LoadShare]) -> Shares:
    spans = [year.span, *(row.span for row in rows)]
    return [(days, _fractions(days, rows)) for days in cut_at_edges(spans)]


def _fractions(days: Days, rows: Sequence[Obligation | LoadShare]) -> dict[str, Decimal]:
    by_load = any(isinstance(row, LoadShare) for row in rows)
    field, quantity = ("share", LOAD_SHARE) if by_load else ("ucap_mw", OBLIGATION_SHARE)
    in_force = grouped((row for row in rows if row.in_force(days.first)), lambda row: row.lse)
    weights = {lse: total(given(row, field) for row in own) for lse, own in in_force.items()}
    if not (whole := ALL_WEIGHTS(total(weights.values()), days)):
        return {LSE_POOL: ONE}
    return {lse: quantity(weight / whole, lse, days) for lse, weight in weights.items() if weight}


def bonus_pool(year: DeliveryYear) -> Shares:
    return [(year.span, {BONUS_POOL: ONE})]


class Collected:
    """Charges of one kind that become billable in one month, less the credits that they fund."""

    def __init__(self, billable: Month, parts: Sequence[Part], shares: Shares) -> None:
        self.billable, self._parts, self._shares = billable, parts, shares
        self._splits: dict[Month | None, dict[str, Decimal]] = {}

    def split(self, through: Month | None = None) -> dict[str, Decimal]:
        """Each account's cents of what is due through a month, or else for the whole year."""
        if through not in self._splits:
            amounts = [
                to_cents(part.unrounded) if through is None else part.through(through)
                for part in self._parts
            ]
            amount = COLLECTED(total(amounts), *(() if through is None else ("through", through)))
            weights = self._weights(date.max if through is None else through.last_day)
            self._splits[through] = by_largest_remainder(amount, weights)
        return self._splits[through]

    def _weights(self, last: date) -> Mapping[str, Decimal]:
        first = self._parts[0]
        if len(self._shares) == 1:
            return self._shares[0][1]
        if not isinstance(first, Daily):
            return next(shares for days, shares in self._shares if days.includes(first.day))
        accruals = (a for part in self._parts if isinstance(part, Daily) for a in part.accruals)
        rates = {
            days: ACCRUING(total(accrual.per_day for accrual in same), days)
            for days, same in grouped(
                (a for a in accruals if a.per_day > 0), lambda a: a.days
            ).items()
        }
        terms: dict[str, list[Decimal]] = defaultdict(list)
        for days, shares in self._shares:
            period = days.within(Days(date.min, last))
            spans = [(rate, period.within(span)) for span, rate in rates.items()]
            if accrued := total(rate * days_in(span) for rate, span in spans if span.length):
                for account, fraction in shares.items():
                    terms[account].append(accrued * fraction)
        entitlements = {name: ENTITLEMENT(total(own), name) for name, own in terms.items()}
        whole = ALL_ENTITLEMENTS(total(entitlements.values()))
        return {name: entitlement / whole for name, entitlement in entitlements.items()}


def by_largest_remainder(
    amount: Decimal,
    fractions: Mapping[str, Decimal],
    unrounded: Quantity = EXACT_SHARE,
    rounded: Quantity = SHARE,
) -> dict[str, Decimal]:
    """Split whole cents by fractions that sum to one. Odd cents go to the largest remainders."""
    if len(fractions) == 1:
        return dict.fromkeys(fractions, amount)
    exact = {name: unrounded(amount * fraction, name) for name, fraction in fractions.items()}
    floors = {name: whole_cents(share) for name, share in exact.items()}
    odd_cents = int(abs(amount - sum(map(Decimal, floors.values()), ZERO)) / CENT)
    ranked = sorted(exact, key=lambda name: (-dustless(abs(exact[name] - floors[name])), name))
    lucky = set(ranked[:odd_cents])
    why = [Reason("One cent is added: its remainder is among the largest.", rounded.clause)]
    return {
        name: rounded(floor + CENT.copy_sign(amount), name, because=why)
        if name in lucky
        else rounded(floor, name)
        for name, floor in floors.items()
    }


@dataclass(frozen=True, slots=True, kw_only=True)
class Distribution(Payable):
    """An account's share of some collections. It falls due as they do, so statements balance."""

    collections: Sequence[Collected]

    @property
    def billable(self) -> Month | None:
        return min(collected.billable for collected in self.collections)

    def due(self, statement: Month, through: Month) -> Decimal:
        billable = (collected for collected in self.collections if collected.billable <= statement)
        return -total(collected.split(through).get(self.account, ZERO) for collected in billable)


def distribute(
    year: DeliveryYear, kind: Kind, dispatch: str | None, parts: Sequence[Part], shares: Shares
) -> Iterator[Distribution]:
    """Hand out the parts of one kind of charge, and of the credits that it funds."""
    funded = (part for part in parts if exceeds(abs(part.unrounded)))
    by_month = grouped(funded, lambda part: part.billable)
    collections = [Collected(month, by_month[month], shares) for month in sorted(by_month)]
    source = (kind,) if dispatch is None else (kind, dispatch)
    for account in sorted({account for collected in collections for account in collected.split()}):
        received = total(collected.split().get(account, ZERO) for collected in collections)
        yield Distribution(
            id=ids.make(Kind.DISTRIBUTION, year, account, *source),
            account=account,
            kind=Kind.DISTRIBUTION,
            dispatch=dispatch,
            amount=DISTRIBUTION(-received, "of", *source, "to", account),
            collections=collections,
        )
