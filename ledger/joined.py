"""Values joined by commas, as a run of readings is stored."""

from bisect import bisect_left, bisect_right

_BLOCK_CHARACTERS = 512


def count_of(text: str) -> int:
    return text.count(",") + 1


def has_blanks(text: str) -> bool:
    return ",," in text or text[:1] in "," or text[-1] == ","


class Joined:
    """A rule needs a few days of a month, so only the blocks that hold those are ever split."""

    __slots__ = ("_counts", "_offsets", "_text")

    def __init__(self, text: str) -> None:
        offsets, counts, start = [0], [0], 0
        while (comma := text.find(",", start + _BLOCK_CHARACTERS)) >= 0:
            counts.append(counts[-1] + text.count(",", start, comma) + 1)
            offsets.append(start := comma + 1)
        self._text = text
        self._offsets = [*offsets, len(text) + 1]
        """Where each block begins, and where one more would."""
        self._counts = [*counts, counts[-1] + text.count(",", start) + 1]
        """How many values come before each of those."""

    def __len__(self) -> int:
        return self._counts[-1]

    def between(self, first: int, stop: int) -> list[str]:
        if first >= stop:
            return []
        before, text = self._blocks(first, stop)
        return text.split(",", stop - before)[first - before : stop - before]

    def may_have_blanks(self, first: int, stop: int) -> bool:
        """Whether there is a blank among some values, or near them."""
        return has_blanks(self._blocks(first, stop)[1])

    def _blocks(self, first: int, stop: int) -> tuple[int, str]:
        """The blocks with some values, and how many values come before those blocks."""
        one, end = bisect_right(self._counts, first) - 1, bisect_left(self._counts, stop)
        return self._counts[one], self._text[self._offsets[one] : self._offsets[end] - 1]
