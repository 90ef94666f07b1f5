"""Structured logs. They go through the standard `drledger` logger, so a host program decides."""

import logging
import sys
from functools import cache
from typing import Any

_LOGGER = logging.getLogger("drledger")


def info(event: str, **fields: object) -> None:
    """Log something that happened. structlog is loaded only if someone is listening."""
    if _LOGGER.isEnabledFor(logging.INFO):
        _structured().info(event, **fields)


def exception(event: str, **fields: object) -> None:
    """Log the exception being handled, with its traceback."""
    _structured().error(event, exc_info=True, **fields)


def to_stderr() -> None:
    """Write the log to standard error, one JSON object to a line."""
    _LOGGER.handlers = [logging.StreamHandler(sys.stderr)]
    _LOGGER.setLevel(logging.INFO)
    _LOGGER.propagate = False


@cache
def _structured() -> Any:
    import structlog

    return structlog.wrap_logger(
        _LOGGER,
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(default=str),
        ],
        wrapper_class=structlog.BoundLogger,
    )
