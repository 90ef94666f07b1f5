"""A message names the command or the flag that would help. A page names its own way instead."""

import re
from collections.abc import Iterator
from typing import Protocol
from urllib.parse import urlencode

from markupsafe import Markup

from commands.service.pages.wording import heading
from ledger.facts import BOOK_TABLES

_COMMAND_OR_FLAG = re.compile(
    r"`drledger (?P<command>[^`]+)`|(?P<verb>\b(?:[Gg]ive|add|with|from)) --(?P<flag>[a-z][a-z-]*)"
)
_PAGES = {
    "amend": ("the form to correct a row", "/record"),
    "record": ("the form to correct a row", "/record"),
    "void": ("the form to void a row", "/record"),
    "facts": ("this year's book", "/start"),
    "init": ("the page to start a year", "/start"),
    "import": ("the upload of a book", "/start"),
    "meter": ("the upload of meter files", "/upload"),
    "log": ("the log", "/log"),
    "verify": ("the verification", "/verify"),
    "reconcile": ("the reconciliation", "/reports/reconciliation"),
}


class Linking(Protocol):
    def link(self, path: str, **parameters: object) -> str: ...


class Site:
    """Makes links where there is no year or as-of to keep."""

    def link(self, path: str, **parameters: object) -> str:
        query = urlencode({name: value for name, value in parameters.items() if value is not None})
        return f"{path}?{query}" if query else path


def in_page_words(message: object, screen: Linking) -> Markup:
    """A message as markup, with a link for each command and a field's name for each flag."""
    return Markup().join(_parts(str(message), screen))


def _parts(text: str, screen: Linking) -> Iterator[str]:
    done = 0
    for found in _COMMAND_OR_FLAG.finditer(text):
        yield text[done : found.start()]
        done = found.end()
        if found["flag"]:
            yield _field(found["verb"], found["flag"])
        elif page := _page(found["command"].split(), screen):
            words, address = page
            opens_sentence = text[: found.start()].rstrip()[-1:] in ("", ".")
            words = words[0].upper() + words[1:] if opens_sentence else words
            yield Markup('<a href="{}">{}</a>').format(address, words)
        else:
            yield found[0]
    yield text[done:]


def _field(verb: str, flag: str) -> str:
    if flag == "force":
        return f"{'Tick' if verb == 'Give' else 'tick'} “Take it anyway”"
    return f"{verb} “{heading(flag)}”"


def _page(command: list[str], screen: Linking) -> tuple[str, str] | None:
    """The words for a command's page, and its address. An administrator's commands have none."""
    match command:
        case ["report", name, *_]:
            return f"the report {name}", screen.link(f"/reports/{name}")
        case ["void", table] if table in BOOK_TABLES:
            return _PAGES["void"][0], screen.link(f"/record/{table}", void=1)
        case ["undo", position]:
            return f"undo position {position}", screen.link("/undo", position=position)
        case ["close", month, "--year", year]:
            return f"close {month}", screen.link("/close", month=month, year=year)
        case [name, *_] if name in _PAGES:
            return _PAGES[name][0], screen.link(_PAGES[name][1])
    return None
