"""Shortfalls per five-minute interval, netted within a seller (rule 6.1).

Back-to-back intervals in which nothing changes are alike, so they are settled together as one
stretch. A stretch never crosses an hour, the edge of a PAI, or the edge of any dispatch row.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Pai
from ledger.facts.activity import INTERVAL
from ledger.units import KW_PER_MW, ZERO
from projections.derivation.trace import At, Quantity, Reason, assumed, exceeds, total
from projections.settlement.case import Case, grouped
from projections.settlement.commitments import Resource
from projections.settlement.dispatches import MINUTES, Response, hourly_totals
from projections.settlement.occasions import minutes_within
from projections.settlement.sources import PJM_PROPOSAL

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


def net_shortfalls(case: Case, responses: Sequence[Response]) -> list[Netted]:
    """Every stretch of every dispatch, in time order, ties by dispatch name."""
    by_zone = case.rules.netting == "zone"
    together = grouped(
        _gross_shortfalls(case, responses),
        lambda s: (s.when, s.dispatch, bool(s.pai), s.resource.zone if by_zone else ""),
    )
    return [_netted(case, together[key]) for key in sorted(together)]


def _netted(case: Case, shortfalls: list[Shortfall]) -> Netted:
    first = shortfalls[0]
    net_mwh = NET(total([one.gross_mwh for one in shortfalls]), case.seller, first.when)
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


def _gross_shortfalls(case: Case, responses: Sequence[Response]) -> Iterator[Shortfall]:
    stretches = _Stretches(case, responses)
    for (resource, dispatch), own in grouped(responses, lambda r: (r.resource, r.dispatch)).items():
        energies: dict[range, list[tuple[int, Decimal]]] = defaultdict(list)
        for response in own:
            for hour, gap_mw in zip(response.occasion.hours, _gaps_mw(response), strict=True):
                for stretch in stretches.of(hour):
                    if minutes := minutes_within(response.occasion.minutes, stretch):
                        when = At(stretch.start, stretch.stop)
                        duration = MINUTES(Decimal(minutes), when, because=(response.row,))
                        energies[stretch].append((minutes, gap_mw * duration / HOUR))
        for stretch, parts in energies.items():
            when, pai = At(stretch.start, stretch.stop), case.pai_during(resource.zone, stretch)
            gross_mwh = SHORTFALL(
                total([mwh for _, mwh in parts]), resource.name, when, because=pai
            )
            yield Shortfall(resource, dispatch, when, pai, max(m for m, _ in parts), gross_mwh)


def _gaps_mw(response: Response) -> list[Decimal]:
    """Commitment less delivery in each assessed hour."""
    name, performances = response.resource.name, response.performances
    committed_kw = total([performance.commitment_kw for performance in performances])
    committed_kw = COMMITTED(committed_kw, name, because=response.rulings)
    delivered_kw = hourly_totals([performance.delivered_kw() for performance in performances])
    delivered_kw = DELIVERED.hourly(delivered_kw, name, response.occasion.hours)
    return [(committed_kw - kw) / KW_PER_MW for kw in delivered_kw]


class _Stretches:
    def __init__(self, case: Case, responses: Sequence[Response]) -> None:
        zones = {response.resource.zone for response in responses}
        spans = {span for response in responses for span in response.occasion.minutes}
        spans |= {pai.minutes for pai in case.facts.market.pai if pai.zone in zones}
        edges = {edge for span in spans for edge in (span.start, span.stop)}
        marks = {m for edge in edges for m in (edge - edge % INTERVAL, edge + -edge % INTERVAL)}
        self._marks = grouped(marks, lambda mark: mark - mark % HOUR)
        self._known: dict[int, list[range]] = {}

    def of(self, hour: int) -> list[range]:
        if hour not in self._known:
            marks = sorted({hour, hour + HOUR, *self._marks[hour]})
            self._known[hour] = [range(start, end) for start, end in pairwise(marks)]
        return self._known[hour]
