"""Uploads wait in the database, so that they outlast a restart and any process can serve them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto

from pydantic import TypeAdapter
from sqlalchemy import select

from commands.intake.files import File
from commands.service import limits
from commands.service.tables import UPLOAD_STATES, UPLOADS, now
from commands.service.uploading.answers import Answers
from commands.service.uploading.preview import Preview
from ledger.errors import counted
from ledger.store.database import Database


class Stage(StrEnum):
    PREVIEWING = auto()
    PREVIEWED = auto()
    RECORDING = auto()
    RECORDED = auto()


@dataclass(frozen=True, kw_only=True)
class Upload:
    ticket: str
    is_book: bool
    names: list[str]
    """Of the files as they were sent, an archive being one."""
    reason: str = ""
    answers: Answers = field(default_factory=Answers)
    stage: Stage = Stage.PREVIEWING
    preview: Preview = field(default_factory=Preview)
    notice: str | None = None
    """Why a confirmation led to another preview."""
    form: str = ""
    """A digest of the form that was last sent, to know it if it is sent again."""

    @property
    def title(self) -> str:
        others = f" and {counted(len(self.names) - 1, 'more file')}" if self.names[1:] else ""
        return self.names[0] + others

    @property
    def is_busy(self) -> bool:
        return self.stage in (Stage.PREVIEWING, Stage.RECORDING)

    @property
    def effect(self) -> str:
        return self.preview.effect(self.answers)


_UPLOAD = TypeAdapter(Upload)


@dataclass(frozen=True)
class Uploads:
    """Those of one user."""

    database: Database
    actor: str

    def find(self, ticket: str | None) -> Upload | None:
        query = select(UPLOAD_STATES.c.state).filter_by(id=ticket, actor=self.actor)
        with self.database.reading() as connection:
            state = connection.scalar(query.where(UPLOAD_STATES.c.expires_at > now()))
        return None if state is None else _UPLOAD.validate_json(state)

    def unfinished(self) -> dict[str, str]:
        """The title of each, by its ticket, the latest first."""
        held = UPLOAD_STATES.c
        query = select(held.id, held.title).filter_by(actor=self.actor)
        query = query.where(held.stage != Stage.RECORDED.value, held.expires_at > now())
        with self.database.reading() as connection:
            rows = connection.execute(query.order_by(held.expires_at.desc()))
            return {row.id: row.title for row in rows}

    def files(self, ticket: str) -> list[File]:
        with self.database.reading() as connection:
            rows = connection.execute(select(UPLOADS).filter_by(id=ticket, actor=self.actor))
            return sorted((File(row.name, row.content) for row in rows), key=lambda f: f.name)

    def keep(self, upload: Upload, files: Sequence[File] = ()) -> None:
        """A file takes the place of any with its name. Once recorded, the files are let go."""
        own = {"id": upload.ticket, "actor": self.actor, "expires_at": now(limits.UPLOAD_LIFE)}
        state = {"title": upload.title, "stage": upload.stage.value}
        with self.database.writing() as connection:
            connection.execute(UPLOAD_STATES.delete().filter_by(id=upload.ticket))
            connection.execute(
                UPLOAD_STATES.insert().values(**own, **state, state=_UPLOAD.dump_json(upload))
            )
            for file in files:
                connection.execute(UPLOADS.delete().filter_by(id=upload.ticket, name=file.name))
                connection.execute(
                    UPLOADS.insert(), own | {"name": file.name, "content": file.content}
                )
            if upload.stage is Stage.RECORDED:
                connection.execute(UPLOADS.delete().filter_by(id=upload.ticket))
            connection.execute(UPLOAD_STATES.delete().where(UPLOAD_STATES.c.expires_at <= now()))
            connection.execute(
                UPLOADS.delete().where(UPLOADS.c.id.not_in(select(UPLOAD_STATES.c.id)))
            )
