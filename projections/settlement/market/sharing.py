"""The market-wide step: everything that depends on more than one seller."""

from collections import defaultdict
from collections.abc import Sequence

from ledger.calendar import DeliveryYear, clock
from ledger.facts import Kind
from ledger.units import exact
from projections.rulebooks import DEFAULT
from projections.settlement.market import credits, distribution
from projections.settlement.terms.charges import Part, Payable
from projections.settlement.terms.contribution import Contribution
from projections.settlement.terms.findings import Finding, Findings
from projections.settlement.terms.inputs import MarketFacts
from projections.settlement.terms.sources import MANUAL_18, PJM_PROPOSAL
from projections.tracing import assumed, stated

PROPOSALS_TAKE_EFFECT = DeliveryYear(2028)


@exact()
def settle(facts: MarketFacts, contributions: Sequence[Contribution]) -> list[Payable]:
    """Credits and distributions. With the sellers' own charges they sum to zero."""
    year = DeliveryYear.parse(facts.year.delivery_year)
    earned = credits.credits_of(year, contributions)
    charges: list[Payable] = list(credits.as_charges(year, earned, contributions))

    money: dict[tuple[Kind, str | None], list[Part]] = defaultdict(list)
    for contribution in contributions:
        for charge in contribution.charges:
            collected = Kind.PAI if charge.kind is Kind.BONUS else charge.kind
            money[collected, charge.dispatch] += charge.parts
    for credit in earned:
        money[credit.funded_by, credit.dispatch].append(credit.part)

    by_obligation = distribution.shares_of(year, facts.obligations)
    shares = {Kind.PAI: distribution.bonus_pool(year)}
    if facts.load_shares:
        shares[Kind.WITHHOLDING] = distribution.shares_of(year, facts.load_shares)
    for (kind, dispatch), parts in money.items():
        charges += distribution.distribute(
            year, kind, dispatch, parts, shares.get(kind, by_obligation)
        )
    return charges


def findings(facts: MarketFacts) -> list[Finding]:
    """The findings that are about no one seller."""
    year = DeliveryYear.parse(facts.year.delivery_year)
    findings = Findings(year, None)
    named, adoption = facts.year.rulebook, facts.rulebook.adoption
    if year >= PROPOSALS_TAKE_EFFECT and named is None and adoption is None:
        message = (
            f"{year} names no rulebook, so it settles under {DEFAULT}. A quotation of Manual 18 "
            "revision 63 has a Non-Curtailment Charge, so pjm-2026 seems to have been adopted. We "
            "have not seen its final terms or first year: confirm the rules, and name them."
        )
        findings.add(
            "rulebook_unnamed", (str(year),), message, assumed("10", PJM_PROPOSAL), facts.year
        )
    if adoption is not None and named not in (None, adoption.rulebook):
        message = f"The years table names {named}, but {adoption.rulebook} was adopted, and stands."
        findings.add(
            "rulebook_overridden", (str(year),), message, assumed("10"), facts.year, adoption
        )
    for name, default in facts.rulebook.outdated().items():
        message = (
            f"{facts.rulebook.name} was adopted with {name} = {facts.rulebook.values[name]}, which "
            f"stands, but the default is now {default}. To take that, adopt the rulebook again."
        )
        grounds = [adoption] if adoption else []
        findings.add("default_changed", (name,), message, facts.rulebook.clause(name), *grounds)
    for row in facts.dispatches:
        if not row.binds:
            findings.add(
                "voluntary_subzone",
                (row.dispatch, row.zone, str(row.subzone)),
                f"The subzone {row.subzone} was not posted before the day of {row.dispatch}, so "
                "the row is voluntary and calls no one.",
                stated("5.1", MANUAL_18),
                row,
            )
    for one, other in facts.pai_index.overlapping():
        findings.add(
            "pai_overlaps",
            (one.zone, clock(other.minutes.start)),
            f"The PAIs of {one.zone} from {clock(one.minutes.start)} and from "
            f"{clock(other.minutes.start)} overlap. Each interval counts once. If the PAI was "
            "moved, void the old row.",
            assumed("6.1"),
            one,
            other,
        )
    return findings.general()
