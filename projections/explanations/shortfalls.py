"""A charge by location, worst first: the second part of its outline."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from ledger.errors import counted
from ledger.units import dollars, number
from projections.explanations.steps import Blame
from projections.settlement.customers.attribution import CLAUSE, attributed
from projections.settlement.customers.deliveries import Delivery
from projections.settlement.terms.charges import Payable
from projections.tracing import Reason


def by_location(charge: Payable, behind: Sequence[Delivery]) -> Blame | None:
    parts = []
    for _, location, shortfall_kwh, amount in attributed(charge, behind):
        if shortfall_kwh is not None:
            short = number(shortfall_kwh, 3, grouped=True)
            message = f"{location} bears {dollars(amount)}, for {short} kWh short."
            parts.append(Reason(message, CLAUSE, [shortfall_kwh]))
    if not parts:
        return None
    shortfalls_kwh: dict[str, Decimal] = defaultdict(Decimal)
    for one in behind:
        for name in {one.location, one.registration}:
            shortfalls_kwh[name] += Decimal(one.shortfall_kwh)
    everyone = counted(len({one.location for one in behind}), "location")
    message = f"Of {everyone}, {len(parts):,} fell short. The worst are first."
    return Blame(Reason(message, CLAUSE, parts), shortfalls_kwh, len(behind))
