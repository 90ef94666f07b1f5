"""Threads apart from the readers' pool, so that waiting for the write lock holds up no one."""

import threading
from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from anyio.lowlevel import RunVar
from starlette.exceptions import HTTPException

from commands.service import limits

T = TypeVar("T")


class Lane:
    """Runs work on a few threads of its own. What waits its turn holds no thread."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._limiter = RunVar[CapacityLimiter | None]("lane", None)

    async def run(self, work: Callable[[], T]) -> T:
        if (limiter := self._limiter.get()) is None:
            self._limiter.set(limiter := CapacityLimiter(self._threads))
        return await to_thread.run_sync(work, limiter=limiter)


class Writers:
    """The queue for the write lock: first come, first served, and only so long."""

    def __init__(self) -> None:
        self.count = 0
        self._lane, self._lock = Lane(1), threading.Lock()

    @property
    def is_full(self) -> bool:
        return self.count >= limits.WRITERS

    async def run(self, write: Callable[[], T]) -> T:
        with self._lock:
            if self.is_full:
                raise HTTPException(
                    HTTPStatus.SERVICE_UNAVAILABLE,
                    "Too many writes are waiting their turn. Nothing was recorded; try again "
                    "shortly.",
                    {"Retry-After": str(limits.WRITERS_RETRY_SECONDS)},
                )
            self.count += 1
        try:
            return await self._lane.run(write)
        finally:
            with self._lock:
                self.count -= 1
