"""Workers on this machine's cores."""

import gc
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

_MOST_CORES = 8
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


class Processes:
    """A pool that starts when it is first needed, and again if a worker has died."""

    def __init__(self, start_method: str = "spawn") -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.count, self.is_local = min(cores or 1, _MOST_CORES) - 1, True
        self._context = multiprocessing.get_context(start_method)
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()

    def submit(self, run: Callable[[], bytes]) -> Future[bytes]:
        # Python warns of forking beside threads; a worker takes none of their locks.
        with self._lock, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            try:
                self._pool = self._pool or ProcessPoolExecutor(self.count, self._context, _begin)
                return self._pool.submit(run)
            except (BrokenExecutor, OSError, NotImplementedError):
                self.close()
        lost: Future[bytes] = Future()
        lost.set_exception(BrokenExecutor())
        return lost

    def result(self, future: Future[bytes]) -> bytes | None:
        try:
            return future.result()
        except BrokenExecutor:
            return None

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown()


def _begin() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    """A forked worker that outlived a killed command would keep its database connection open."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
