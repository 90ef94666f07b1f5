"""Bonus for performance in a PAI that has a published bonus rate (rule 6.5)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.calendar import HOUR, overlap
from ledger.facts import Kind, Pai
from ledger.units import KW_PER_MW, ZERO
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.dispatching.shortfalls import Netted
from projections.settlement.terms.charges import Charge, amount_of
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import TARIFF_8_9
from projections.tracing import At, Quantity, Reason, assumed, given, greater, total

BONUS = Quantity("bonus", "$", assumed("6.5"))
MINUTES_IN_PAI = Quantity("dispatched minutes in the PAI", "", BONUS.clause)
OUTSIDE_WINDOW = Quantity("bonus outside the window", "$", assumed("6.5", TARIFF_8_9))


def bonuses(
    terms: SellerTerms, netted: Sequence[Netted], calls: Sequence[Response]
) -> Iterator[Charge]:
    """One credit for each dispatch with a PAI, if only to say why it is zero."""
    earned: dict[str, list[Decimal]] = defaultdict(list)
    unpaid: dict[str, list[Decimal]] = defaultdict(list)
    for stretch in (one for one in netted if one.in_pai):
        unpaid[stretch.dispatch].append(stretch.net_mwh)
        for one, surplus_mwh in stretch.surpluses_mwh():
            if rated := _rated(one.pai):
                earned[stretch.dispatch].append(surplus_mwh * given(rated, "bonus_rate"))
    for call in calls:
        for amount in _outside_window(terms, call):
            earned[call.dispatch].append(amount)
    for dispatch in sorted({*earned, *unpaid}):
        parts = (terms.instalments(dispatch, -total(earned[dispatch])),) if earned[dispatch] else ()
        message = "It had no net surplus in a PAI with a published bonus rate."
        why_none = [] if parts else [Reason(message, BONUS.clause, unpaid[dispatch])]
        yield Charge(
            id=terms.id(Kind.BONUS, dispatch),
            account=terms.seller,
            kind=Kind.BONUS,
            dispatch=dispatch,
            parts=parts,
            amount=amount_of(BONUS, parts, dispatch, because=why_none),
        )


def _rated(rows: Sequence[Pai]) -> Pai | None:
    return next((row for row in rows if row.bonus_rate is not None), None)


def _outside_window(terms: SellerTerms, call: Response) -> Iterator[Decimal]:
    """Nothing is owed in these hours, so the whole reduction earns, netted against nothing."""
    hours = call.outside_window[0].curtailment.hours if call.outside_window else ()
    for index, hour in enumerate(hours):
        reduced_kw = total(greater(one.hourly_kw[index], ZERO) for one in call.outside_window)
        dispatched = overlap(call.row.minutes, range(hour, hour + HOUR))
        rows = Counter(_rated(terms.pai.at(call.row.zone, minute)) for minute in dispatched)
        for row, count in rows.items():
            if row is not None:
                minutes = MINUTES_IN_PAI(Decimal(count), At(hour), because=[call.row, row])
                amount = reduced_kw / KW_PER_MW * minutes / HOUR * given(row, "bonus_rate")
                yield OUTSIDE_WINDOW(amount, call.resource.name, At(hour))
