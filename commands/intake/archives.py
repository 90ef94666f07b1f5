"""The files in folders and archives, each named by its path inside what was given."""

import gzip
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from commands.intake import limits
from commands.intake.files import File
from ledger.errors import Problem, Refused

_NOT_DATA = (".pdf", ".png", ".jpg", ".jpeg", ".gif", ".doc", ".docx", ".md", ".xsl", ".xslt")
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Unopened:
    name: str
    problems: Sequence[Problem]
    is_data: bool = True


def files_in(given: Sequence[str | Path | File]) -> Iterator[File | Unopened]:
    unpacker, seen = _Unpacker(), Counter[str]()
    for one in given:
        for file in unpacker.given(one):
            seen[file.name] += 1
            if isinstance(file, File) and seen[file.name] > 1:
                yield File(f"{file.name}#{seen[file.name]}", file.content)
            else:
                yield file


def _is_clutter(name: str) -> bool:
    parts = name.casefold().split("/")
    return any(p in _CLUTTER or (p.startswith((".", "~$")) and p.strip(".")) for p in parts)


def _is_data(name: str) -> bool:
    base = name.casefold().rpartition("/")[2]
    return not base.endswith(_NOT_DATA) and not base.startswith("readme")


def _passed_over(name: str) -> Unopened:
    return Unopened(name, [Problem("It is no meter file, and is passed over.", name)], False)


class _Unpacker:
    """The limits hold for all the archives of a command together."""

    def __init__(self) -> None:
        self._bytes = self._members = 0

    def given(self, one: str | Path | File) -> Iterator[File | Unopened]:
        if isinstance(one, File) or not Path(one).is_dir():
            yield from self._read(one, None)
            return
        for path in sorted(Path(one).rglob("*")):
            name = path.relative_to(one).as_posix().encode(errors="replace").decode()
            if not _is_clutter(name) and not path.is_dir():
                yield from self._read(path, name) if _is_data(name) else [_passed_over(name)]

    def _read(self, one: str | Path | File, name: str | None) -> Iterator[File | Unopened]:
        try:
            file = one if isinstance(one, File) else File.read(one)
        except Refused as refusal:
            yield Unopened(name or str(one), refusal.problems)
            return
        inside = f"{name}/" if name else ""
        yield from self._unpacked(File(name, file.content) if name else file, inside, 0)

    def _unpacked(self, file: File, inside: str, depth: int) -> Iterator[File | Unopened]:
        is_gzip = file.content.startswith(b"\x1f\x8b")
        if not is_gzip and not _is_zip(file):
            yield file
            return
        if depth == limits.ARCHIVE_DEPTH:
            raise _over(f"Archives are nested over {limits.ARCHIVE_DEPTH} deep", file)
        try:
            if is_gzip:
                with gzip.open(io.BytesIO(file.content)) as stream:
                    inner = File(file.name, self._content(stream, file))
                yield from self._unpacked(inner, inside, depth + 1)
            else:
                yield from self._members_of(file, inside, depth)
        except _DAMAGE:
            message = "The archive is damaged, or has a password. Unpack it, or download it again."
            yield Unopened(file.name, [Problem(message, file.name)])

    def _members_of(self, file: File, inside: str, depth: int) -> Iterator[File | Unopened]:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            self._members += len(archive.infolist())
            if self._members > limits.ARCHIVE_MEMBERS:
                raise _over(f"The archives have over {limits.ARCHIVE_MEMBERS:,} members", file)
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                name = inside + member.filename.replace("\\", "/")
                if member.is_dir() or _is_clutter(name):
                    continue
                if not _is_data(name):
                    yield _passed_over(name)
                    continue
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    message = "It is packed by an unusual method. Unpack the archive first."
                    yield Unopened(name, [Problem(message, name)])
                    continue
                with archive.open(member) as stream:
                    inner = File(name, self._content(stream, file))
                yield from self._unpacked(inner, f"{name}/", depth + 1)

    def _content(self, stream: IO[bytes] | gzip.GzipFile, archive: File) -> bytes:
        chunks, size = [], 0
        while chunk := stream.read(limits.MIB):
            chunks.append(chunk)
            size, self._bytes = size + len(chunk), self._bytes + len(chunk)
            if size > limits.MEMBER_BYTES:
                most = limits.MEMBER_BYTES // limits.MIB
                raise _over(f"A member unpacks to over {most:,} MiB", archive)
            if self._bytes > limits.ARCHIVE_BYTES:
                most = limits.ARCHIVE_BYTES // limits.MIB
                raise _over(f"The archives unpack to over {most:,} MiB", archive)
        return b"".join(chunks)


def _over(what: str, file: File) -> Refused:
    return Refused(Problem(f"{what}, the limit. Unpack it, and give the files.", file.name))


def _is_zip(file: File) -> bool:
    """A workbook is a ZIP archive too, but is one file to its owner."""
    content = file.content
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except _DAMAGE:
        return file.name.casefold().endswith(".zip")
