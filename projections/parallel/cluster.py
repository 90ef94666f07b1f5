"""Workers on a Dask cluster. Dask itself gives a dead worker's tasks to another."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any

from ledger.errors import Refused, Unavailable

PATIENCE_SECONDS = 10
"""How long a scheduler may take to answer, or be without a worker."""
_REMEDY = "Start the scheduler and a worker, or unset DRLEDGER_DASK to work on this machine."


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    try:
        from distributed import Client
    except ImportError:
        raise Refused(
            "DRLEDGER_DASK is set, but Dask is not installed. Install drledger[dask], or unset it."
        ) from None
    try:
        client = Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise Unavailable(
            f"The Dask scheduler at {address} cannot be reached ({cause}). {_REMEDY}"
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        client.close()


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self.count, self.is_local = self._threads(), False

    def submit(self, run: Callable[[], bytes]) -> Future[bytes]:
        if self._client.status != "running":
            raise self._failed("was lost")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[bytes] = self._executor.submit(run)
        return future

    def result(self, future: Future[bytes]) -> bytes:
        while not wait([future], timeout=1).done and not future.cancelled():
            self._threads()
        try:
            return future.result()
        except Refused:
            raise
        except (CancelledError, Exception) as error:
            raise self._failed(f"could not do the work ({type(error).__name__})") from error

    def _threads(self) -> int:
        """How many tasks the cluster can run at once. Without any worker it would wait for ever."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                if threads := sum(self._client.nthreads().values()):
                    return int(threads)
            except (OSError, RuntimeError, AttributeError, CancelledError):
                raise self._failed("was lost") from None
            time.sleep(0.1)
        raise self._failed("has no worker")

    def _failed(self, how: str) -> Unavailable:
        return Unavailable(f"The Dask scheduler at {self._address} {how}. {_REMEDY}")
