"""The job that previews an upload, or records it.

It may be run twice, by two processes or after a restart: under the write lock, it goes on only if
the upload is as it was found, and the upload's next stage is committed with the events.
"""

from dataclasses import replace
from functools import partial

from commands.operations.store import Store
from commands.service.caller import Service
from commands.service.jobs import Progress
from commands.service.uploading.holding import Stage, Upload, Uploads
from commands.service.uploading.preview import Preview
from commands.service.uploading.reading import Read, read
from ledger.errors import Refused, Unavailable
from projections.progress import watched

_OVERTAKEN = "The ledger has changed since your preview, and so has what this would do."


class _Overtaken(Exception):
    """Something recorded since the preview has changed the upload's effect."""


async def work(service: Service, store: Store, ticket: str, progress: Progress) -> None:
    """The files are read outside the writers' queue, so that no other write waits for that."""
    job = _Job(store, ticket, progress)
    with watched(progress):
        while found := await service.jobs.lane.run(job.read):
            progress.begin("Waiting for other writes")
            await service.writers.run(partial(job.finish, *found))


class _Job:
    def __init__(self, store: Store, ticket: str, progress: Progress) -> None:
        self._store, self._ticket, self._progress = store, ticket, progress
        self._uploads = Uploads(store.database, store.actor)

    def read(self) -> tuple[Upload, Read] | None:
        if (upload := self._uploads.find(self._ticket)) is None or not upload.is_busy:
            return None
        self._progress.begin("Opening the files")
        return upload, read(self._store, upload, self._uploads.files(self._ticket))

    def finish(self, upload: Upload, files: Read) -> None:
        with self._store.database.writing():
            if self._uploads.find(self._ticket) == upload:
                self._progress.begin("Checking against the ledger")
                self._uploads.keep(self._next(upload, files))

    def _next(self, upload: Upload, files: Read) -> Upload:
        try:
            if upload.stage is Stage.RECORDING:
                return replace(upload, stage=Stage.RECORDED, preview=self._record(upload, files))
            preview = self._preview(upload, files)
        except _Overtaken:
            return replace(upload, stage=Stage.PREVIEWING, notice=_OVERTAKEN)
        except Unavailable:
            raise
        except Refused as refusal:
            preview = files.refused(refusal)
        notice = _OVERTAKEN if upload.stage is Stage.RECORDING else upload.notice
        return replace(upload, stage=Stage.PREVIEWED, preview=preview, notice=notice)

    def _preview(self, upload: Upload, files: Read) -> Preview:
        with self._store.acting(upload.reason or "upload", dry_run=True) as transaction:
            return files.record(transaction)

    def _record(self, upload: Upload, files: Read) -> Preview:
        with self._store.acting(upload.reason or "upload") as transaction:
            done = files.record(transaction)
            if done.effect(upload.answers) != upload.effect:
                raise _Overtaken
            return done
