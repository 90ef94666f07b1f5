"""The operator's commands. Each takes an Idempotency-Key."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, File, Header, Query, Request, Response, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from commands.intake import files as intake
from commands.operations.receipt import Receipt
from commands.service.api.common import BEARER, Calling
from commands.service.api.strictness import refuse_strays
from commands.service.caller import built_in, uploaded
from commands.service.queueing import queued
from ledger.errors import Refused


async def _operators_only(caller: Calling) -> None:
    caller.may_write()


router = APIRouter(
    dependencies=[BEARER, Depends(_operators_only), Depends(refuse_strays)], tags=["write"]
)


@dataclass(kw_only=True)
class Result(Receipt):
    """What was recorded. `replayed` marks the first result of a key, given again."""

    replayed: bool


@dataclass
class _Writer:
    request: Request
    response: Response
    caller: Calling
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None

    def once(
        self,
        command: BaseModel | None,
        write: Callable[[], Receipt],
        files: Sequence[intake.File] = (),
    ) -> Result:
        asked = [self.request.scope["path"], command]
        result = Result(**self.caller.write_once(self.idempotency_key, asked, files, write))
        if result.replayed:
            self.response.headers["Idempotency-Replayed"] = "true"
        return result


Writer = Annotated[_Writer, Depends()]


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str = Field("through the API", description="Why, for the log.")
    dry_run: bool = False


class BookImport(Command):
    force: bool = False
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["mdy", "dmy"] | None = None


class MeterImport(BookImport):
    location: str | None = None
    column: str | None = None
    unit: str | None = None
    stamp: Literal["begin", "end"] | None = None
    tz: str | None = None
    kind: Literal["load", "comparison", "generation"] = "load"
    minutes: int | None = None
    hours: Literal["clock", "elapsed"] = "clock"
    sheet: str | None = None
    time_column: str | None = None
    location_column: str | None = None
    meter: str | None = None
    cumulative: bool | None = None
    remember: bool = False
    skip_bad: bool = False


class Recording(Command):
    table: str = Field(examples=["tests"])
    values: dict[str, str] = Field(description="The row's cells, written as in a book.")
    replacing: dict[str, str] | None = Field(None, description="The key of a row to void with it.")
    force: bool = False


class Amending(Command):
    table: str = Field(examples=["locations"])
    values: dict[str, str] = Field(description="The row's key, and the cells to change.")
    force: bool = False


class Undoing(Command):
    position: int | Literal["last"] = Field(description="Of any of the command's events.")
    reason: str


class Voiding(Command):
    table: str = Field(examples=["tests"])
    key: dict[str, str]
    reason: str


class Closing(Command):
    month: str = Field(examples=["2027-10"])
    year: str | None = None


class Adopting(Command):
    rulebook: str | None = Field(None, description="A built-in one's name.")
    toml: str | None = Field(None, description="Or the text of your own.")
    year: str | None = None


class Marking(Command):
    stance: Literal["disputed", "accepted"]
    month: str
    account: str
    kind: str
    year: str | None = None
    reason: str


@router.post("/imports")
@queued
def import_book(
    files: Annotated[
        list[UploadFile], File(description="CSV files named after tables, or a workbook.")
    ],
    command: Annotated[BookImport, Query()],
    writer: Writer,
) -> Result:
    """Record a book: all of it, or nothing."""
    book, ledger = [uploaded(file) for file in files], writer.caller.ledger
    return writer.once(command, lambda: ledger.import_book(book, **dict(command)), book)


@router.post("/meter-files")
@queued
def import_meter(
    file: list[UploadFile], command: Annotated[MeterImport, Query()], writer: Writer
) -> Result:
    """Record meter files or archives, in their makers' layouts. Repeat `file` for each."""
    files, ledger = [uploaded(one) for one in file], writer.caller.ledger
    return writer.once(command, lambda: ledger.import_meter(files, **dict(command)), files)


@router.post("/facts")
@queued
def record(command: Recording, writer: Writer) -> Result:
    """Record one row of any table: a dispatch, a test, a reading, an amount that PJM billed."""
    return writer.once(command, lambda: writer.caller.ledger.record(**dict(command)))


@router.post("/amendments")
@queued
def amend(command: Amending, writer: Writer) -> Result:
    """Correct some columns of a row, and keep the others."""
    return writer.once(command, lambda: writer.caller.ledger.amend(**dict(command)))


@router.post("/reversals")
@queued
def undo(command: Undoing, writer: Writer) -> Result:
    """Undo one command by new events."""
    return writer.once(command, lambda: writer.caller.ledger.undo(**dict(command)))


@router.post("/voids")
@queued
def void(command: Voiding, writer: Writer) -> Result:
    """Withdraw a mistaken fact."""
    return writer.once(command, lambda: writer.caller.ledger.void(**dict(command)))


@router.post("/closings")
@queued
def close(command: Closing, writer: Writer) -> Result:
    """Close every open month through one."""
    return writer.once(command, lambda: writer.caller.ledger.close(**dict(command)))


@router.post("/adoptions")
@queued
def adopt(command: Adopting, writer: Writer) -> Result:
    """Settle a year under a rulebook from now on."""
    if (command.rulebook is None) == (command.toml is None):
        raise Refused("Give rulebook or toml: one of them, and not both.")
    rulebook = built_in(command.rulebook) or intake.File(
        "uploaded.toml", str(command.toml).encode()
    )
    options = command.model_dump(exclude={"rulebook", "toml"})
    return writer.once(command, lambda: writer.caller.ledger.adopt(rulebook, **options))


@router.post("/marks")
@queued
def mark(command: Marking, writer: Writer) -> Result:
    """Mark a difference from PJM's bill as disputed or accepted."""
    return writer.once(command, lambda: writer.caller.ledger.mark(**dict(command)))


@router.post("/replays")
@queued
def replay(writer: Writer) -> Result:
    """Drop the projections, and rebuild them from the events."""
    return writer.once(None, lambda: Receipt(position=writer.caller.ledger.replay()))


@router.post("/restorations")
@queued
def restore(file: UploadFile, writer: Writer) -> Result:
    """Fill an empty ledger from an export."""
    content, ledger = uploaded(file), writer.caller.ledger

    def write() -> Receipt:
        ledger.restore(io.BytesIO(content.content))
        return Receipt(position=ledger.position(), events=ledger.position())

    return writer.once(None, write, [content])
