"""Text as a terminal shows it: how wide it is, and where it may be broken."""

import re
from collections.abc import Iterable
from unicodedata import category, east_asian_width

_WORD = re.compile(r"`[^`]*`\S* *|[^ |]*\|+ *|[^ |]+ *")
"""A command in backquotes, a member of a list like `A|B`, or a word."""


def width_of(text: str) -> int:
    """Chinese characters take two columns, and accents that combine take none."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (east_asian_width(one) in "WF") for one in text if category(one) not in ("Mn", "Cf")
    )


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most a width. A word that is wider stays whole, on a line of its own."""
    return [text] if width_of(text) <= width else filled(_WORD.findall(text), width)


def filled(pieces: Iterable[str], width: int) -> list[str]:
    """As many pieces on each line as fit. Each brings the space that follows it."""
    lines, used = [""], 0
    for piece in pieces:
        if used and used + width_of(piece.rstrip()) > width:
            lines.append("")
            used = 0
        lines[-1] += piece
        used += width_of(piece)
    return [line.rstrip() for line in lines]
