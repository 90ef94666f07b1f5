"""Writes the tables of a benchmark's book."""

from collections.abc import Iterable
from pathlib import Path


def write_table(folder: Path, name: str, header: str, rows: Iterable[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{name}.csv").open("w", encoding="ascii", newline="") as file:
        file.write(f"{header}\n")
        file.writelines(f"{row}\n" for row in rows)
