"""Shows the progress of long work on standard error, once it has lasted long enough to matter."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from projections.progress import watched

_PATIENCE_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 2.0


class _Display:
    """A bar on a terminal; elsewhere a line now and then."""

    def __init__(self) -> None:
        self._next = time.monotonic() + _PATIENCE_SECONDS
        self._bar: Any = None

    def show(self, task: str, done: int, count: int) -> None:
        if (now := time.monotonic()) < self._next:
            return
        if not sys.stderr.isatty():
            self._next = now + _SECONDS_BETWEEN_LINES
            print(f"{task}: {done:,} of {count:,}", file=sys.stderr)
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
    display = _Display()
    try:
        with watched(display.show):
            yield
    finally:
        display.close()
