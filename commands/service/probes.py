"""The routes for monitors. They have threads of their own, so they answer under any load."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from http import HTTPStatus
from threading import Lock

from fastapi import APIRouter
from sqlalchemy import func, select
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from commands.internal import InternalLedger
from commands.service import limits
from commands.service.access import Role
from commands.service.caller import Service
from commands.service.lanes import Lane
from commands.service.metrics import MEDIA_TYPE
from ledger.errors import Forbidden
from ledger.store.schema import EVENTS


class _Readiness:
    """Tries one read at a time. It may have to rebuild the read models, and so outlast a probe."""

    def __init__(self, ledger: InternalLedger) -> None:
        self._ledger, self._lock = ledger, Lock()
        self._trying = ThreadPoolExecutor(1, "readiness")
        self._trial: Future[int] | None = None

    def check(self) -> None:
        with self._lock:
            if self._trial is None or self._trial.done():
                self._trial = self._trying.submit(copy_context().run, self._ledger.position)
            trial = self._trial
        if not wait([trial], limits.READY_SECONDS).done:
            raise HTTPException(
                HTTPStatus.SERVICE_UNAVAILABLE,
                "The ledger cannot be read yet. Its read models may be being rebuilt.",
                {"Retry-After": "5"},
            )
        trial.result()


def router(service: Service) -> APIRouter:
    routes, readiness, slow = APIRouter(), _Readiness(service.ledger), Lane(4)

    def reach() -> None:
        with service.ledger.database.reading():
            pass

    def head() -> int:
        with service.ledger.database.reading() as connection:
            return connection.scalar(select(func.max(EVENTS.c.id))) or 0

    @routes.get("/health")
    async def health() -> dict[str, str]:
        """Whether the service can reach its database."""
        await service.monitors.run(reach)
        return {"status": "ok"}

    @routes.get("/ready", include_in_schema=False)
    async def ready() -> dict[str, str]:
        await slow.run(readiness.check)
        writes = "full" if service.writers.is_full else "open"
        return {"status": "ready", "writes": writes if service.can_write else "read-only"}

    @routes.get("/metrics", include_in_schema=False)
    async def metrics(request: Request) -> Response:
        if request.state.user.role is Role.SELLER:
            raise Forbidden("Only an operator or an auditor may read the metrics.")
        position = await service.monitors.run(head)
        return Response(service.metrics.text(position), media_type=MEDIA_TYPE)

    return routes
