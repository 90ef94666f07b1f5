"""Progress of long work, for whoever is watching. By default no one is."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Watcher = Callable[[str, int, int], None]
"""Is told what is being done, how many steps are finished, and how many there are."""

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def track(steps: Iterable[T], task: str, count: int = 0) -> Iterator[T]:
    watcher = _WATCHER.get()
    count = len(steps) if isinstance(steps, Sized) else count
    if watcher is None or not count:
        yield from steps
        return
    for done, step in enumerate(steps):
        watcher(task, done, count)
        yield step
    watcher(task, count, count)
