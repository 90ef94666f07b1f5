"""Shows the progress of long work on a terminal, once it has lasted long enough to matter."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from projections.progress import watched

_PATIENCE_SECONDS = 1.0


class _Bar:
    def __init__(self) -> None:
        self._next = time.monotonic() + _PATIENCE_SECONDS
        self._bar: Any = None

    def show(self, task: str, done: int, count: int) -> None:
        if (now := time.monotonic()) < self._next:
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(task)
            self._bar.start()
        self._next = now + 0.05
        self._bar.update(
            self._bar.task_ids[0], description=task.replace("[", "("), completed=done, total=count
        )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def showing_progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    display = _Bar()
    try:
        with watched(display.show):
            yield
    finally:
        display.close()
