"""Keeps the read models level with the events."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlalchemy import Connection, select

from ledger import logs
from ledger.errors import Refused
from ledger.events import Event, decode
from ledger.facts import Year
from ledger.store import chain
from ledger.units import ZERO, exact, money
from projections.fingerprint import fingerprint
from projections.progress import track
from projections.readmodels import flaws, schema, upkeep
from projections.readmodels.changes import Stale
from projections.readmodels.indexing import Indexer
from projections.readmodels.measurements import MeasurementTable
from projections.readmodels.measuring import Measuring
from projections.readmodels.outcomes import PAYOUTS, Outcome, OutcomeTable, outcomes_of
from projections.readmodels.rows import Row, charge_rows, figure, payee
from projections.readmodels.view import Events, View
from projections.readmodels.year import YearResults, awaited_months
from projections.settlement.market import sharing


@dataclass
class Restatement:
    """What some new events did to the results."""

    moved: list[Row] = field(default_factory=list)
    payouts: list[Row] = field(default_factory=list)
    findings: list[Row] = field(default_factory=list)
    """Those that are new, and those whose message changed from the one in `was`."""


def moved(before: Iterable[Row], after: Iterable[Row]) -> list[Row]:
    """The charges whose amounts differ between two lists of them."""
    old, new = {row["id"]: row for row in before}, {row["id"]: row for row in after}
    rows: list[Row] = []
    with exact():
        for key, row in (old | new).items():
            was = figure(old[key], "amount") if key in old else ZERO
            now = figure(new[key], "amount") if key in new else ZERO
            if was != now:
                amounts = {"before": money(was), "after": money(now), "change": money(now - was)}
                rows.append({"id": key, "account": row["account"], "kind": row["kind"], **amounts})
    return rows


def reflected(connection: Connection) -> chain.Link | None:
    """The last event in the read models, or None if they are absent or not this code's."""
    if not upkeep.are_readable(connection):
        return None
    state = connection.execute(select(schema.STATE)).first()
    if state is None or state.program != fingerprint():
        return None
    return chain.Link(state.position, "", state.link)


def current(connection: Connection) -> View | None:
    """A view of the head, if the read models have reached it."""
    head, last = chain.head(connection), reflected(connection)
    level = last is not None and (last.position, last.link) == (head.position, head.link)
    return View(Events(connection), head.position) if level else None


def catch_up(connection: Connection) -> View:
    """Bring the read models to the head, by pulling the events that they lack."""
    if view := current(connection):
        return view
    if (last := reflected(connection)) is None:
        return rebuild(connection)
    if last.position >= chain.head(connection).position:
        raise Refused(
            f"The read models reflect an event {last.position} that the ledger no longer holds. "
            "Run `drledger verify`."
        )
    from ledger.store.application import LedgerApplication

    before = View(Events(connection), last.position)
    return apply(before, LedgerApplication(connection).events_after(last.position))[0]


def rebuild(connection: Connection, *, in_place: bool = False) -> View:
    """Make the read models anew from all the events, checking each against the chain."""
    (upkeep.empty if in_place else upkeep.reset)(connection)
    stored = chain.intact(connection)
    events = ((one.position, decode(one.topic, one.state, one.position)) for one in stored)
    return apply(View(Events(connection), 0), events, anew=not in_place)[0]


def apply(
    before: View,
    events: Iterable[tuple[int, Event]],
    *,
    anew: bool = False,
) -> tuple[View, Restatement]:
    """Project the events that follow a view of the head, settling only what they touch."""
    connection, head = before.connection, chain.head(before.connection)
    indexer = Indexer(connection, from_empty=before.position == 0)
    for position, event in track(events, "Indexing events", head.position - before.position):
        before.events.hold(position, event)
        indexer.add(position, event)
    indexer.write(into_new_tables=anew)
    after = View(before.events, head.position)
    restatement = Restatement()
    for year, stale in sorted(indexer.changes.stale(before, after).items()):
        _resettle(after, before.position, year, stale, restatement)
    connection.execute(schema.STATE.delete())
    schema.insert(connection, schema.STATE, [(head.position, head.link, fingerprint())])
    return after, restatement


def _resettle(view: View, since: int, year: str, stale: Stale, restatement: Restatement) -> None:
    table = OutcomeTable(view.connection, year)
    measurements = MeasurementTable(view.connection, year, since)
    names = stale.among(awaited_months(table.rows("awaiting")) if stale.closed else {})
    if not (names or stale.facts_changed):
        return
    facts = YearResults(view, year).facts if view.find(Year, year) else None
    sellers = view.sellers(year) if facts else set()
    restated = {}
    for name in names.keys() - sellers:
        measurements.replace(name, measurements.of(name).locations, {})
        restated[name] = _replace(table, year, name, None)

    def keep(one: Measuring) -> None:
        measurements.replace(one.facts.seller, one.kept.locations, one.locations)

    standing = {name: changed for name, changed in names.items() if name in sellers}
    # Each is stored as it comes, while the other cores go on settling.
    for outcome in outcomes_of(view, facts, standing, measurements.of, keep) if facts else ():
        restated[outcome.seller] = _replace(table, year, outcome.seller, outcome)
    if not (restated or stale.facts_changed):
        return
    contributions = table.contributions()
    for name in sorted(restated):
        restatement.moved += restated[name].moved
        restatement.payouts += restated[name].payouts
        restatement.findings += restated[name].findings
    in_order = [contributions[name] for name in sorted(contributions)]
    rows = charge_rows(sharing.settle(facts, in_order) if facts else ())
    restatement.moved += moved(table.charges(market_wide=True), rows)
    table.put_charges(None, rows)
    logs.info("year_settled", year=year, sellers=len(restated), position=view.position)


def _replace(table: OutcomeTable, year: str, seller: str, outcome: Outcome | None) -> Restatement:
    known = {row["id"]: row["message"] for row in table.rows("findings", seller).get(seller, ())}
    findings = [
        row | {"was": known[row["id"]]} if row["id"] in known else row
        for row in (outcome.rows("findings") if outcome else ())
        if known.get(row["id"]) != row["message"]
    ]
    known_flaws = table.rows(flaws.PART, seller).get(seller, ())
    findings += flaws.finding_rows(year, outcome.rows(flaws.PART) if outcome else (), known_flaws)
    rows = charge_rows(outcome.contribution.charges if outcome else ())
    changes = moved(table.charges(market_wide=False, account=seller), rows)
    paid, due = (
        table.rows(PAYOUTS, seller).get(seller, ()),
        outcome.rows(PAYOUTS) if outcome else (),
    )
    payouts = [row | payee(str(row["id"])) for row in moved(paid, due)]
    table.put(seller, outcome)
    table.put_charges(seller, rows)
    return Restatement(changes, payouts, sorted(findings, key=lambda row: str(row["id"])))
