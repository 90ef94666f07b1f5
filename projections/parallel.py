"""Shares pure work among the cores, where the program has said that it may fork.

Forked workers inherit their input, so nothing is copied to them and only results come back. A
library must not fork behind its host's back, so only the command line allows it.
"""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection, wait
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

LEAST_WEIGHT_TO_A_WORKER = 1_500
_MOST_WORKERS = 8
_TICKET_BYTES = 2
_MOST_ITEMS = 4096 // _TICKET_BYTES  # as many as any pipe holds
_PIPE_BYTES = 1 << 20
_ALLOWED = ContextVar("forking", default=False)


@contextmanager
def allowed() -> Iterator[None]:
    token = _ALLOWED.set(sys.platform == "linux")
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def mapped(work: Callable[[T], R], items: Sequence[T], weights: Sequence[int]) -> Iterator[R]:
    """The result of each item, in no set order. The work must not touch the database."""
    cores = len(os.sched_getaffinity(0)) if _ALLOWED.get() else 1
    count = min(cores, _MOST_WORKERS, len(items), sum(weights) // LEAST_WEIGHT_TO_A_WORKER)
    left = set(range(len(items)))
    if count > 1 and len(items) <= _MOST_ITEMS:
        with ExitStack() as stack:
            queue = stack.enter_context(_queue(sorted(left, key=lambda index: -weights[index])))

            def taken() -> Iterator[tuple[int, R]]:
                while ticket := os.read(queue, _TICKET_BYTES):
                    yield (index := int.from_bytes(ticket)), work(items[index])

            workers = [stack.enter_context(_worker(taken)) for _ in range(count - 1)]
            for index, result in _merged(taken(), workers):
                left.remove(index)
                yield result
    # What a worker that died had taken either succeeds here, or raises the real error.
    yield from (work(items[index]) for index in sorted(left))


@contextmanager
def _queue(indexes: Sequence[int]) -> Iterator[int]:
    """A pipe of tickets, from which each process takes the next as it becomes free."""
    queue, feed = os.pipe()
    os.write(feed, b"".join(index.to_bytes(_TICKET_BYTES) for index in indexes))
    os.close(feed)
    try:
        yield queue
    finally:
        os.close(queue)


def _merged(own: Iterator[T], workers: Sequence[Connection]) -> Iterator[T]:
    """This process's results and, between them, those that the workers have sent meanwhile."""
    working = list(workers)

    def arrived(timeout: float | None) -> Iterator[T]:
        while working and (ready := wait(working, timeout)):
            for worker in [one for one in working if one in ready]:
                try:
                    result = worker.recv()
                except (EOFError, OSError):
                    working.remove(worker)
                else:
                    yield result

    for result in own:
        yield result
        yield from arrived(0)
    yield from arrived(None)


@contextmanager
def _worker(job: Callable[[], Iterator[object]]) -> Iterator[Connection]:
    import fcntl  # Windows has none, and never forks.

    results, sender = multiprocessing.Pipe(duplex=False)
    with suppress(OSError):  # A smaller pipe only makes the worker wait.
        fcntl.fcntl(sender, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    # Python warns of forking beside threads; the worker takes none of their locks.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if pid == 0:
        try:
            results.close()
            for result in job():
                sender.send(result)
        finally:
            os._exit(0)  # At once: the parent's connections and buffers are not ours to close.
    sender.close()
    try:
        with results:
            yield results
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
