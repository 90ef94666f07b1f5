"""Rows that could be true, and so are recorded, but look like slips. Each gets a warning."""

from collections.abc import Iterator, Mapping, Sequence

from commands.intake.sheets import squashed
from ledger.errors import counted, listed, suggestion
from ledger.facts import (
    Bill,
    Commitment,
    Contract,
    Dispatch,
    Fact,
    LoadShare,
    Location,
    Method,
    Obligation,
    Registration,
    ReportedResult,
    Retest,
    RunBy,
)
from ledger.facts.capacity import BONUS_POOL, LSE_POOL
from ledger.grouping import grouped
from ledger.standing import F, Standing
from ledger.units import ZERO, number

Doubt = tuple[Fact, str]


def doubts(after: Standing, recorded: Mapping[type[Fact], Sequence[Fact]]) -> Iterator[Doubt]:
    yield from _spelt_two_ways(after, Commitment, "seller", _of(Commitment, recorded))
    yield from _spelt_two_ways(after, Contract, "customer", _of(Contract, recorded))
    yield from _nothing_to_shed(after, _of(Location, recorded))
    yield from _switched_in_winter(after, _of(Location, recorded))
    yield from _calling_no_one(after, _of(Dispatch, recorded))
    yield from _beyond_the_peak(after, _of(ReportedResult, recorded))
    yield from _asked_for_afterwards(_of(Retest, recorded))
    yield from _billed_to_strangers(after, _of(Bill, recorded))


def left_out(after: Standing, offered: Mapping[str, Fact], unchanged: int) -> str | None:
    """A file that repeats most of its table was probably meant to drop the rest."""
    table = type(next(iter(offered.values())))
    years = {fact.year for fact in offered.values()}
    standing = {fact.key: fact for year in years for fact in after.find(table, year)}
    absent = [f"[{fact}]" for key, fact in standing.items() if key not in offered]
    if not 0 < len(absent) < unchanged:
        return None
    return (
        f"It lacks {counted(len(absent), 'recorded row')}: {listed(absent, 3)}. An import removes "
        "nothing; `drledger void` does."
    )


def _of(table: type[F], recorded: Mapping[type[Fact], Sequence[Fact]]) -> list[F]:
    return [fact for fact in recorded.get(table, ()) if isinstance(fact, table)]


def _spelt_two_ways(
    after: Standing, table: type[Fact], field: str, rows: Sequence[Fact]
) -> Iterator[Doubt]:
    for year, own in grouped(rows, lambda row: row.year).items():
        spellings = grouped(sorted({vars(row)[field] for row in after.find(table, year)}), squashed)
        for name, row in {squashed(vars(row)[field]): row for row in own}.items():
            if len(alike := spellings[name]) > 1:
                yield row, f"{listed(alike)} are settled as different {field}s. Check the spelling."


def _measured_by(method: Method, after: Standing, rows: list[Location]) -> Iterator[Location]:
    for year, own in grouped(rows, lambda row: row.delivery_year).items():
        parents = after.find(Registration, year, names={row.registration for row in own})
        names = {parent.registration for parent in parents if parent.method is method}
        yield from (row for row in own if row.registration in names)


def _nothing_to_shed(after: Standing, rows: list[Location]) -> Iterator[Doubt]:
    high = [row for row in rows if row.target_kw * row.loss_factor > row.plc_kw]
    for row in _measured_by(Method.FSL, after, high):
        message = f"{row.location} has a firm level above its PLC, so it nominates nothing."
        yield row, f"{message} Check plc_kw and target_kw."


def _switched_in_winter(after: Standing, rows: list[Location]) -> Iterator[Doubt]:
    seasonal = [row for row in rows if row.winter_target_kw is not None]
    for row in _measured_by(Method.LDLC, after, seasonal):
        message = f"{row.location} is under direct load control, so its winter target is ignored."
        yield row, f"{message} Leave winter_target_kw blank."


def _calling_no_one(after: Standing, rows: list[Dispatch]) -> Iterator[Doubt]:
    narrowed = [
        row for row in rows if row.subzone or row.resource_type or row.lead_minutes is not None
    ]
    for (year, zone), own in grouped(narrowed, lambda row: (row.year, row.zone)).items():
        resources = {one.resource for one in after.find(Commitment, year) if one.zone == zone}
        registrations = after.find(Registration, year, parents=resources)
        for row in own if registrations else ():
            if not any(row.addresses(one, row.day) for one in registrations):
                yield row, f"[{row}] calls no registration. Check its subzone, lead time and type."


def _beyond_the_peak(after: Standing, rows: list[ReportedResult]) -> Iterator[Doubt]:
    if not rows:
        return
    locations = after.find(Location, parents={row.registration for row in rows})
    by_registration = grouped(locations, lambda one: one.registration)
    for row in rows:
        years = grouped(by_registration[row.registration], lambda one: one.delivery_year)
        peaks = [
            sum((one.peak_kw * one.loss_factor for one in own if one.in_force(day)), ZERO)
            for own in years.values()
            for day in {one.span.first for one in own}
        ]
        if any(peaks) and row.reduction_kw > max(peaks):
            reduction, peak = (number(kw, 3, grouped=True) for kw in (row.reduction_kw, max(peaks)))
            message = f"{row.registration} is said to cut {reduction} kW of a peak of {peak} kW."
            yield row, f"{message} Check the unit."


def _asked_for_afterwards(rows: list[Retest]) -> Iterator[Doubt]:
    for row in rows:
        if row.run_by is RunBy.PJM and row.start and row.elected_at and row.elected_at > row.start:
            message = f"PJM is said to have held {row.retest} before it was asked to."
            yield row, f"{message} Check the time of the request, on which the retest may turn."


def _billed_to_strangers(after: Standing, rows: list[Bill]) -> Iterator[Doubt]:
    for year, own in grouped(rows, lambda row: row.delivery_year).items():
        known = {BONUS_POOL, LSE_POOL, *(one.seller for one in after.find(Commitment, year))}
        known |= {one.lse for one in after.find(Obligation, year)}
        known |= {one.lse for one in after.find(LoadShare, year)}
        for row in {row.account: row for row in own if row.account not in known}.values():
            hint = suggestion(row.account, known)
            yield row, f"The account {row.account} has nothing in {year}.{hint}"
