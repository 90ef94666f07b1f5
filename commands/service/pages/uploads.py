"""Uploading meter files or a book: see how each was read, settle any doubts, then confirm once."""

from collections import Counter
from dataclasses import asdict, replace
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import APIRouter
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.responses import RedirectResponse, Response

from commands.intake.files import File
from commands.service.caller import Service, uploaded
from commands.service.jobs import Progress
from commands.service.pages.forms.fields import offerable
from commands.service.pages.paging import Slice
from commands.service.pages.rendering import Screen, Viewing
from commands.service.uploading import steps
from commands.service.uploading.form import AnswerForm, key_of
from commands.service.uploading.holding import Stage, Upload, Uploads
from commands.service.uploading.preview import Line, Status
from commands.service.uploading.questions import ZONES
from commands.service.uploading.work import work
from ledger.facts import Location

router = APIRouter()

_LINES_A_PAGE = 50
_NO_FILE = "Choose a file. One that was uploaded is kept for an hour only."


@router.get("/upload")
async def upload(screen: Viewing) -> Response:
    screen.caller.may_write()
    if (ticket := screen.get("ticket")) is None:
        return await run_in_threadpool(_first_page, screen)
    progress = await _service(screen).jobs.progress_of(_job_name(screen, ticket))
    return await run_in_threadpool(_page_of, screen, ticket, progress)


@router.post("/upload")
async def send(screen: Viewing) -> Response:
    """A form that is sent again does not wait behind the work that it started the first time."""
    screen.caller.may_write()
    sent = await run_in_threadpool(_sent, screen)
    held = await run_in_threadpool(_uploads(screen).find, screen.sent("ticket"))
    if held and held.form == sent.digest and held.stage is not Stage.PREVIEWED:
        return _on_to(screen, held)
    return await _service(screen).writers.run(partial(_take, screen, sent))


def _take(screen: Screen, sent: steps.Sent) -> Response:
    uploads = _uploads(screen)
    with uploads.database.writing():
        if _files(screen, "file"):
            upload = steps.started(sent, is_book=bool(screen.get("book")))
        elif (held := uploads.find(screen.sent("ticket"))) is None:
            return _first_page(screen, _NO_FILE)
        elif steps.is_current(held, sent):
            upload = steps.continued(held, sent, screen.caller.ledger.position())
        else:
            return _on_to(screen, held, stale=None if held.form == sent.digest else 1)
        uploads.keep(upload, sent.files)
    return _on_to(screen, upload)


def _sent(screen: Screen) -> steps.Sent:
    """`file` starts an upload, and `more` adds to one."""
    fields = {name: value.strip() for name, value in screen.form.items() if isinstance(value, str)}
    files: list[File] = [uploaded(one) for one in _files(screen, "file") or _files(screen, "more")]
    return steps.Sent(fields, steps.told_apart(files))


def _files(screen: Screen, name: str) -> list[UploadFile]:
    return [
        one for one in screen.form.getlist(name) if isinstance(one, UploadFile) and one.filename
    ]


def _on_to(screen: Screen, upload: Upload, stale: int | None = None) -> Response:
    """To the upload's own address, which is safe to load again."""
    view = {name: screen.sent(name) for name in ("find", "page", "open")}
    book = 1 if upload.is_book else None
    address = screen.link(
        "/upload", book=book, ticket=upload.ticket, as_of=None, stale=stale, **view
    )
    place = "#files" if view["page"] else ""
    return RedirectResponse(address + place, HTTPStatus.SEE_OTHER, background=_job(screen, upload))


def _job(screen: Screen, upload: Upload) -> BackgroundTask | None:
    if not upload.is_busy:
        return None
    service = _service(screen)
    job = partial(work, service, screen.caller.ledger.store, upload.ticket)
    return BackgroundTask(service.jobs.run, _job_name(screen, upload.ticket), job)


def _first_page(screen: Screen, problem: str | None = None) -> Response:
    blank = Upload(ticket="", is_book=bool(screen.get("book")), names=[])
    return screen.show(
        "upload",
        HTTPStatus.UNPROCESSABLE_ENTITY if problem else HTTPStatus.OK,
        upload=blank,
        form=AnswerForm(blank),
        problem=problem,
        unfinished=_uploads(screen).unfinished(),
        **_suggestions(screen),
    )


def _page_of(screen: Screen, ticket: str, progress: Progress | None) -> Response:
    if (upload := _uploads(screen).find(ticket)) is None:
        return _first_page(screen, _NO_FILE)
    if not upload.is_busy:
        return _review(screen, upload)
    page = screen.show("upload_progress", upload=upload, progress=progress or Progress())
    page.background = _job(screen, upload)  # After a restart, this takes the work up again.
    return page


def _review(screen: Screen, upload: Upload) -> Response:
    form, is_recorded = AnswerForm(upload), upload.stage is Stage.RECORDED
    lines = form.lines
    is_held_back = not is_recorded and steps.holds_back(upload)
    counts = Counter(line.status for line in lines)
    return screen.show(
        "upload_recorded" if is_recorded else "upload_review",
        HTTPStatus.UNPROCESSABLE_ENTITY if is_held_back else HTTPStatus.OK,
        upload=upload,
        form=form,
        effect=upload.preview.receipt and asdict(upload.preview.receipt),
        counts={status: counts[status] for status in Status if counts[status]},
        taken=sum(line.is_taken for line in lines),
        stuck=sum(line.is_stuck for line in lines),
        page=_page_of_lines(screen, lines),
        key_of=key_of,
        **_suggestions(screen),
    )


def _page_of_lines(screen: Screen, lines: list[Line]) -> Slice:
    """Those that are searched for. If one is opened, its own page."""
    wanted = (screen.get("find") or "").casefold()
    found = [line for line in lines if line.is_called(wanted)]
    page, keys = screen.slice(found, _LINES_A_PAGE), [key_of(line.file) for line in found]
    if (opened := screen.get("open") or "") not in keys:
        return page
    before = keys.index(opened) // _LINES_A_PAGE
    return replace(page, rows=found[before * _LINES_A_PAGE :][:_LINES_A_PAGE], number=before + 1)


def _suggestions(screen: Screen) -> dict[str, Any]:
    names = screen.caller.ledger.known_names(Location, "location", None)
    return {"locations": offerable(names), "zones": ZONES}


def _service(screen: Screen) -> Service:
    service: Service = screen.request.app.state.service
    return service


def _uploads(screen: Screen) -> Uploads:
    return Uploads(screen.caller.ledger.database, screen.user.name)


def _job_name(screen: Screen, ticket: str) -> str:
    return key_of(screen.user.name, ticket)
