"""Packs a derivation, its events, the chain that vouches for them, and a checker into one zip."""

import io
import json
import zipfile
from pathlib import Path

from commands.evidence.workbook import workbook
from commands.operations.transfer import line_of
from ledger.store import chain
from projections.explanations.documents import as_json
from projections.explanations.steps import Derivation
from projections.explanations.text import outline

_README = """\
Evidence for {id} = {amount}

Check it, offline, with Python 3.11 or later and nothing else:

    python THIS-FILE.zip [HEAD_DIGEST]

Give a digest that `drledger verify` printed at a position from {first} to {last}, from a copy that
you trust. Without one, the check shows only that the bundle agrees with itself.

derivation.txt     how the amount was computed, for people
derivation.json    the same, for programs
calculation.xlsx   the same as live formulas: change a leaf, and the amount follows
events.jsonl       the events that the derivation cites, and no others
chain.json         the digest of every event, which ties those to the head digest
__main__.py        the checker; it is short, so read it
"""


def bundle(derivation: Derivation) -> bytes:
    document, connection = as_json(derivation), derivation.view.connection
    links = chain.links(connection)
    cited = sorted({step["source"]["position"] for step in document["steps"] if step["source"]})
    stored = chain.intact_among(connection, cited)
    files = {
        "README.txt": _README.format(
            **document | {"first": max(cited, default=0), "last": len(links)}
        ).encode(),
        "derivation.txt": outline(derivation, depth=0).encode(),
        "derivation.json": json.dumps(document, ensure_ascii=False).encode(),
        "calculation.xlsx": workbook(document),
        "events.jsonl": b"".join(line_of(links[e.position - 1], e.state) for e in stored if e),
        "chain.json": json.dumps(
            {"head": links[-1].link, "digests": [k.digest for k in links]}
        ).encode(),
        "__main__.py": Path(__file__).with_name("check.py").read_bytes(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
