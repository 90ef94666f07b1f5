"""Credits to sellers that over-performed, out of what the others pay (rules 6.4 and 7.3)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.calendar import HOUR, DeliveryYear
from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import ONE
from projections.settlement.terms import ids
from projections.settlement.terms.charges import (
    Accrual,
    Charge,
    Daily,
    Instalments,
    Part,
    amount_of,
    days_in,
)
from projections.settlement.terms.contribution import Contribution, Flow
from projections.settlement.terms.sources import PJM_PROPOSAL
from projections.tracing import (
    At,
    Quantity,
    Reason,
    assumed,
    exceeds,
    lesser,
    stated,
    total,
)

SHARING = stated("6.4", PJM_PROPOSAL)
ALL_COLLECTED = Quantity("collected from all sellers", "$", SHARING, shared=True)
ALL_SHORTFALL = Quantity("all sellers' net shortfall", "MWh", SHARING, shared=True)
ALL_SURPLUS = Quantity("all sellers' over-performance", "MWh", SHARING, shared=True)
FOR_SELLERS = Quantity("for over-performers", "$", SHARING)
EARNED = Quantity("earned by over-performance", "$", SHARING)
ALL_PENALTIES = Quantity("all sellers' penalties", "$", assumed("7.3"), shared=True)
ALL_CLAIMS = Quantity("all sellers' over-compliance", "MW", assumed("7.3"), shared=True)
EARNED_BY_COMPLIANCE = Quantity("earned by over-compliance", "$", assumed("7.3"))
CREDIT = Quantity("over-performance credit", "$", assumed("9.1", PJM_PROPOSAL))

_NONE_EARNED = "It had no net surplus while others paid for a shortfall."


class Credit(NamedTuple):
    """A part of a seller's credit, and the kind of charge that funds it."""

    seller: str
    dispatch: str
    funded_by: Kind
    part: Part


def credits_of(year: DeliveryYear, contributions: Sequence[Contribution]) -> list[Credit]:
    funders = grouped(
        (charge for one in contributions for charge in one.charges if charge.parts),
        lambda charge: (charge.kind, charge.dispatch),
    )
    credits: list[Credit] = []
    for (kind, dispatch), charges in funders.items():
        if dispatch is not None and kind is Kind.NON_PAI:
            credits += _for_overperformance(dispatch, charges[0].parts[0], contributions)
        elif dispatch is not None and kind is Kind.EVENT_PENALTY:
            credits += _for_overcompliance(year, dispatch, charges, contributions)
    return credits


def as_charges(
    year: DeliveryYear, credits: Sequence[Credit], contributions: Sequence[Contribution]
) -> Iterator[Charge]:
    """One charge for each dispatch and seller in it, if only to say why it is zero."""
    earned = grouped(credits, lambda credit: (credit.seller, credit.dispatch))
    for one in contributions:
        flows = grouped(one.net_mwh, lambda flow: flow.dispatch)
        for dispatch in sorted({charge.dispatch for charge in one.charges if charge.dispatch}):
            parts = tuple(credit.part for credit in earned[one.seller, dispatch])
            nets_mwh = [flow.amount for flow in flows[dispatch]]
            because = [] if parts else [Reason(_NONE_EARNED, SHARING, nets_mwh)]
            yield Charge(
                id=ids.make(Kind.OVERPERFORMANCE, year, one.seller, dispatch),
                account=one.seller,
                kind=Kind.OVERPERFORMANCE,
                dispatch=dispatch,
                parts=parts,
                amount=amount_of(CREDIT, parts, one.seller, "in", dispatch, because=because),
            )


def _for_overperformance(
    dispatch: str, schedule: Part, contributions: Sequence[Contribution]
) -> Iterator[Credit]:
    assert isinstance(schedule, Instalments)
    paid = [flow for one in contributions for flow in one.collected if flow.dispatch == dispatch]
    nets = [(one.seller, f) for one in contributions for f in one.net_mwh if f.dispatch == dispatch]
    surpluses = [(seller, flow) for seller, flow in nets if exceeds(-flow.amount)]
    if not (paid and surpluses):
        return
    short = [flow for _, flow in nets if exceeds(flow.amount)]
    flows = [*paid, *(flow for _, flow in nets)]
    paid_in, short_in = grouped(paid, _hour_of), grouped(short, _hour_of)
    surpluses_in = grouped(surpluses, lambda pair: _hour_of(pair[1]))
    earned: dict[str, list[Decimal]] = defaultdict(list)
    for start, end in pairwise(sorted({edge for f in flows for edge in (f.start, f.end)})):
        when, hour = At(start, end), start // HOUR
        made = [(s, -mwh) for s, flow in surpluses_in[hour] for mwh in _within([flow], start, end)]
        if made and (collected := _within(paid_in[hour], start, end)):
            surplus_mwh = ALL_SURPLUS(total(mwh for _, mwh in made), when)
            shortfall_mwh = ALL_SHORTFALL(total(_within(short_in[hour], start, end)), when)
            offset = lesser(ONE, surplus_mwh / shortfall_mwh)
            pool = FOR_SELLERS(ALL_COLLECTED(total(collected), when) * offset, when)
            for seller, mwh in made:
                earned[seller].append(EARNED(pool * mwh / surplus_mwh, seller, when))
    for seller, amounts in earned.items():
        yield Credit(seller, dispatch, Kind.NON_PAI, replace(schedule, unrounded=-total(amounts)))


def _hour_of(flow: Flow) -> int:
    """No stretch crosses an hour."""
    return flow.start // HOUR


def _within(flows: Sequence[Flow], start: int, end: int) -> list[Decimal]:
    """The part of each flow that falls in a stretch, which lies wholly in it or wholly outside."""
    return [
        flow.amount
        if (flow.start, flow.end) == (start, end)
        else flow.amount * (end - start) / (flow.end - flow.start)
        for flow in flows
        if flow.start <= start < flow.end
    ]


def _for_overcompliance(
    year: DeliveryYear,
    dispatch: str,
    penalties: Sequence[Charge],
    contributions: Sequence[Contribution],
) -> Iterator[Credit]:
    claims = {c.seller: [x for x in c.claims if x.dispatch == dispatch] for c in contributions}
    pool = ALL_PENALTIES(total(charge.parts[0].unrounded for charge in penalties), dispatch)
    all_mw = ALL_CLAIMS(total(x.allocated_mw for own in claims.values() for x in own), dispatch)
    for seller, own in claims.items():
        if own:
            shares = (lesser(pool * claim.allocated_mw / all_mw, claim.cap) for claim in own)
            earned = EARNED_BY_COMPLIANCE(total(shares), seller)
            evenly = Accrual(year.span, -earned / days_in(year.span))
            part = Daily(penalties[0].parts[0].billable, (evenly,))
            yield Credit(seller, dispatch, Kind.EVENT_PENALTY, part)
