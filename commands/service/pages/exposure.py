"""The exposure scenario. Its page has no way to record anything."""

from decimal import Decimal
from http import HTTPStatus

from fastapi import APIRouter
from starlette.responses import Response

from commands.service.pages.effort import is_large
from commands.service.pages.rendering import Viewing
from commands.service.pages.reports.catalogue import layout_of
from commands.service.pages.tables import Column
from ledger.errors import Forbidden, Refused, Unavailable
from projections import reports, rulebooks
from projections.readmodels.rows import Row, figure, summed
from projections.reports.exposure_settings import DEFAULT_HOURS

router = APIRouter()
_SUMMED = ("added_charge", "test_change", "on_customers", "on_seller", "stop_loss_left")
_CAVEATS = ("locations_unproven", "locations_implausible")
_LABELS = {
    "hours": "More hours of dispatch",
    "pai": "In a PAI",
    "performance": "Performance, %",
    "zone": "Zone",
    "from": "First day",
    "length": "Hours in each dispatch",
}


def _at_its_field(message: str) -> tuple[str, str]:
    """A message that opens with a setting's name is that field's. Any other is its own key."""
    name, _, rest = message.partition(" ")
    return (name, f"{_LABELS[name]} {rest}") if name in _LABELS else (message, message)


@router.get("/exposure")
def exposure(screen: Viewing) -> Response:
    if screen.year is None:
        return screen.show("empty")
    caller, position, year = screen.caller, screen.position, screen.year
    report = reports.named("exposure")
    given = {n: text for n in report.settings if (text := screen.get(n))}
    if percent := screen.get("percent"):
        given["performance"] = f"{percent}%"
    is_asked = bool(given) or not is_large(screen, layout_of(report).most_locations or 0)
    rows, faults = list[Row](), dict[str, str]()
    try:
        if is_asked:
            rows = caller.report("exposure", position, year, screen.get("what_if"), None, given)
    except (Forbidden, Unavailable):
        raise
    except Refused as refusal:
        faults = dict(map(_at_its_field, map(str, refusal.problems)))
    limited = [row for row in rows if row["hours_to_limit"]]
    return screen.show(
        "exposure",
        HTTPStatus.UNPROCESSABLE_ENTITY if faults else HTTPStatus.OK,
        faults=faults,
        labels=_LABELS,
        is_asked=is_asked,
        rows=rows,
        sums={column: summed(rows, column) for column in (*_SUMMED, *_CAVEATS)},
        first_to_limit=min(limited, key=lambda row: figure(row, "hours_to_limit"), default=None),
        out_of_season=[
            r["resource"]
            for r in rows
            if figure(r, "hours") < Decimal(given.get("hours", DEFAULT_HOURS))
        ],
        settings=given,
        default_hours=DEFAULT_HOURS,
        zones=[row["zone"] for row in caller.facts("zones", position, year)],
        rulebooks=rulebooks.built_in(),
        totals=_SUMMED,
        columns=[
            "resource",
            *([Column("account", "Seller")] if len({row["account"] for row in rows}) > 1 else []),
            Column("hours", "Hours assessed"),
            "performance",
            Column("stop_loss_left", "Stop-loss left after"),
            Column("hours_to_limit", "Hours from now to the limit"),
            *(
                [Column("test_change", "Test charge excused")]
                if summed(rows, "test_change")
                else []
            ),
            Column("on_customers", "Falls on customers"),
            Column("on_seller", "Falls on the seller"),
            "added_charge",
        ],
    )
