"""Runs pure work here, on this machine's other cores, or on a Dask cluster.

Workers never touch the database, so whatever becomes of one, nothing is half written.
"""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from typing import Generic, NamedTuple, Protocol, TypeVar, cast

from ledger.errors import Refused
from projections.fingerprint import fingerprint

T = TypeVar("T")
R = TypeVar("R")

LEAST_WEIGHT_TO_SHARE = 1_500
"""For fewer locations, starting processes and copying to them costs more than it saves."""
_TASKS_AHEAD_PER_WORKER = 2
_RESULTS_HELD_PER_WORKER = 6
"""Results are given in order, so those behind a slow one wait, and take memory."""


class Workers(Protocol):
    """An executor, and what to do when it fails."""

    is_local: bool
    """They are on this machine, and leave one of its cores to whoever gives them work."""

    @property
    def count(self) -> int: ...

    def submit(self, run: Callable[[], bytes]) -> Future[bytes]: ...

    def result(self, future: Future[bytes]) -> bytes | None:
        """None where the task was lost, and may as well be done here."""


_LOCAL: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    """Let large work go to some workers. A library must not start processes behind its host."""
    token = _LOCAL.set(workers)
    try:
        yield
    finally:
        _LOCAL.reset(token)


def mapped(
    work: Callable[[T], R], items: Iterable[T], weight: Callable[[T], int]
) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order. Only a few items are taken ahead of their results."""
    items = iter(items)
    if address := os.environ.get("DRLEDGER_DASK", "").strip():
        if first := [*islice(items, 1)]:
            from projections.parallel.cluster import connected

            with connected(address) as cluster:
                yield from _on(cluster, work, chain(first, items))
        return
    taken: deque[T] = deque()
    if (workers := _LOCAL.get()) is not None and workers.count:
        heaviness = 0
        for item in items:
            taken.append(item)
            if (heaviness := heaviness + weight(item)) >= LEAST_WEIGHT_TO_SHARE and len(taken) > 1:
                yield from _on(workers, work, chain(_drained(taken), items))
                return
    yield from ((item, work(item)) for item in chain(_drained(taken), items))


def _drained(items: deque[T]) -> Iterator[T]:
    while items:
        yield items.popleft()


def _on(workers: Workers, work: Callable[[T], R], items: Iterator[T]) -> Iterator[tuple[T, R]]:
    """An item for which no local worker is free is done here, which spares copying it."""
    pending: deque[tuple[T, Future[bytes] | _Done[R]]] = deque()
    most_waiting = workers.count * _TASKS_AHEAD_PER_WORKER

    def futures() -> list[Future[bytes]]:
        return [one for _, one in pending if isinstance(one, Future)]

    def finished() -> tuple[T, R]:
        item, outcome = pending.popleft()
        if isinstance(outcome, _Done):
            return item, outcome.result
        result = workers.result(outcome)
        return item, work(item) if result is None else cast(R, pickle.loads(result))

    try:
        for item in items:
            if workers.is_local and sum(not one.done() for one in futures()) >= most_waiting:
                pending.append((item, _Done(work(item))))
            else:
                pending.append((item, workers.submit(_Task(pickle.dumps((work, item))))))
            if len(pending) > workers.count * _RESULTS_HELD_PER_WORKER:
                yield finished()
        while pending:
            yield finished()
    finally:
        for future in futures():
            future.cancel()


class _Done(NamedTuple, Generic[R]):
    result: R


class _Task:
    """Work that only the very code which asked for it will do, so that the cents are the same."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled, self._code = pickled, fingerprint()

    def __call__(self) -> bytes:
        if self._code != fingerprint():
            raise Refused(
                "A worker runs another release of drledger. Install this one on every worker, and "
                "restart them."
            )
        work, item = pickle.loads(self._pickled)
        return pickle.dumps(work(item))
