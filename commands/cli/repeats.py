"""Commands that refuse an option given two values, where the last would otherwise win."""

from typing import Any

import typer
from typer.core import TyperCommand

from ledger.errors import harmless


class Strict(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {word: one for one in self.params for word in (*one.opts, *one.secondary_opts)}
        given: dict[str | None, str] = {}
        words = iter(args)
        for word in words:
            if word == "--":
                break
            name, sign, value = word.partition("=")
            if not name.startswith("-") or (option := options.get(name)) is None:
                continue
            if getattr(option, "is_flag", False):
                value = "no" if name in option.secondary_opts else "yes"
            elif not sign:
                value = next(words, "")
            if not option.multiple and (first := given.setdefault(option.name, value)) != value:
                message = harmless(f"it is given both {first} and {value}. Give one.")
                raise typer.BadParameter(message, param_hint=option.opts[0])
        return super().parse_args(ctx, args)
