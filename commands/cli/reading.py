"""The commands that show results."""

import shlex
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Annotated

import typer

from commands.cli.app import (
    READ,
    AsOf,
    Format,
    Formatted,
    Output,
    Rulebook,
    Wide,
    Year,
    app,
    opened,
    pairs,
    say,
)
from commands.cli.showing import screen_width, show_rows
from commands.output import Rows
from commands.output.wrapping import filled, wrapped
from ledger.errors import Malformed, Refused, harmless
from ledger.units import dollars

_ITEMS_TO_A_TOPIC = 4

Where = Annotated[list[str] | None, typer.Option(help="Only rows with column=value.")]


@app.command(rich_help_panel=READ)
def report(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the reports.")] = None,
    year: Year = None,
    as_of: AsOf = None,
    rulebook: Rulebook = None,
    where: Where = None,
    by: Annotated[str | None, typer.Option(help="For performance, like day,zone.")] = None,
    setting: Annotated[list[str] | None, typer.Option("--set", help="A setting=value.")] = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """Show a report: charges, daily, statement, tests, findings and more."""
    from projections import reports

    if name is None:
        listing: Rows = [
            {"report": one.name, "about": one.about, "settings": ", ".join(one.settings) or None}
            for one in sorted(reports.REPORTS.values(), key=lambda one: one.name)
        ]
        show_rows(
            listing, form, output, title="reports", brief=("report", "settings", "about"), wide=wide
        )
        return
    settings = pairs(setting) | ({"by": by} if by else {})
    try:
        reports.check_settings(chosen := reports.named(name), settings)
    except Refused as refusal:
        raise Malformed(*refusal.problems) from None
    with opened(context) as ledger:
        rows, nearest = ledger.search(
            name, pairs(where), year=year, as_of=as_of, rulebook=rulebook, settings=settings
        )
    if where and not rows:
        _say_none_match(nearest)
    show_rows(
        rows, form, output, title=chosen.name, columns=chosen.columns, brief=chosen.brief, wide=wide
    )


def _say_none_match(nearest: Mapping[str, str]) -> None:
    options = (f"--where {shlex.quote(f'{column}={value}')}" for column, value in nearest.items())
    say(f"No row matches. Did you mean {' '.join(options)}?" if nearest else "No row matches.")


@app.command(rich_help_panel=READ)
def status(
    context: typer.Context,
    year: Year = None,
    on: Annotated[str | None, typer.Option("--on", "--date", help="The day; else today.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this seller.")] = None,
    as_of: AsOf = None,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """What needs doing before it costs money: tests, retests, data, months to close."""
    where = {"account": account} if account else {}
    with opened(context) as ledger:
        rows = ledger.report(
            "status",
            year=year,
            as_of=as_of,
            rulebook=None,
            where=where,
            **({"on": on} if on else {}),
        )
    if form is Format.TABLE and output is None:
        text = harmless("\n".join(_screen(rows, screen_width())).strip(), keeping="\n")
        print(text or "Nothing is owed, missing or waiting to be closed.")
    else:
        show_rows(rows, form, output, title="status")


def _screen(rows: Rows, width: int) -> Iterator[str]:
    from projections.reports.status import AMOUNTS, TOPICS

    for topic, group in groupby(rows, lambda row: str(row["topic"])):
        items = list(group)
        yield f"\n{TOPICS[topic]}"
        for row in items[:_ITEMS_TO_A_TOPIC]:
            facts = [" ".join(filter(None, (row["account"], row["subject"])))]
            if row["amount"] is not None:
                facts.append(f"{dollars(Decimal(row['amount']))} {AMOUNTS[topic]}")
            if row["days_left"] is not None:
                days = int(row["days_left"])
                facts.append(f"due in {days} d" if days >= 0 else f"overdue by {-days} d")
            pieces = [*(f"{fact} | " for fact in facts[:-1]), facts[-1]]
            yield from (f"  {line}" for line in filled(pieces, width - 2))
            yield from (f"    {line}" for line in wrapped(str(row["message"]), width - 4))
            if row["command"]:
                yield f"      {row['command']}"
        if len(items) > _ITEMS_TO_A_TOPIC:
            yield f"  … and {len(items) - _ITEMS_TO_A_TOPIC:,} more in `drledger report status`."


@app.command(rich_help_panel=READ)
def compare(
    context: typer.Context,
    rulebooks: Annotated[
        list[str] | None, typer.Argument(help="Names or files; else all the built-in ones.")
    ] = None,
    year: Year = None,
    as_of: AsOf = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """Settle the same facts under several rulebooks. It records nothing."""
    with opened(context) as ledger:
        rows = ledger.compare(*rulebooks or (), year=year, as_of=as_of)
    show_rows(rows, form, output, title="compare", wide=wide)


@app.command(rich_help_panel=READ)
def facts(
    context: typer.Context,
    table: Annotated[
        str, typer.Argument(help="Like locations. For readings, see `report readings`.")
    ],
    year: Year = None,
    as_of: AsOf = None,
    history: Annotated[bool, typer.Option("--history", help="Superseded rows too.")] = False,
    where: Where = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """Show the rows of a table, and where each came from."""
    wanted = pairs(where)
    with opened(context) as ledger:
        read = partial(ledger.facts, table, year=year, as_of=as_of, history=history)
        if not (rows := read(where=wanted)) and wanted:
            _say_none_match(ledger.nearest(wanted, as_of=as_of, among=read()))
    show_rows(rows, form, output, title=table, wide=wide, exact=True)


@app.command(rich_help_panel=READ)
def log(
    context: typer.Context,
    year: Annotated[str | None, typer.Option(help="Only the events filed under this year.")] = None,
    as_of: AsOf = None,
    last: Annotated[int | None, typer.Option(min=1, help="Only so many of the latest.")] = None,
    wide: Wide = False,
    form: Formatted = Format.TABLE,
    output: Output = None,
) -> None:
    """List the events: who recorded what, when, why and from which file."""
    with opened(context) as ledger:
        rows = ledger.log(year=year, as_of=as_of)
    brief = ("position", "recorded_at", "event", "actor", "reason", "source", "summary")
    show_rows(rows[-last:] if last else rows, form, output, title="log", brief=brief, wide=wide)
