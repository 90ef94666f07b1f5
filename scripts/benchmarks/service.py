"""The service's latency, on this machine's loopback address."""

import itertools
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median, quantiles

import httpx

from scripts.benchmarks.market import SELLERS
from scripts.benchmarks.timing import DRLEDGER

CLIENTS = 16
SECONDS = 20
_READS = ("charges", "tests", "stop-loss", "revenue")
_KW = itertools.count(100)


@contextmanager
def serving(database: str, name: str = "programs") -> Iterator[httpx.Client]:
    on = ("--db", database)
    made = subprocess.run([DRLEDGER, "token", "create", name, *on], capture_output=True, check=True)
    command = [DRLEDGER, "serve", "--port", "0", *on]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout is not None
            address = process.stdout.readline().decode().split()[-1]
            headers = {b"Authorization": b"Bearer " + made.stdout.strip()}
            with httpx.Client(
                base_url=f"{address}/api/v1", headers=headers, timeout=120, trust_env=False
            ) as client:
                yield client
        finally:
            process.terminate()


def correct(client: httpx.Client, location: str, **reading: str) -> None:
    values = {"location": location, "start": "2028-07-18 14:00", "kw": str(next(_KW)), **reading}
    client.post("/facts", json={"table": "meter", "values": values}).raise_for_status()


def correction_seconds(client: httpx.Client, location: str, **reading: str) -> float:
    """One corrected reading, then every row of the charges."""
    times = []
    for _ in range(8):
        began = time.perf_counter()
        correct(client, location, **reading)
        client.get("/reports/charges", params={"limit": 10_000}).raise_for_status()
        times.append(time.perf_counter() - began)
    return median(times[1:])


def reads_beside_a_writer(client: httpx.Client) -> str:
    """Clients read sellers' reports without pause, while a writer corrects without pause."""
    ends = time.monotonic() + SECONDS

    def read(number: int) -> list[float]:
        times: list[float] = []
        while (began := time.monotonic()) < ends:
            where = {"where": f"account=S{(number * 7 + len(times)) % SELLERS:02}"}
            client.get(
                f"/reports/{_READS[len(times) % len(_READS)]}", params=where
            ).raise_for_status()
            times.append(time.monotonic() - began)
        return times

    with ThreadPoolExecutor(CLIENTS) as pool:
        readers, writes = pool.map(read, range(CLIENTS)), 0
        while time.monotonic() < ends:
            correct(client, f"L{writes}")
            writes += 1
        times = [seconds * 1000 for reader in readers for seconds in reader]
    return (
        f"{len(times):,} reads by {CLIENTS} clients in {SECONDS} s, beside {writes} writes: median "
        f"{median(times):.0f} ms, 99th percentile {quantiles(times, n=100)[-1]:.0f} ms."
    )
