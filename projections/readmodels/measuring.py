"""The first stage, run: measures only what differs from the measurements that were kept.

A kept measurement still holds if its location's row and its conditions have the same digests, and
no reading within its reach differs. That one test serves a correction, an as-of and a what-if.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from pydantic_core import from_json, to_json

from ledger.calendar import hull, overlap
from ledger.grouping import grouped
from ledger.meter import Channels
from ledger.units import exact
from projections import parallel
from projections.readmodels.measurements import Decoder, Encoded, Kept, Stored, encoded
from projections.readmodels.view import View
from projections.settlement.measuring.load import MeteredLocation
from projections.settlement.measuring.measurement import measure
from projections.settlement.measuring.requests import Request
from projections.settlement.terms.inputs import SellerFacts

_LOCATIONS_AT_A_TIME = 100
_BATCH_BYTES = 4 << 20
_BATCHES_WORTH_SHARING = 3


class _Due(NamedTuple):
    """A location of which something must be measured, and what still holds of it."""

    key: str
    row: str
    request: Request
    holding: Mapping[str, Encoded]

    @property
    def reach(self) -> range:
        if not self.holding:
            return self.request.reach
        return hull([c.reach for c in self.request.conditions if c.timing.key not in self.holding])


@dataclass
class Batch:
    """Some of a seller's locations to measure, with their readings."""

    locations: list[_Due] = field(default_factory=list)
    channels: list[Channels] = field(default_factory=list)
    """One for each few locations. Each is whole only for the hours that those need."""
    size: int = 0

    @exact()
    def measured(self, ready: Mapping[str, Stored] | None = None) -> Decoder:
        """Its measurements, beside any that were ready."""
        found, unmetered = Decoder({**(ready or {})}), dict[Hashable, Stored]()
        for index, (key, row, request, holding) in enumerate(self.locations):
            channels = self.channels[index // _LOCATIONS_AT_A_TIME]
            location, fresh, content = MeteredLocation(request.location, channels), {}, {}
            # With no readings at all, as in a new book, nothing else of a row matters.
            alike = (request.digest, request.location.comparison)
            is_bare = not (holding or location.has_readings)
            if is_bare and alike in unmetered:
                found.add(key, unmetered[alike]._replace(row=row), {})
                continue
            for one in request.conditions:
                if (when := one.timing.key) in holding:
                    content[when] = holding[when]
                else:
                    fresh[when] = measure(location, one)
                    content[when] = encoded(one.digest, fresh[when])
            found.add(key, Stored(row, request.digest, to_json(content)), {} if holding else fresh)
            if is_bare:
                unmetered[alike] = found.stored[key]
        return found

    def stored(self) -> dict[str, Stored]:
        return self.measured().stored


@dataclass(eq=False)
class Measuring:
    """A seller's facts, the measurements that are wanted, and those that were kept."""

    facts: SellerFacts
    requests: Sequence[Request]
    kept: Kept
    locations: dict[str, Stored] = field(default_factory=dict)
    """Those that are ready."""
    rest: Batch = field(default_factory=Batch)
    """The last of the work. It can go with the settlement, and for most sellers it is all."""


def measuring(view: View, facts: SellerFacts, requests: Sequence[Request], kept: Kept) -> Measuring:
    """Measure all but the rest, on the workers."""
    seller = Measuring(facts, requests, kept)
    for _, found in parallel.mapped(Batch.stored, _full_batches(view, seller), _weight):
        seller.locations |= found
    return seller


def _weight(_: Batch) -> int:
    return parallel.LEAST_WEIGHT_TO_SHARE // _BATCHES_WORTH_SHARING


def _full_batches(view: View, seller: Measuring) -> Iterator[Batch]:
    due = _due(view, seller)
    while some := [*islice(due, _LOCATIONS_AT_A_TIME)]:
        by_name = grouped(some, lambda one: one.request.location.location)
        channels = view.channels(
            {name: hull([one.reach for one in own]) for name, own in by_name.items()}
        )
        seller.rest.locations += some
        seller.rest.channels.append(channels)
        seller.rest.size += sum(channel.size for channel in channels.values())
        if seller.rest.size >= _BATCH_BYTES:
            full, seller.rest = seller.rest, Batch()
            yield full


def _due(view: View, seller: Measuring) -> Iterator[_Due]:
    """The locations to measure. The others are given what was kept."""
    kept = seller.kept.locations
    metered = view.metered_since(seller.kept.position) if kept else {}
    for request in seller.requests:
        location = request.location
        key, row = location.key, location.digest
        old, changed = kept.get(key), metered.get(location.location, ())
        if old is None or old.row != row:
            yield _Due(key, row, request, {})
        elif old.conditions == request.digest and not changed:
            seller.locations[key] = old
        elif len(holding := _holding(request, old, changed)) < len(request.conditions):
            yield _Due(key, row, request, holding)
        else:
            seller.locations[key] = Stored(row, request.digest, to_json(holding))


def _holding(request: Request, old: Stored, changed: Sequence[range]) -> dict[str, Encoded]:
    before = from_json(old.content)
    return {
        one.timing.key: measurement
        for one in request.conditions
        if (measurement := before.get(one.timing.key))
        and measurement[0] == one.digest
        and not any(overlap(span, one.reach) for span in changed)
    }
