"""Why a charge or credit that might have been expected does not arise."""

from collections.abc import Iterator, Sequence

from ledger.errors import listed
from ledger.facts import Kind
from ledger.units import ZERO
from projections.settlement.seller import Settled
from projections.settlement.terms.ids import Id
from projections.tracing import (
    Ground,
    Quantity,
    Reason,
    assumed,
)

NO_CHARGE = Quantity("charge", "$", assumed("10"))


def charges_that_do_not_arise(settled: Settled, wanted: Id) -> Iterator[tuple[str, Ground]]:
    """Why a resource has no charge of some kind for a dispatch."""
    if wanted.what not in (Kind.PAI, Kind.NON_PAI, Kind.EVENT_PENALTY) or len(wanted.rest) != 2:
        return
    dispatch, name = wanted.rest
    resource = next((one for one in settled.resources if one.name == name), None)
    if resource is None or dispatch not in settled.terms.first_rows:
        return
    calls = [c for c in settled.calls if c.dispatch == dispatch and c.resource is resource]
    charged = [c for c in settled.contribution.charges if (c.dispatch, c.resource) == wanted.rest]
    if not calls:
        why = f"{dispatch} called no registration of {name}."
    elif not any(call.curtailment.hours for call in calls):
        why = f"No hour of {dispatch} was long enough, and inside the {resource.product} window."
    elif wanted.what == Kind.NON_PAI and settled.terms.rules.non_pai_charge == "test_rate":
        yearly = settled.terms.id(Kind.NON_PAI, name)
        why = f"This rulebook charges {name} once, for its worst dispatch. That is {yearly}."
    else:
        kinds = f"gives {listed(charge.kind for charge in charged)}" if charged else "gives none"
        why = f"No assessed interval of {dispatch} is charged as {wanted.what}: it {kinds}."
    grounds: list[Ground] = [call.row for call in calls] or [settled.terms.first_rows[dispatch]]
    reason = Reason(why, assumed("5.2"), [*grounds, *resource.rows])
    yield wanted.base, NO_CHARGE(ZERO, dispatch, name, because=[reason])


def others_that_do_not_arise(settled: Settled, wanted: Id) -> Iterator[tuple[str, Ground]]:
    """Why a seller has no credit for a dispatch, or a resource has nothing withheld."""
    terms, name = settled.terms, ":".join(wanted.rest)
    grounds: Sequence[Ground]
    if wanted.what in (Kind.BONUS, Kind.OVERPERFORMANCE) and name in terms.first_rows:
        why = f"{terms.seller} had no surplus in {name} for which this credit is paid."
        grounds = [terms.first_rows[name]]
    elif wanted.what == Kind.WITHHOLDING and name in {one.name for one in settled.resources}:
        withholds = terms.rules.non_pai_charge == "withholding"
        why = f"{name} was never assessed." if withholds else "The rulebook withholds nothing."
        grounds = [terms.facts.market.year]
    else:
        return
    yield wanted.base, NO_CHARGE(ZERO, name, because=[Reason(why, assumed("10"), grounds)])
