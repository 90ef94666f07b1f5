"""Marks the routes that write, of the API and the pages alike."""

from collections.abc import Awaitable, Callable
from functools import partial, wraps
from typing import Any, Protocol, TypeVar, runtime_checkable

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from commands.service.caller import Caller, Service

T = TypeVar("T")


@runtime_checkable
class _Asking(Protocol):
    request: Request
    caller: Caller


def queued(route: Callable[..., T]) -> Callable[..., Awaitable[T]]:
    """For operators alone. A POST, even a preview, takes the write lock, so it joins the queue."""

    @wraps(route)
    async def in_turn(**arguments: Any) -> T:
        asking = next(one for one in arguments.values() if isinstance(one, _Asking))
        asking.caller.may_write()
        service: Service = asking.request.app.state.service
        if asking.request.method == "POST":
            return await service.writers.run(partial(route, **arguments))
        return await run_in_threadpool(route, **arguments)

    return in_turn
