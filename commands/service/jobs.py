"""Work that goes on after its request has been answered, and how far it has got.

This is one process's memory. What is to be done is in the database, so any process may take it up.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import anyio
from starlette.exceptions import HTTPException

from commands.service import limits
from commands.service.lanes import Lane
from ledger import logs
from ledger.errors import Refused

_POLL_SECONDS = 0.05


@dataclass
class Progress:
    task: str = "Waiting its turn"
    done: int = 0
    count: int = 0
    """Zero while the steps cannot be counted."""

    def begin(self, task: str) -> None:
        self.task, self.done, self.count = task, 0, 0

    def __call__(self, task: str, done: int, count: int) -> None:
        """Of two tasks, one within the other, the outer tells more unless it has a single step."""
        if task == self.task or self.count <= max(self.done, 1):
            self.task, self.done, self.count = task, done, count


class Jobs:
    def __init__(self) -> None:
        self.lane = Lane(1)
        """For the long work that needs no lock on the ledger."""
        self._running: dict[str, Progress] = {}
        self._failures: dict[str, Exception] = {}

    async def run(self, name: str, work: Callable[[Progress], Awaitable[None]]) -> None:
        """Do the work, unless it is being done."""
        if name in self._running:
            return
        self._running[name] = progress = Progress()
        try:
            await work(progress)
        except Exception as error:
            if not isinstance(error, Refused | HTTPException):
                logs.exception("job_failed")
            self._failures[name] = error.with_traceback(None)
        finally:
            del self._running[name]

    async def progress_of(self, name: str) -> Progress | None:
        """How far a job has got, if it does not end in a moment. A failure is raised, once."""
        with anyio.move_on_after(limits.JOB_WAIT_SECONDS):
            while name in self._running:
                await anyio.sleep(_POLL_SECONDS)
        if failure := self._failures.pop(name, None):
            raise failure
        return self._running.get(name)
