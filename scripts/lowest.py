"""Prints pip constraints that hold each lower bound of pyproject.toml at that very version."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
_BOUNDED = re.compile(r"([\w.-]+)[^;]*?>=\s*([\w.]+)[^;]*(;.*)?")


def pins(requirements: Iterable[str]) -> list[str]:
    bounded = filter(None, map(_BOUNDED.fullmatch, requirements))
    return [f"{one[1]}=={one[2]}{one[3] or ''}" for one in bounded]


def main() -> None:
    settings = tomllib.loads(PYPROJECT.read_text("utf-8"))
    project = settings["project"]
    extras = project["optional-dependencies"].values()
    for requirements in (settings["build-system"]["requires"], project["dependencies"], *extras):
        for pin in pins(requirements):
            print(pin)


if __name__ == "__main__":
    main()
