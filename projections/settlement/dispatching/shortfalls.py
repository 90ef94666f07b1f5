"""Shortfalls per five-minute interval, netted within a seller (rule 6.1).

Back-to-back intervals in which nothing changes are alike, so they are settled together as one
stretch. A stretch never crosses an hour, the edge of a PAI, or the edge of any dispatch row.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Pai
from ledger.facts.activity import INTERVAL
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ZERO
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.curtailments import MINUTES, Curtailment, minutes_within
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import PJM_PROPOSAL
from projections.tracing import At, Quantity, Reason, assumed, exceeds, total

CLAUSE = assumed("6.1", PJM_PROPOSAL)
COMMITTED = Quantity("commitment of the called registrations", "kW", CLAUSE)
DELIVERED = Quantity("delivered", "kW", CLAUSE)
SHORTFALL = Quantity("shortfall before netting", "MWh", CLAUSE)
NET = Quantity("seller's net shortfall", "MWh", CLAUSE)
GROSS = Quantity("shortfall of the resources that fell short", "MWh", CLAUSE)
SURPLUS = Quantity("surplus of the resources that over-performed", "MWh", CLAUSE)
NET_SHORTFALL = Quantity("share of the net shortfall", "MWh", CLAUSE)
NET_SURPLUS = Quantity("share of the net surplus", "MWh", assumed("6.5"))

_COVERED = Reason("The resource delivered its commitment, or netting covered it.", CLAUSE)

_Energy = tuple[At, int, Decimal]
"""A stretch, its dispatched minutes, and the MWh that were short in them."""


@dataclass(slots=True)
class Shortfall:
    """One resource in one stretch of one dispatch."""

    resource: Resource
    dispatch: str
    when: At
    pai: Sequence[Pai]
    minutes: int
    gross_mwh: Decimal
    net_mwh: Decimal = ZERO
    """Its share of the seller's net shortfall."""


class Netted(NamedTuple):
    """A seller's resources that net together in one stretch of one dispatch."""

    dispatch: str
    when: At
    in_pai: bool
    shortfalls: list[Shortfall]
    net_mwh: Decimal
    """Negative where the seller over-performed."""

    def surpluses_mwh(self) -> Iterator[tuple[Shortfall, Decimal]]:
        """The net surplus, pro rata among the resources that made it."""
        if exceeds(ZERO, self.net_mwh):
            makers = [one for one in self.shortfalls if one.gross_mwh < 0]
            made_mwh = SURPLUS(-total(one.gross_mwh for one in makers), self.when)
            for one in makers:
                share_mwh = self.net_mwh * one.gross_mwh / made_mwh
                yield one, NET_SURPLUS(share_mwh, one.resource.name, self.when)


def net_shortfalls(terms: SellerTerms, responses: Sequence[Response]) -> list[Netted]:
    """Every stretch of every dispatch, in time order, ties by dispatch name."""
    by_zone = terms.rules.netting == "zone"
    together = grouped(
        _gross_shortfalls(terms, responses),
        lambda s: (s.when, s.dispatch, bool(s.pai), s.resource.zone if by_zone else ""),
    )
    return [_netted(terms, together[key]) for key in sorted(together)]


def _netted(terms: SellerTerms, shortfalls: list[Shortfall]) -> Netted:
    first = shortfalls[0]
    net_mwh = NET(total([one.gross_mwh for one in shortfalls]), terms.seller, first.when)
    short = [one.gross_mwh for one in shortfalls if one.gross_mwh > 0]
    gross_mwh = GROSS(total(short), first.when)
    is_short = exceeds(net_mwh)
    for one in shortfalls:
        subject = one.resource.name, one.when
        if not is_short or one.gross_mwh <= 0:
            one.net_mwh = NET_SHORTFALL(ZERO, *subject, because=(_COVERED, one.gross_mwh, net_mwh))
        elif len(short) == len(shortfalls):
            one.net_mwh = one.gross_mwh
        else:
            one.net_mwh = NET_SHORTFALL(net_mwh * one.gross_mwh / gross_mwh, *subject)
    return Netted(first.dispatch, first.when, bool(first.pai), shortfalls, net_mwh)


def _gross_shortfalls(terms: SellerTerms, responses: Sequence[Response]) -> Iterator[Shortfall]:
    stretches = _Stretches(terms, responses)
    for (resource, dispatch), own in grouped(responses, lambda r: (r.resource, r.dispatch)).items():
        nearby = [
            row for one in own for row in terms.pai.during(resource.zone, one.curtailment.span)
        ]
        outside = [Reason("This time is outside the PAI.", CLAUSE, nearby)] if nearby else []
        for when, minutes, energy_mwh in _combined([_energies(one, stretches) for one in own]):
            pai = terms.pai.at(resource.zone, when.start)
            gross_mwh = SHORTFALL(energy_mwh, resource.name, when, because=pai or outside)
            yield Shortfall(resource, dispatch, when, pai, minutes, gross_mwh)


def _energies(response: Response, stretches: "_Stretches") -> list[_Energy]:
    gaps_mw, because = _gaps_mw(response), (response.row,)
    return [
        (when, minutes, gaps_mw[index] * MINUTES(Decimal(minutes), when, because=because) / HOUR)
        for index, when, minutes in stretches.of(response.curtailment)
    ]


def _combined(energies: Sequence[list[_Energy]]) -> list[_Energy]:
    """Add up the parts of a resource that one dispatch called apart."""
    if len(energies) == 1:
        return energies[0]
    by_stretch = grouped(chain(*energies), lambda energy: energy[0])
    return [
        (when, max(minutes for _, minutes, _ in own), total([mwh for _, _, mwh in own]))
        for when, own in by_stretch.items()
    ]


def _gaps_mw(response: Response) -> list[Decimal]:
    """Commitment less delivery in each assessed hour."""
    name = response.resource.name
    committed_kw = COMMITTED(response.commitment_kw, name, because=response.rulings)
    delivered_kw = DELIVERED.hourly(response.delivered_kw(), name, response.curtailment.hours)
    return [(committed_kw - kw) / KW_PER_MW for kw in delivered_kw]


class _Stretches:
    """Cuts time at the five-minute marks around every edge that concerns the seller."""

    def __init__(self, terms: SellerTerms, responses: Sequence[Response]) -> None:
        zones = {response.resource.zone for response in responses}
        spans = {span for response in responses for span in response.curtailment.minutes}
        spans |= {row.minutes for row in terms.facts.market.pai if row.zone in zones}
        edges = {edge for span in spans for edge in (span.start, span.stop)}
        marks = {m for edge in edges for m in (edge - edge % INTERVAL, edge + -edge % INTERVAL)}
        self._marks = grouped(marks, lambda mark: mark - mark % HOUR)
        self._known: dict[object, list[tuple[int, At, int]]] = {}

    def of(self, curtailment: Curtailment) -> list[tuple[int, At, int]]:
        """Each stretch with dispatched minutes: the index of its hour, itself, and how many."""
        key = curtailment.hours, curtailment.minutes
        if key not in self._known:
            self._known[key] = [
                (index, At(start, end), minutes)
                for index, hour in enumerate(curtailment.hours)
                for start, end in pairwise(sorted({hour, hour + HOUR, *self._marks[hour]}))
                if (minutes := minutes_within(curtailment.minutes, range(start, end)))
            ]
        return self._known[key]
