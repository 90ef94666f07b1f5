"""Which locations bear each of a seller's charges (rule 11.3)."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.facts import Kind
from ledger.grouping import grouped
from projections.settlement.customers import deliveries
from projections.settlement.customers.deliveries import Delivery
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.market.distribution import by_largest_remainder
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Payable
from projections.settlement.testing.failure import Verdict
from projections.tracing import Quantity, Reason, bookkeeping, dustless, exceeds, total

CLAUSE = bookkeeping("11.3")
ALL_SHORTFALL = Quantity("shortfall of all its locations", "kWh", CLAUSE)
EXACT_PART = Quantity("location's part before rounding", "$", CLAUSE)
WHOLE_CENTS = Quantity("location's part in whole cents", "$", CLAUSE)
PART = Quantity("attributed to location", "$", CLAUSE)
KEPT = Quantity("stays with the seller", "$", CLAUSE)

_OF_A_DISPATCH = (Kind.PAI, Kind.NON_PAI, Kind.EVENT_PENALTY)
_NO_ONE = Reason(
    "Only a dispatch's or test's charge for which a location fell short is split.", CLAUSE
)


class Attribution(NamedTuple):
    charge: Payable
    location: str | None
    """None for what stays with the seller."""
    shortfall_kwh: Decimal | None
    amount: Decimal

    @property
    def id(self) -> str:
        return ids.of_attribution(self.charge.id, self.location)


class Locations:
    """A seller's dispatches and tests, location by location."""

    def __init__(self, responses: Sequence[Response], verdicts: Sequence[Verdict]) -> None:
        self._responses = grouped(responses, lambda one: (one.dispatch, one.resource.name))
        self._verdicts = {(one.group.zone, str(one.group.product)): one for one in verdicts}
        self._known: dict[int, list[Delivery]] = {}

    def bears_on(self, charge: Payable) -> bool:
        """Whether a charge is for one of these dispatches or tests."""
        if charge.kind is Kind.TEST_FAILURE:
            return (charge.zone, str(charge.product)) in self._verdicts
        return (charge.dispatch, charge.resource) in self._responses

    def deliveries(self, event: str | None = None) -> Iterator[Delivery]:
        """In every dispatch and standing test, or in those of one name."""
        for (dispatch, _), responses in self._responses.items():
            for response in responses if event in (None, dispatch) else ():
                yield from self._of(response)
        for verdict in self._verdicts.values():
            if verdict.standing and event in (None, verdict.standing.test.name):
                yield from self._of(verdict)

    def behind(self, charge: Payable) -> list[Delivery]:
        """The deliveries of the locations among which a charge is split."""
        if charge.kind is Kind.TEST_FAILURE:
            return self._of(self._verdicts[str(charge.zone), str(charge.product)])
        if charge.kind not in _OF_A_DISPATCH:
            return []
        responses = self._responses.get((str(charge.dispatch), str(charge.resource)), ())
        return [one for response in responses for one in self._of(response)]

    def _of(self, event: Response | Verdict) -> list[Delivery]:
        if id(event) not in self._known:
            each = (
                deliveries.in_test(event)
                if isinstance(event, Verdict)
                else deliveries.in_dispatch(event)
            )
            self._known[id(event)] = [*each]
        return self._known[id(event)]


def worst_first(some: Iterable[Delivery]) -> dict[str, Decimal]:
    """The shortfall of each location that has one."""
    short = grouped((one for one in some if exceeds(one.shortfall_kwh)), lambda one: one.location)
    totals_kwh = {name: total([one.shortfall_kwh for one in own]) for name, own in short.items()}
    return dict(sorted(totals_kwh.items(), key=lambda pair: (-dustless(pair[1]), pair[0])))


def attributed(charge: Payable, behind: Iterable[Delivery]) -> list[Attribution]:
    """Pro rata by shortfall, in cents that sum to the charge. The worst location is first."""
    if not (shortfalls_kwh := worst_first(behind)):
        return [Attribution(charge, None, None, KEPT(charge.amount, because=[_NO_ONE]))]
    whole_kwh = ALL_SHORTFALL(total(shortfalls_kwh.values()))
    fractions = {name: kwh / whole_kwh for name, kwh in shortfalls_kwh.items()}
    parts = by_largest_remainder(charge.amount, fractions, EXACT_PART, WHOLE_CENTS)
    return [
        Attribution(charge, name, kwh, PART(parts[name], name, because=[kwh]))
        for name, kwh in shortfalls_kwh.items()
    ]
