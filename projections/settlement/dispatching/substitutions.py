"""Substitutions: whether each is effective, and what it then replaces (rule 5.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ledger.calendar import ONE_DAY, at, clock, minute_of
from ledger.errors import listed
from ledger.facts import Dispatch, Notification, Substitution
from ledger.units import KW_PER_MW, ZERO, number
from projections.settlement.dispatching.dispatches import Performance, Response
from projections.settlement.measuring.reduction import Reductions
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import At, Quantity, Reason, exceeds, greater, hourly_totals, stated, total

CLAUSE = stated("5.4", MANUAL_18)
SHARE = Quantity("share of the substitutes' reduction", "kW", CLAUSE)


@dataclass(frozen=True, slots=True)
class SubstitutionRuling:
    id: str
    fact: Substitution
    effective: bool
    reason: Reason
    notifications: Sequence[Notification]


@dataclass(frozen=True, slots=True)
class _Called:
    performance: Performance
    row: Dispatch

    @property
    def nominated_kw(self) -> Decimal:
        return self.performance.registration.nominated_kw(self.row.day)


def substitute(
    terms: SellerTerms,
    reductions: Reductions,
    registrations: Mapping[str, NominatedRegistration],
    responses: Sequence[Response],
) -> list[SubstitutionRuling]:
    """Judge the substitutions in the order of submission, and apply the effective ones."""
    rulings = []
    taken: dict[tuple[str, str], str] = {}
    for fact in sorted(terms.facts.substitutions, key=lambda s: (s.submitted_at, s.substitution)):
        called = {
            performance.registration.name: _Called(performance, response.row)
            for response in responses
            if response.dispatch == fact.dispatch
            for performance in response.performances
        }
        notified = [n for n in terms.facts.notifications if n.substitution == fact.substitution]
        faults = list(_faults(terms, fact, registrations, called, taken))
        if faults:
            message = f"{fact.substitution} is not effective: {'; '.join(faults)}."
            subject = (fact.substitution,)
            reason = terms.findings.add("substitution_ineffective", subject, message, CLAUSE, fact)
            for name in set(fact.non_performers) & set(called):
                called[name].performance.rulings += (reason,)
        else:
            message = f"{fact.substitution} meets every condition, and is effective."
            reason = Reason(message, CLAUSE, [fact, *notified])
            covered = [called[name] for name in fact.non_performers]
            _replace(
                terms,
                reductions,
                fact,
                covered,
                [registrations[n] for n in fact.substitutes],
                reason,
            )
            _review_notice(terms, fact, covered, notified)
            everyone = (*fact.non_performers, *fact.substitutes)
            taken |= {(fact.dispatch, name): fact.substitution for name in everyone}
        ruling_id = terms.id("substitution", fact.substitution)
        rulings.append(SubstitutionRuling(ruling_id, fact, not faults, reason, notified))
    return rulings


def _faults(
    terms: SellerTerms,
    fact: Substitution,
    registrations: Mapping[str, NominatedRegistration],
    called: Mapping[str, _Called],
    taken: Mapping[tuple[str, str], str],
) -> Iterator[str]:
    everyone = (*fact.non_performers, *fact.substitutes)
    if strangers := [name for name in everyone if name not in registrations]:
        yield f"all must be of one seller, and {listed(strangers)} is not {terms.seller}'s"
        return
    if uncalled := [name for name in fact.non_performers if name not in called]:
        yield f"the non-performer {listed(uncalled)} was not called by {fact.dispatch}"
    if busy := [name for name in fact.substitutes if name in called]:
        yield f"the substitute {listed(busy)} was itself called by {fact.dispatch}"
    products = {registrations[name].product for name in fact.non_performers}
    if alike := [name for name in fact.substitutes if registrations[name].product in products]:
        yield f"the substitute {listed(alike)} has the same product as a non-performer"
    if len({registrations[name].fact.lead_minutes for name in everyone}) > 1:
        yield "they do not all have one lead time"
    if used := [name for name in everyone if (fact.dispatch, name) in taken]:
        yield f"{listed(used)} is already in the earlier {taken[fact.dispatch, used[0]]}"
    if not uncalled:
        substitutes = [registrations[name] for name in fact.substitutes]
        yield from _mismatches(terms, fact, [called[n] for n in fact.non_performers], substitutes)


def _mismatches(
    terms: SellerTerms,
    fact: Substitution,
    covered: list[_Called],
    substitutes: list[NominatedRegistration],
) -> Iterator[str]:
    rows = [one.row for one in covered]
    day = min(row.day for row in rows)
    if idle := [m.name for m in substitutes if not all(m.fact.in_force(row.day) for row in rows)]:
        yield f"the substitute {listed(idle)} was not active on {day}"
    if away := [
        m.name
        for m in substitutes
        if any(m.zone != row.zone or row.subzone not in (None, m.fact.subzone) for row in rows)
    ]:
        yield f"the substitute {listed(away)} is outside the zone or subzone that was called"
    needed_mw = total(one.nominated_kw for one in covered) / KW_PER_MW
    offered_mw = total(registration.nominated_kw(day) for registration in substitutes) / KW_PER_MW
    leeway_mw = greater(needed_mw * terms.rules.substitution_share, terms.rules.substitution_mw)
    if exceeds(abs(offered_mw - needed_mw), leeway_mw):
        yield (
            f"the substitutes' nominated value, {number(offered_mw)} MW, is not within "
            f"{number(leeway_mw)} MW of the non-performers' {number(needed_mw)} MW"
        )
    if (submitted := minute_of(fact.submitted_at)) >= at(day + ONE_DAY):
        yield f"it was submitted late, at {clock(submitted)}, after 23:59 on {day}"


def _replace(
    terms: SellerTerms,
    reductions: Reductions,
    fact: Substitution,
    covered: list[_Called],
    substitutes: list[NominatedRegistration],
    reason: Reason,
) -> None:
    needed_kw = total(one.nominated_kw for one in covered)
    for one in covered:
        performance = one.performance
        old_product = performance.registration.product in BEFORE_CAPACITY_PERFORMANCE
        if not (old_product or terms.rules.substitutions_in_nonperformance):
            continue
        stand_ins = [
            reductions.of(substitute, performance.curtailment, like=performance.own)
            for substitute in substitutes
        ]
        totals_kw = hourly_totals([stand_in.hourly_kw for stand_in in stand_ins])
        performance.substitution, performance.stand_ins = fact.substitution, stand_ins
        performance.reductions_kw = [
            SHARE(
                kw * one.nominated_kw / needed_kw if needed_kw else ZERO,
                performance.registration.name,
                At(hour),
                because=[reason],
            )
            for hour, kw in zip(performance.curtailment.hours, totals_kw, strict=True)
        ]


def _review_notice(
    terms: SellerTerms, fact: Substitution, covered: list[_Called], notified: list[Notification]
) -> None:
    ended = max(one.row.end for one in covered)
    in_time = {notice.registration for notice in notified if notice.notified_at < ended}
    if unproven := [name for name in fact.substitutes if name not in in_time]:
        terms.findings.add(
            "notification_unproven",
            (fact.substitution,),
            f"Nothing shows that {listed(unproven)} was told to respond before {fact.dispatch} "
            "ended. The substitution stands, but PJM may ask for that evidence.",
            CLAUSE,
            fact,
            *notified,
        )
