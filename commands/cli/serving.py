"""The commands that run the service, and say who may use it."""

import gc
import socket
from contextlib import closing
from typing import Annotated, Literal

import typer

from commands.cli.app import SERVE, Format, Formatted, app, opened, say
from commands.cli.showing import show_rows
from ledger import logs
from ledger.errors import Refused, suggestion

token = typer.Typer(no_args_is_help=True, help="Make, list and revoke the service's tokens.")


@app.command(rich_help_panel=SERVE)
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="Anything else needs TLS in front.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
) -> None:
    """Serve the HTTP API and the pages."""
    import uvicorn

    from commands.internal import InternalLedger
    from commands.service.app import create_app
    from projections import parallel
    from projections.parallel.processes import Processes

    with InternalLedger(context.obj[0]) as ledger, _listening(host, port) as listener:
        application = create_app(ledger)
        position = ledger.position()
        address = f"[{host}]" if ":" in host else host
        print(f"Serving {ledger.database} at http://{address}:{listener.getsockname()[1]}")
        if not application.state.service.can_write:
            print("It may only read this ledger. Making a token needs a user who may write to it.")
        if not application.state.service.access.has_live_token():
            print("No one can get in yet. In another terminal make a token, and sign in with it:")
            print(f"  drledger token create YOUR-NAME --role operator --db {ledger.database}")
        print("The API is described at /openapi.json. Ctrl-C stops the service.", flush=True)
        logs.to_stderr()
        logs.info("serving", position=position)
        gc.freeze()
        gc.set_threshold(200_000)
        gc.enable()
        config = uvicorn.Config(application, log_config=None, access_log=False, server_header=False)
        with closing(Processes()) as workers, parallel.using(workers):
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise Refused(
            f"{host}:{port} cannot be served: {error.strerror}. Try another --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


app.add_typer(token, name="token", rich_help_panel=SERVE)


@token.command()
def create(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="It is the actor of the events that it records.")],
    role: Literal["operator", "auditor", "seller"] = "operator",
    seller: Annotated[str | None, typer.Option(help="For the role seller: which.")] = None,
    expires: Annotated[
        str | None, typer.Option(help="Like 90d, 12h, a date or a time. By default, never.")
    ] = None,
) -> None:
    """Make a token and print it, this once. Only its hash is kept."""
    from commands.service import expiry
    from commands.service.access import Access, Role

    until = None if expires is None else expiry.parse(expires)
    with opened(context) as ledger:
        secret = Access(ledger.database).create_token(name, Role(role), seller, until)
        known = {str(row["seller"]) for row in ledger.facts("commitments")} if seller else set()
        if seller and seller not in known:
            hint = suggestion(seller, known)
            say(f"Warning: {seller} has no commitment, so its token shows nothing.{hint}")
        say(f"The token of {name} ({role}) for {ledger.database}. It is not shown again:")
    print(secret)


@token.command("list")
def list_tokens(context: typer.Context, form: Formatted = Format.TABLE) -> None:
    """List the tokens, without their secrets."""
    from commands.service.access import Access

    with opened(context) as ledger:
        ledger.database.require()
        rows = Access(ledger.database).tokens()
    show_rows(rows, form, title="tokens")


@token.command()
def revoke(context: typer.Context, name: str) -> None:
    """Revoke a token, and end its sessions, at once."""
    from commands.service.access import Access

    with opened(context) as ledger:
        ledger.database.require()
        Access(ledger.database).revoke_token(name)
    print(f"Revoked {name}.")
