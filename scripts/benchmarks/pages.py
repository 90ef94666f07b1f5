"""Times every page of the portfolio, each with nothing remembered from an earlier request."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from statistics import median

import httpx

from projections.reports import REPORTS
from scripts.benchmarks import service

_ROUNDS = 3
_SLOWEST_SHOWN = 12


def addresses(location: str, charge: str) -> list[str]:
    return [
        *("/", "/locations", "/locations?sort=performance&page=2", f"/locations/{location}"),
        *("/coverage", "/customers", "/customers/Customer 7"),
        "/customer-statement?customer=Customer 7&month=2028-06",
        *("/events", "/event?name=E2", "/event?name=T-PSEG", "/statements", "/restatement"),
        *("/exposure", "/rulebooks", "/log", "/log/1", f"/explain?id={charge}", "/reports"),
        *(f"/reports/{name}" for name in sorted(REPORTS)),
        f"/reports/readings?location={location}&day=2028-07-18",
        *("/upload", "/close", "/start", "/undo", "/record/meter", "/record/retests"),
        *(f"{form}?location={location}" for form in ("/amend/locations", "/move", "/leave")),
    ]


def report(database: str, location: str, charge: str, baseline_seconds: float) -> Iterator[str]:
    """A correction before each request makes the service forget what it has worked out. Each
    round visits every page, so that a slow spell of the machine cannot take all of one's times."""
    times: dict[str, list[float]] = defaultdict(list)
    sizes: dict[str, int] = {}
    with service.serving(database, "pages") as api, _signed_in(api) as browser:
        for address in addresses(location, charge) * _ROUNDS:
            service.correct(api, location, start="2028-07-18 16:00", minutes="15")
            began = time.perf_counter()
            sizes[address] = len(browser.get(address).raise_for_status().content)
            times[address].append(time.perf_counter() - began)
    costs = {address: (median(times[address]), size) for address, size in sizes.items()}
    largest = max(costs, key=lambda address: costs[address][1])
    yield f"\nOf {len(costs)} pages the largest is {largest}, at {costs[largest][1] / 1000:.0f} kB."
    yield "\n| the slowest pages | seconds | x the baseline | kB |\n|---|--:|--:|--:|"
    for address in sorted(costs, key=costs.__getitem__, reverse=True)[:_SLOWEST_SHOWN]:
        seconds, size = costs[address]
        figures = f"{seconds:.2f} | {seconds / baseline_seconds:.2f} | {size / 1000:.0f}"
        yield f"| `{address}` | {figures} |"


def _signed_in(api: httpx.Client) -> closing[httpx.Client]:
    browser = httpx.Client(base_url=api.base_url.join("/"), timeout=120, trust_env=False)
    [csrf] = re.findall('name="csrf" value="([^"]*)"', browser.get("/signin").text)
    token = api.headers["Authorization"].removeprefix("Bearer ")
    browser.post("/signin", data={"csrf": csrf, "token": token})
    return closing(browser)
