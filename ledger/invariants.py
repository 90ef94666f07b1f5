"""What cannot be true of several rows together.

Whatever did happen but breaks a rule is not refused here: it is recorded, and the settlement
gives a finding.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import cast

from ledger.calendar import ONE_DAY, DeliveryYear, cut_at_edges
from ledger.errors import listed, suggestion
from ledger.facts import (
    TABLES,
    Commitment,
    Contract,
    Dispatch,
    EnergyOnly,
    Fact,
    Location,
    Method,
    Registration,
    Retest,
    Test,
    Year,
    named_by,
    references,
)
from ledger.grouping import grouped
from ledger.standing import F, Standing, by_year, sellers_by_location
from ledger.units import ZERO, number

Breach = tuple[Sequence[Fact], str]
"""The rows involved, and what is wrong with them."""
_Unknown = tuple[Fact, str, str]
"""A row, a name in it that is not known, and the sentence that says so."""
Rows = Mapping[type[Fact], Sequence[Fact]]

_SUGGESTIONS = 50


def breaches(
    after: Standing, recorded: Rows, withdrawn: Rows, spoilt: Collection[str] = ()
) -> Iterator[Breach]:
    """What is wrong with the facts as they would stand after recording and withdrawing some.

    `spoilt` has the names of rows that were offered but are themselves in error. A reference to
    one is not reported as well.
    """
    for table, facts in recorded.items():
        for fact, name, message in _unknown_names(after, table, facts):
            if name not in spoilt:
                yield [fact], message
    yield from _left_dangling(after, withdrawn)
    yield from _shared_names(after, recorded, Test, Retest)
    yield from _shared_names(after, recorded, Registration, EnergyOnly)

    def changed(table: type[F]) -> dict[str | None, list[F]]:
        facts = cast(list[F], [*recorded.get(table, ()), *withdrawn.get(table, ())])
        return grouped(facts, lambda fact: fact.year)

    years, commitments, dispatches = changed(Year), changed(Commitment), changed(Dispatch)
    registrations, locations = changed(Registration), changed(Location)
    touched = {*years, *commitments, *registrations, *locations, *dispatches}
    for row in after.find(Year) if touched else ():
        if (year := row.delivery_year) in touched:
            yield from _commitments(after, row, None if year in years else commitments[year])
            yield from _participants(after, year, registrations[year], locations[year])
            yield from _overlapping_stays(after, year, locations[year])
            yield from _double_calls(after, year)

    contracts, regrouped = changed(Contract), {*commitments, *registrations, *changed(EnergyOnly)}
    offered = {id(fact) for fact in recorded.get(Contract, ())}
    for one in {*contracts, *locations, *regrouped}:
        moved = {row.location for rows in (contracts[one], locations[one]) for row in rows}
        standing = after.find(Contract, one, parents=None if one in regrouped else moved)
        yield from _contracts(after, str(one), standing, offered)


def _unknown_names(after: Standing, table: type[Fact], facts: Sequence[Fact]) -> Iterator[_Unknown]:
    years = {row.delivery_year for row in after.find(Year)}
    yearly = {year: rows for year, rows in by_year(after, facts).items() if year in years}
    dated = {id(fact) for rows in yearly.values() for fact in rows}
    for fact in facts:
        if id(fact) not in dated:
            yield from _yearless(after, fact)
    for field in references(table):
        if field != table.OCCASION:
            yield from _unknown_in(after, table, field, yearly)
    if table is Test:
        for year, tests in yearly.items():
            sellers = {row.seller for row in after.find(Commitment, year)}
            for test in tests:
                if test.parent not in sellers:
                    hint = suggestion(str(test.parent), sellers) or " Add it to commitments."
                    message = f"The seller {test.parent} has no commitment in {year}.{hint}"
                    yield test, str(test.parent), message


def _yearless(after: Standing, fact: Fact) -> Iterator[_Unknown]:
    if fact.OCCASION is None:
        if years := fact.years():
            yield fact, years[-1], f"The year {years[-1]} is not in the ledger. Add it to years."
        return
    name, targets = getattr(fact, fact.OCCASION), named_by(type(fact), fact.OCCASION)
    if not any(after.find(target, names=[name]) for target in targets):
        known = [str(row.name) for target in targets for row in after.find(target)]
        yield fact, name, _unknown(name, targets, "", suggestion(name, known))


def _unknown_in(
    after: Standing, table: type[Fact], field: str, yearly: Mapping[str, Sequence[Fact]]
) -> Iterator[_Unknown]:
    """A name must be known in at least one of the years on which its row bears."""
    targets = named_by(table, field)
    lacking: dict[tuple[int, str], tuple[Fact, str]] = {}
    found: set[tuple[int, str]] = set()
    for year, facts in sorted(yearly.items()):
        uses = [(fact, name) for fact in facts for name in _names(getattr(fact, field))]
        names = {name for _, name in uses}
        known = {row.name for target in targets for row in after.find(target, year, names=names)}
        lacking |= {(id(fact), name): (fact, year) for fact, name in uses if name not in known}
        if len(yearly) > 1:
            found |= {(id(fact), name) for fact, name in uses if name in known}
    spellings: dict[str, list[str]] = {}
    for count, (use, (fact, year)) in enumerate(lacking.items()):
        if use not in found:
            if year not in spellings:
                spellings[year] = [str(r.name) for t in targets for r in after.find(t, year)]
            hint = suggestion(use[1], spellings[year]) if count < _SUGGESTIONS else ""
            yield fact, use[1], _unknown(use[1], targets, f" in {year}", hint)


def _names(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else value or ()


def _unknown(name: str, targets: Sequence[type[Fact]], when: str, hint: str) -> str:
    hint = " Separate names with |." if "," in name and not hint else hint
    remedy = hint or f" Add it to {targets[0].TABLE}, or correct the name."
    return f"The {targets[0].NAME} {name} is unknown{when}.{remedy}"


def _left_dangling(after: Standing, withdrawn: Rows) -> Iterator[Breach]:
    """Rows that still name one that is voided, or has moved to another year."""
    if not withdrawn:
        return
    years = {fact.year for facts in withdrawn.values() for fact in facts}
    year = years.pop() if len(years) == 1 else None
    dangling = [
        str(fact)
        for table in TABLES.values()
        if Year in withdrawn
        or (table is Test and Commitment in withdrawn)
        or any(set(named_by(table, field)) & set(withdrawn) for field in references(table))
        for fact, _, _ in _unknown_names(after, table, after.find(table, year))
    ]
    if dangling:
        gone = [fact for facts in withdrawn.values() for fact in facts]
        yield (
            gone,
            f"Other rows depend on it: {listed(f'[{row}]' for row in dict.fromkeys(dangling))}. "
            "Void or correct those first.",
        )


def _shared_names(
    after: Standing, recorded: Rows, one: type[Fact], other: type[Fact]
) -> Iterator[Breach]:
    for table, rival in ((one, other), (other, one)):
        if facts := recorded.get(table):
            taken = {row.key for row in after.find(rival, names={str(f.name) for f in facts})}
            for fact in facts if taken else ():
                if fact.key in taken:
                    yield [fact], f"{fact.name} is also a name in {rival.TABLE}. Choose another."


def _commitments(
    after: Standing, year: Year, changed: Sequence[Commitment] | None
) -> Iterator[Breach]:
    """Check the resources of some rows or, given none, all of the year's."""
    names = None if changed is None else {row.resource for row in changed}
    standing = after.find(Commitment, year.delivery_year, names=names)
    resources = grouped(standing, lambda row: row.resource)
    for resource, rows in resources.items():
        if len({(row.seller, row.zone, row.product) for row in rows}) > 1:
            yield (
                rows,
                f"The rows of {resource} differ in seller, zone or product. A resource has one of "
                "each: correct all its rows together, or name a second resource.",
            )
        elif any((row.icap_mw or row.ucap_mw or ZERO) < 0 for row in rows):
            yield from _oversold(year, rows)


def _oversold(year: Year, rows: list[Commitment]) -> Iterator[Breach]:
    factor = year.ucap_factor()
    delivery_year = DeliveryYear.parse(year.delivery_year)
    spans = [(row, days) for row in rows for days in row.product.days_in(row.span, delivery_year)]
    for day, _ in cut_at_edges(days for _, days in spans):
        in_force = [row for row, days in spans if days.includes(day)]
        ucap_mw = sum((row.ucap_mw or (row.icap_mw or ZERO) * factor for row in in_force), ZERO)
        if ucap_mw < 0:
            yield (
                sorted(rows, key=lambda row: row.icap_mw or row.ucap_mw or ZERO),
                f"The commitment of {rows[0].resource} would be {number(ucap_mw / factor, 6)} MW "
                f"on {day}. A buy-back cannot exceed what was sold.",
            )
            return


def _participants(
    after: Standing, year: str, registrations: Sequence[Registration], locations: Sequence[Location]
) -> Iterator[Breach]:
    uncounted = {row.registration for row in locations if row.participants is None}
    uncounted |= {row.registration for row in registrations}
    rows = after.find(Registration, year, names=uncounted)
    switched = {row.registration: row for row in rows if row.method is Method.LDLC}
    for location in after.find(Location, year, parents=switched) if switched else ():
        if location.participants is None:
            yield (
                [location, switched[location.registration]],
                f"{location.location} is under direct load control but has no participants. "
                "Give their number.",
            )


def _overlapping_stays(after: Standing, year: str, changed: Sequence[Location]) -> Iterator[Breach]:
    rows = after.find(Location, year, names={row.location for row in changed})
    for name, own in grouped(rows, lambda row: row.location).items():
        for one, other in pairwise(sorted(own, key=lambda row: row.span) if own[1:] else ()):
            if (shared := one.span.within(other.span)).length:
                yield (
                    [other, one],
                    f"Two rows of {name} overlap from {shared}: [{one}], in force {one.span}, and "
                    f"[{other}], in force {other.span}. Record the first with to = "
                    f"{other.span.first - ONE_DAY}, before the second or with it, or void one.",
                )


def _contracts(
    after: Standing, year: str, contracts: Sequence[Contract], offered: Collection[int]
) -> Iterator[Breach]:
    """It must be plain with whom each contract is, and a location has one with each seller."""
    by_location = grouped(contracts, lambda row: row.location)
    for location, sellers in sellers_by_location(after, year, by_location).items():
        rows, theirs = by_location[location], listed(sorted(sellers))
        named = [row for row in rows if row.seller in sellers]
        for row in rows:
            if row.seller is None and len(sellers) > 1:
                yield [row], f"{location} is with {theirs} in {year}. Give its contract's seller."
            elif row.seller is None and named:
                message = f"{location} has a contract that names {theirs}. Give the seller."
                yield [row, *named], message
            elif id(row) in offered and row.seller and row.seller not in sellers:
                message = f"{location} is not with {row.seller} in {year}, but with {theirs}."
                yield [row], f"{message} Correct the seller."


def _double_calls(after: Standing, year: str) -> Iterator[Breach]:
    for zone, rows in grouped(after.find(Dispatch, year), lambda row: row.zone).items():
        pairs = [
            (one, other)
            for one, other in combinations(rows, 2)
            if (one.dispatch == other.dispatch or (one.start < other.end and other.start < one.end))
            and len({one.lead_minutes, other.lead_minutes} - {None}) < 2
        ]
        if not pairs:
            continue
        products = {c.resource: c.product for c in after.find(Commitment, year) if c.zone == zone}
        registrations = after.find(Registration, year, parents=products)
        for one, other in pairs:
            twice = [
                row
                for row in registrations
                if one.calls(row, products[row.resource])
                and other.calls(row, products[row.resource])
            ]
            if twice:
                how = "in one dispatch" if one.dispatch == other.dispatch else "at once"
                yield (
                    [other, one, *twice],
                    f"[{one}] and [{other}] would call {listed(row.name for row in twice)} twice "
                    f"{how}. Narrow one row, void it, or give it other times and another name.",
                )
