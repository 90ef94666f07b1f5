"""A digest of the code and data that compute results."""

from functools import cache
from hashlib import sha256
from pathlib import Path

import ledger


@cache
def fingerprint() -> str:
    """The same for every checkout and installation of one release, whatever its line endings."""
    digest = sha256()
    for folder in (Path(ledger.__file__).parent, Path(__file__).parent):
        paths = [*folder.rglob("*.py"), *folder.rglob("*.toml")]
        for path in sorted(paths, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
