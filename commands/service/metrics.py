"""What one process counts for Prometheus. No label takes a value that a client chose."""

from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from commands.service import limits
from commands.service.lanes import Writers

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SECONDS = (0.01, 0.05, 0.25, 1, 5, 30, 120, 900)


class Metrics:
    def __init__(self, writers: Writers) -> None:
        self._registry = own = CollectorRegistry()
        self._requests = Counter(
            "drledger_requests", "Requests answered.", ("method", "route", "status"), registry=own
        )
        self._seconds = Histogram(
            "drledger_request_seconds",
            "Time to answer.",
            ("method", "route"),
            registry=own,
            buckets=_SECONDS,
        )
        self._position = Gauge("drledger_position", "The ledger's last event.", registry=own)
        waiting = Gauge("drledger_writers", "Writes running or waiting.", registry=own)
        waiting.set_function(lambda: writers.count)
        Gauge("drledger_writers_limit", "The most there may be.", registry=own).set(limits.WRITERS)

    def answered(self, method: str, route: str | None, status: int | None, seconds: float) -> None:
        labels = method if method in HTTPMethod.__members__ else "other", route or "other"
        self._requests.labels(*labels, int(status or 0)).inc()
        self._seconds.labels(*labels).observe(seconds)

    def text(self, position: int) -> bytes:
        self._position.set(position)
        return generate_latest(self._registry)
