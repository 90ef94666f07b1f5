"""The page of one registration's hours in an event, with its charts."""

from collections.abc import Sequence

from starlette.responses import Response

from commands.service.pages import charts
from commands.service.pages.events import VERDICT
from commands.service.pages.rendering import Screen
from commands.service.pages.tables import Column, Table, tabulate
from ledger.errors import NotFound, listed
from ledger.units import number
from projections.readmodels.rows import Row, summed
from projections.readmodels.verdicts import Finish
from projections.reports.hourly import DATA_MISSING


def show(screen: Screen, event: Row, registration: str) -> Response:
    hours = screen.rows(
        "hours",
        event=event["event"],
        type="dispatch" if event["type"] == "dispatch" else "test",
        account=event["account"],
        registration=registration,
    )
    if not hours:
        raise NotFound(f"{event['event']} measured no registration {registration}.")
    lacking = (name for hour in hours for name in _without_data(hour))
    return screen.show(
        "event_hours",
        event=event,
        registration=registration,
        first=hours[0],
        short=[hour for hour in hours if charts.is_short(hour)],
        shortfall_kwh=number(summed(hours, "shortfall_kw")),
        lacking=sorted(set(lacking)),
        notes=[
            note
            for note in dict.fromkeys(hour["note"] for hour in hours)
            if note not in (None, DATA_MISSING)
        ],
        drawings=[one for one in (charts.reduction(hours), charts.load(hours)) if one],
        table=_hourly(screen, hours),
    )


def _without_data(hour: Row) -> list[str]:
    return names.split("|") if (names := hour["without_data"]) else []


def _hourly(screen: Screen, hours: Sequence[Row]) -> Table:
    rows = [
        hour
        | {
            "verdict": str(Finish.FELL_SHORT if charts.is_short(hour) else Finish.MET),
            "note": f"partial: no data for {listed(names)}" if names else None,
        }
        for hour, names in zip(hours, map(_without_data, hours), strict=True)
    ]
    columns = (
        Column("start", "Hour from"),
        VERDICT,
        "minutes",
        Column("pai_minutes", "Of them in a PAI"),
        Column("known_load_kw", "Load kW"),
        "peak_kw",
        "comparison_kw",
        Column("commitment_kw", "Owed kW"),
        "reduction_kw",
        "note",
        "shortfall_kw",
    )
    return tabulate(
        screen, rows, columns, result="shortfall_kw", sort=None, size=None, linked=False
    )
