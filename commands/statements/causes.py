"""Why earlier months are paid anew: what changed for a location between two closes."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from commands.statements import wording
from commands.statements.closes import ContractYear
from ledger.facts import Contract
from ledger.units import number
from projections.readmodels.event_days import Sitting
from projections.tracing import exceeds


class Cause(NamedTuple):
    what: str
    before: str = ""
    after: str = ""
    sitting: Sitting | None = None
    """The event that is new, or now counts otherwise."""


# Neither says whether another customer had the location, or has it now.
NOW_YOURS = Cause(
    "This location has come under your contract in the records since the last month was closed. "
    "The contract covers the whole year, so the earlier months are paid now."
)
NO_LONGER_YOURS = Cause(
    "This location is no longer recorded under a contract with you for this year, so what earlier "
    "statements gave for it is taken back."
)
FIRST_PAYOUTS = Cause(
    "The earlier months were closed before payouts were issued with them, so they are paid now."
)
CORRECTED = Cause("The records on which the last statement rested have been corrected since.")
_UNEXPLAINED = Cause("Its own records did not change, but the payout was worked out anew.")
_SPLIT_ANEW = Cause(
    "Its own results did not change, but PJM's charge or its split among all the locations did."
)

_TERMS: dict[str, Callable[[Contract], str]] = {
    "your share": lambda one: wording.percent(one.share),
    "the price": lambda one: "capacity price" if one.price is None else wording.price(one.price),
    "payment by performance": lambda one: "yes" if one.by_performance else "no",
    "charges passed through": lambda one: wording.percent(one.pass_through),
}


def between(before: ContractYear, after: ContractYear) -> list[Cause]:
    """Both are under contracts with the same customer."""
    charges = [*_charges(before, after)]
    effects = [*_performance(before, after), *charges]
    own_events = [*events(before, after)] if effects else []
    rates = [*_rates(before, after)] if charges else []
    found = [
        *_contract(before.contract, after.contract),
        *_value(before, after),
        *own_events,
        *(rates or ([_SPLIT_ANEW] if charges and not own_events else [])),
        *effects,
    ]
    amounts = (wording.amount(one.payout.amount) for one in (before, after))
    return [*(found or [_UNEXPLAINED]), *_changed("So your payout for the year changed.", *amounts)]


def _changed(what: str, before: str, after: str) -> Iterator[Cause]:
    if before != after:
        yield Cause(what, before, after)


def _contract(before: Contract, after: Contract) -> Iterator[Cause]:
    for term, written in _TERMS.items():
        yield from _changed(f"Your contract changed: {term}.", written(before), written(after))


def _value(*both: ContractYear) -> Iterator[Cause]:
    before, after = ({row.digest for row in one.rows} for one in both)
    what = (
        "Its commitment changed."
        if before != after
        else "Its part of the commitment to PJM, which all locations share, changed."
    )
    yield from _changed(what, *map(_commitment, both))
    yield from _changed(
        "The accreditation factor changed.", *(number(y.ucap_factor, 6) for y in both)
    )
    if all(one.contract.price is None and one.contract.share and one.periods for one in both):
        yield from _changed("The capacity price changed.", *map(_prices, both))


def _commitment(year: ContractYear) -> str:
    each = (
        f"{wording.quantity(p.kw, 'kW', 4)}{' on average' * p.is_mean}, {wording.days(p.days)}"
        for p in year.periods
    )
    return "; ".join(each) or "none"


def _prices(year: ContractYear) -> str:
    return "; ".join(dict.fromkeys(wording.price(one.price) for one in year.periods))


def _performance(*both: ContractYear) -> Iterator[Cause]:
    if both[-1].contract.by_performance:
        each = (wording.percent(one.payout.performance) for one in both)
        yield from _changed("Its performance for the year changed.", *each)


def _charges(*both: ContractYear) -> Iterator[Cause]:
    if all(one.contract.pass_through for one in both):
        each = (wording.amount(one.payout.charges) for one in both)
        yield from _changed("The charges that fall on this location changed.", *each)


def _rates(*both: ContractYear) -> Iterator[Cause]:
    """Changes at PJM's end that can move a charge though no reduction moved."""
    before, after = map(_rate_terms, both)
    yield from (Cause(what) for what in before if before[what] != after[what])


def _rate_terms(year: ContractYear) -> dict[str, object]:
    market = year.facts.market
    return {
        "PJM's charges are now worked out under other rules.": market.rulebook.digest,
        "PJM's emergency intervals, which set the rate of a charge, were recorded or corrected.": {
            row.minutes for row in market.pai if row.zone in year.zones
        },
        "PJM's figures for its zone, on which charges rest, were corrected.": {
            row.digest for row in market.zones if row.zone in year.zones
        },
    }


def events(before: ContractYear, after: ContractYear) -> Iterator[Cause]:
    old, new = _counted(before), _counted(after)
    for key, sitting in (old | new).items():
        title = f"{wording.event(sitting)} of {wording.day(sitting.curtailment.day)}"
        if key not in old:
            yield Cause(f"{title} is new.", "", wording.outcome(sitting), sitting)
        elif key not in new:
            yield Cause(f"{title} {_why_not(sitting, after)}.", wording.outcome(sitting), "")
        else:
            outcomes = wording.outcome(old[key]), wording.outcome(sitting)
            changed = _changed(f"{title}: {_why(old[key], sitting)}.", *outcomes)
            yield from (cause._replace(sitting=sitting) for cause in changed)


def _counted(year: ContractYear) -> dict[tuple[str, str, int], Sitting]:
    """By event. A dispatch with several rows can call a location more than once."""
    found: dict[tuple[str, str, int], Sitting] = {}
    for one in (one for one in year.sittings if one.stands):
        event = one.delivery.curtailment.type, one.delivery.curtailment.name
        found[*event, sum(key[:2] == event for key in found)] = one
    return found


def _why_not(sitting: Sitting, now: ContractYear) -> str:
    event = sitting.delivery.curtailment
    if event.type == "dispatch":
        return "no longer counts, since the records of who was called were corrected"
    if any(row.test == event.name and row.cancelled for row in now.facts.tests):
        return "no longer counts, since it was cancelled"
    if now.is_excused:
        return "no longer counts, since a dispatch has excused the location from the test"
    return "no longer counts, since another test does or its record was corrected"


def _why(before: Sitting, after: Sitting) -> str:
    if before.curtailment.name != after.curtailment.name:
        return "its result now counts in place of the earlier one"
    if before.curtailment.minutes != after.curtailment.minutes:
        return "its times were corrected"
    if before.basis is not after.basis:
        return "its delivery is now counted in another way"
    reasons = []
    if _factors(before) != _factors(after):
        reasons.append("the location's peak or its factors were corrected")
    elif after.missing_hours != before.missing_hours:
        arrived = after.missing_hours < before.missing_hours
        reasons.append("missing meter data came in" if arrived else "meter data was withdrawn")
    elif [h.load_kw for h in before.hours] != [h.load_kw for h in after.hours]:
        reasons.append("meter readings were corrected")
    elif [h.comparison_kw for h in before.hours] != [h.comparison_kw for h in after.hours]:
        reasons.append("its comparison load changed")
    if exceeds(abs(before.delivery.owed_kwh - after.delivery.owed_kwh)):
        reasons.append("what it owed changed with its commitment")
    return ", and ".join(reasons) or "the reduction credited to it changed"


def _factors(sitting: Sitting) -> tuple[Decimal, ...]:
    return sitting.peak_kw, sitting.row.loss_factor, sitting.row.meter_scale
