"""The page of the same facts under several rulebooks."""

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.effort import is_large
from commands.service.pages.rendering import Viewing
from ledger.grouping import grouped
from projections import rulebooks
from projections.readmodels.rows import summed

router = APIRouter()

_MOST_LOCATIONS = 200
_TOTALS = ("penalty", "to_sellers", "to_lses", "to_bonus_pool")


@router.get("/rulebooks")
def side_by_side(screen: Viewing) -> Response:
    """A large year is shown as it was settled, until rulebooks are chosen."""
    if screen.year is None:
        return screen.show("empty")
    in_force = str(screen.rows("rules")[0]["rulebook"])
    chosen = list(dict.fromkeys(screen.request.query_params.getlist("rulebook")))
    if not chosen and not is_large(screen, _MOST_LOCATIONS):
        chosen = list(rulebooks.built_in())
    if chosen:
        rows = screen.caller.comparison(screen.position, screen.year, chosen)
    else:
        rows = screen.rows("penalties")
    names, by_rulebook = chosen or [in_force], grouped(rows, lambda row: row["rulebook"])
    return screen.show(
        "rulebooks",
        known=rulebooks.built_in(),
        names=names,
        is_compared=bool(chosen),
        in_force=in_force,
        sellers=grouped(rows, lambda row: row["account"]),
        totals={
            column: [summed(by_rulebook[name], column) for name in names] for column in _TOTALS
        },
    )
