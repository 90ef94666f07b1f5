"""A private copy of a ledger, with read models that are made from its events alone."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection

from commands.operations.transfer import load
from ledger.events import decode
from ledger.store import chain
from ledger.store.database import Database
from projections.readmodels import projector
from projections.readmodels.view import View


class ScratchCopy:
    """It is made in the temporary folder on first use, and afterwards only takes what is new."""

    def __init__(self) -> None:
        self._cleanup, self._lock = ExitStack(), threading.Lock()

    def close(self) -> None:
        self._cleanup.close()
        vars(self).pop("_database", None)

    @contextmanager
    def of(self, source: Connection) -> Iterator[View]:
        """A view that has at least the events of a snapshot of the ledger."""
        with self._lock, self._database.writing() as copy:
            last = chain.head(copy)
            if last.position < chain.head(source).position:
                stored = chain.stored(source, after=last.position)
                load(copy, ((decode(e.topic, e.state, e.position), e.state) for e in stored))
            if (head := chain.head(source)) != chain.link_at(copy, head.position):
                fault = chain.first_break(chain.stored(source), chain.links(source))
                raise chain.Broken(fault or "The chain was rewritten.")
            projector.catch_up(copy)
        with self._database.reading() as copy:
            yield projector.catch_up(copy)

    @cached_property
    def _database(self) -> Database:
        folder = self._cleanup.enter_context(TemporaryDirectory(prefix="drledger-"))
        return self._cleanup.enter_context(closing(Database(Path(folder, "copy.db"))))
