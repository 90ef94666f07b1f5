"""Why a page has nothing to show, and what to do about it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from commands.operations.nearest import nearest_text
from commands.service.access import Role
from commands.service.pages.rendering import Screen
from ledger.calendar import DeliveryYear, Month


@dataclass(frozen=True)
class Absence:
    reason: str
    step: str | None = None
    link: str | None = None
    """Where the next step is taken, if this user may take it."""


Need = Callable[[Screen], Absence | None]
"""Tells whether the ledger lacks something without which a page must be empty."""


def first_lacking(screen: Screen, needs: Iterable[Need]) -> Absence | None:
    return next((absence for need in needs if (absence := need(screen))), None)


def to_record(screen: Screen, reason: str, step: str, path: str, **query: object) -> Absence:
    """An absence that recording something would mend."""
    if screen.get("as_of"):
        reason = f"As of position {screen.position}: {reason[0].lower()}{reason[1:]}"
        return Absence(reason, "See it as it stands now", screen.here(as_of=None))
    if screen.user.role is not Role.OPERATOR:
        return Absence(f"{reason} An operator can {step[0].lower()}{step[1:]}.")
    return Absence(reason, step, screen.link(path, **query))


def rows_in(*tables: str, reason: str, step: str) -> Need:
    """The need for a row, this year, in any of some tables. The first table's form mends it."""

    def need(screen: Screen) -> Absence | None:
        if any(map(screen.recorded, tables)):
            return None
        return to_record(screen, f"{reason} in {screen.year}.", step, f"/record/{tables[0]}")

    return need


def closed_month(screen: Screen) -> Absence | None:
    year = str(screen.year)
    if screen.caller.ledger.closed_months(year, screen.position):
        return None
    june = DeliveryYear.parse(year).month(6)
    reason = f"No month of {year} has been closed, and only a close issues statements."
    return to_record(screen, reason, f"Close {june}", "/close", month=june)


def open_month(screen: Screen, month: str) -> Absence | None:
    year = DeliveryYear.parse(str(screen.year))
    closed = screen.caller.ledger.closed_months(str(year), screen.position)
    if Month.parse(month) < year.month(6).plus(len(closed)):
        return None
    reason = f"{month} is not closed, and only a close issues statements."
    return to_record(screen, reason, f"Close {month}", "/close", month=month)


def nothing_billable(screen: Screen) -> Absence:
    """Why a closed month may have no line."""
    rules = {row["parameter"]: row["value"] for row in screen.rows("rules")}
    return Absence(
        f"No charge or credit was billable. One is first billed {rules['billing_lag_months']} "
        "months after its test or dispatch.",
        "See the year's charges",
        screen.link("/reports/charges"),
    )


def no_match(screen: Screen, name: str, known: Collection[str]) -> Absence:
    """The value of one of the address's filters is none of those that it could be."""
    value = str(screen.get(name))
    reason = f"Nothing here has the {name.replace('_', ' ')} “{value}”."
    if near := nearest_text(value, known):
        return Absence(reason, f"Did you mean {near}?", screen.here(**{name: near, "page": None}))
    return Absence(reason, "Drop that filter", screen.here(**{name: None, "page": None}))


DISPATCH = rows_in("dispatches", reason="Nothing has been dispatched", step="Record a dispatch")
EVENT = rows_in(
    "dispatches", "tests", reason="Nothing has been dispatched or tested", step="Record a dispatch"
)
CONTRACT = rows_in("contracts", reason="No location has a contract", step="Record a contract")
BILL = rows_in("bills", reason="No bill from PJM has been recorded", step="Record a bill")
COMMITMENT = rows_in("commitments", reason="No capacity is committed", step="Record a commitment")
RETEST = rows_in("retests", reason="No retest has been elected", step="Record a retest")
SUBSTITUTION = rows_in(
    "substitutions", reason="No substitution has been submitted", step="Record a substitution"
)
