"""Confirming a preview records what it showed, once, or nothing."""

from collections.abc import Callable
from typing import Any

from commands.operations.receipt import Receipt
from commands.service.effects import effect_of
from commands.service.pages.rendering import Screen

Write = Callable[[bool], Receipt]
"""A command, given whether it is a dry run."""


class _Overtaken(Exception):
    """Something recorded since a preview has changed what confirming it would do."""


def confirmed(screen: Screen, write: Write) -> dict[str, Any] | None:
    """The receipt, or None if the ledger has changed what was previewed and nothing was done.

    The form has the preview's `position` and `effect`, and a `key` that makes a repeat harmless.
    """
    fields = [item for item in screen.form.multi_items() if isinstance(item[1], str)]
    asked = [screen.request.scope["path"], fields]
    try:
        return screen.caller.write_once(
            screen.sent("key"), asked, (), lambda: _as_previewed(screen, write)
        )
    except _Overtaken:
        return None


def _as_previewed(screen: Screen, write: Write) -> Receipt:
    with screen.caller.ledger.database.writing():
        has_moved = screen.sent("position") != str(screen.caller.ledger.position())
        if has_moved and effect_of(write(True)) != screen.sent("effect"):
            raise _Overtaken
        return write(False)
