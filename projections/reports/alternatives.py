"""The same facts under other rules: rulebooks side by side, and what turns on each assumption."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from ledger.facts import Kind
from ledger.grouping import grouped
from ledger.units import ZERO, money
from projections import rulebooks
from projections.progress import track
from projections.readmodels.rows import Row, figure, flag, summed
from projections.readmodels.year import YearResults
from projections.reports.performance import percent
from projections.reports.query import Query, report
from projections.settlement.market.credits import credits_of
from projections.settlement.terms.charges import Charge
from projections.tracing import to_cents

_CREDITS = (Kind.OVERPERFORMANCE, Kind.BONUS)


@report(
    "penalties",
    "account rulebook revenue penalty penalty_percent to_sellers to_lses to_bonus_pool credits",
)
def penalties(query: Query) -> Iterator[Row]:
    """Each seller's penalties under one rulebook, their share of its revenue, and who gets them."""
    results = query.results
    charges = grouped((c for c in results.payables if isinstance(c, Charge)), lambda c: c.account)
    to_sellers = _shares_to_sellers(results)
    for account, rows in sorted(results.rows_by_seller("revenue", query.account).items()):
        paid = [charge for charge in charges[account] if charge.kind not in _CREDITS]
        revenue = summed(rows, "revenue")
        penalty = sum((charge.amount for charge in paid), ZERO)
        pooled = sum((charge.amount for charge in paid if charge.kind is Kind.PAI), ZERO)
        shared = to_cents(sum((c.amount * to_sellers[c.kind, c.dispatch] for c in paid), ZERO))
        yield {
            "account": account,
            "rulebook": results.facts.rulebook.name,
            "revenue": money(revenue),
            "penalty": money(penalty),
            "penalty_percent": percent(penalty, revenue),
            "to_sellers": money(shared),
            "to_lses": money(penalty - pooled - shared),
            "to_bonus_pool": money(pooled),
            "credits": money(sum((charge.amount for charge in charges[account]), ZERO) - penalty),
        }


def _shares_to_sellers(results: YearResults) -> dict[tuple[Kind, str | None], Decimal]:
    """The fraction of each dispatch's charges that goes to over-performers."""
    paid: dict[tuple[Kind, str | None], Decimal] = defaultdict(Decimal)
    for charge in (charge for one in results.contributions for charge in one.charges):
        paid[charge.kind, charge.dispatch] += sum(part.unrounded for part in charge.parts)
    shares: dict[tuple[Kind, str | None], Decimal] = defaultdict(Decimal)
    for credit in credits_of(results.year, results.contributions):
        if whole := paid[credit.funded_by, credit.dispatch]:
            shares[credit.funded_by, credit.dispatch] -= credit.part.unrounded / whole
    return shares


@report("rules", "parameter value assumed clause (rulebook) about")
def rules(query: Query) -> Iterator[Row]:
    """Every parameter of the year's rulebook, and whether it is published or assumed."""
    rulebook = query.results.facts.rulebook
    for name, value in rulebook.values.items():
        clause = rulebook.clause(name)
        yield {
            "parameter": name,
            "value": value,
            "assumed": flag(clause.assumed),
            "clause": str(clause),
            "rulebook": rulebook.name,
            "about": rulebooks.parameters()[name]["about"],
        }


@report("assumptions", "parameter rule value alternative dollars net_change sellers about")
def assumptions(query: Query) -> list[Row]:
    """How many of sellers' dollars turn on each assumed rule that has a reasonable alternative."""
    results = query.results
    rulebook, now = results.facts.rulebook, _by_seller(results, query.account)
    open_questions = [item for item in rulebooks.parameters().items() if "alternative" in item[1]]
    rows: list[Row] = []
    for name, entry in track(open_questions, "Trying alternatives"):
        other, then = rulebook.overriding({name: entry["alternative"]}), now
        if other.rules != rulebook.rules:
            then = _by_seller(results.under(other), query.account)
        changes = [change for seller in {*now, *then} if (change := then[seller] - now[seller])]
        rows.append(
            {
                "parameter": name,
                "rule": entry["rule"],
                "value": rulebook.values[name],
                "alternative": other.values[name],
                "dollars": money(sum(map(abs, changes), ZERO)),
                "net_change": money(sum(changes, ZERO)),
                "sellers": str(len(changes)),
                "about": entry["about"],
            }
        )
    return sorted(rows, key=lambda row: -figure(row, "dollars"))


def _by_seller(results: YearResults, account: str | None) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for row in results.charges(account):
        if row["kind"] != Kind.DISTRIBUTION:
            totals[str(row["account"])] += figure(row, "amount")
    return totals
