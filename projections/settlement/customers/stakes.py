"""The dollars that rest on some locations' data: how far the charges move if it is replaced."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from ledger.facts import Kind
from ledger.units import ZERO
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.market.distribution import by_largest_remainder
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.terms.charges import Charge
from projections.settlement.testing.failure import Verdict

Stakes = list[Hashable]
"""The sums of money in which a reduction has a part."""


def metered(
    responses: Iterable[Response], verdicts: Iterable[Verdict]
) -> Iterator[tuple[Reduction, Stakes]]:
    """The reductions on which charges rest."""
    for response in responses:
        name = response.resource.name
        keys: Stakes = [
            ("dispatch", response.dispatch),
            (Kind.WITHHOLDING, name),
            (Kind.NON_PAI, name),
        ]
        yield from ((one, keys) for one in {m.registration: m for m in response.counted()}.values())
    for verdict in verdicts:
        for result in verdict.standing.results.values() if verdict.standing else ():
            if not result.is_reported:
                yield result.reduction, [(verdict.group.zone, verdict.group.product)]


def savings(now: Iterable[Charge], otherwise: Iterable[Charge]) -> dict[Hashable, Decimal]:
    found: dict[Hashable, Decimal] = defaultdict(Decimal)
    for sign, charges in ((1, now), (-1, otherwise)):
        for charge in charges:
            found[_stake(charge)] += sign * Decimal(charge.amount)
    return found


def shared(
    amounts: Mapping[Hashable, Decimal], sharers: Sequence[tuple[Decimal, Stakes]]
) -> list[Decimal]:
    """Each sharer's dollars, by its weight among those with a part in the same stake."""
    weights: dict[Hashable, dict[str, Decimal]] = defaultdict(dict)
    for index, (weight, stakes) in enumerate(sharers):
        for stake in stakes if weight else ():
            weights[stake][f"{index:09}"] = weight
    found = [ZERO] * len(sharers)
    for stake, own in weights.items():
        whole = sum(own.values(), ZERO)
        fractions = {name: weight / whole for name, weight in own.items()}
        for name, share in by_largest_remainder(amounts.get(stake, ZERO), fractions).items():
            found[int(name)] += share
    return found


def _stake(charge: Charge) -> Hashable:
    if charge.kind is Kind.TEST_FAILURE:
        return charge.zone, charge.product
    return ("dispatch", charge.dispatch) if charge.dispatch else (charge.kind, charge.resource)
