"""Statements as files, under names that are safe on any system."""

import io
import unicodedata
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import groupby
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from commands.intake.files import File
from commands.statements.document import as_html
from commands.statements.statement import CustomerStatement
from commands.statements.workbook import as_workbook
from ledger.errors import Malformed

_SUFFIXES = {"html": ("html",), "xlsx": ("xlsx",), "both": ("html", "xlsx")}
_NAME_BYTES = 48


def files_of(statements: Iterable[CustomerStatement], form: str) -> Iterator[File]:
    """Each is made only when it is asked for."""
    if form not in _SUFFIXES:
        raise Malformed(f"{form!r} is not a format. Give html, xlsx or both.")
    return (_file(one, suffix) for one in statements for suffix in _SUFFIXES[form])


def zipped(files: Iterable[File]) -> bytes:
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for file in files:
            archive.writestr(ZipInfo(file.name), file.content, ZIP_DEFLATED)
    return content.getvalue()


def _file(statement: CustomerStatement, suffix: str) -> File:
    content = as_html(statement).encode() if suffix == "html" else as_workbook(statement)
    return File(f"{_stem(statement)}.{suffix}", content)


def _stem(statement: CustomerStatement) -> str:
    """Like `2027-08_Alder_Paper-Co_3f9a1c2e`.

    The month comes first, so no name is special to a shell or to Windows. The digest tells apart
    names that read alike here, without making one customer's file name depend on the others.
    """
    names = statement.seller, statement.customer
    digest = sha256(ascii((str(statement.year), *names)).encode()).hexdigest()[:8]
    return "_".join(filter(None, (str(statement.month), *map(_plain, names), digest)))


def _plain(name: str) -> str:
    """Its letters and digits, of any script, with a hyphen for all else."""
    runs = groupby(
        unicodedata.normalize("NFKC", name), lambda c: unicodedata.category(c)[0] in "LMN"
    )
    text = "-".join("".join(run) for is_word, run in runs if is_word)
    return text.encode()[:_NAME_BYTES].decode(errors="ignore").rstrip("-")
