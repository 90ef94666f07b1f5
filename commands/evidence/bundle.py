"""Packs a derivation, its events, the chain that vouches for them, and a checker into one zip."""

import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

from commands.evidence.inputs import inputs
from commands.evidence.workbook import workbook
from commands.operations.transfer import line_of
from ledger.store import chain
from projections.explanations.documents import as_json
from projections.explanations.steps import Derivation
from projections.explanations.text import outline
from projections.settlement.terms import ids

_README = """\
Evidence for {id} = {amount}

Check it offline, in either way:

    drledger check THIS-FILE.zip [HEAD_DIGEST]    works the amount out again by the rules
    python THIS-FILE.zip [HEAD_DIGEST]            needs only Python 3.11, and trusts the formulas

Give a digest that `drledger verify` printed at a position from {first} to {last}, from a copy that
you trust. Without one, the check shows only that the bundle agrees with itself.

derivation.txt     how the amount was computed, for people
derivation.json    the same, for programs
calculation.xlsx   the same as live formulas: change a leaf, and the amount follows
events.jsonl       the events that the derivation cites
inputs.jsonl       the other events that it takes to work the amount out again
trusted.json       what stands in for other sellers' events
chain.json         the digest of every event, which ties those to the head digest
__main__.py        the second check; it is short, so read it
"""


def bundle(derivation: Derivation) -> bytes:
    document, connection = as_json(derivation), derivation.view.connection
    links = chain.links(connection)
    cited = sorted({step["source"]["position"] for step in document["steps"] if step["source"]})
    needed, trusted = inputs(derivation.view, ids.parse(derivation.subject), cited)

    def events(positions: Iterable[int]) -> bytes:
        stored = (one for at in positions for one in chain.intact_among(connection, [at]))
        return b"".join(line_of(links[one.position - 1], one.state) for one in stored)

    files = {
        "README.txt": _README.format(
            **document | {"first": max(needed), "last": len(links)}
        ).encode(),
        "derivation.txt": outline(derivation, depth=0).encode(),
        "derivation.json": json.dumps(document, ensure_ascii=False).encode(),
        "calculation.xlsx": workbook(document),
        "events.jsonl": events(cited),
        "inputs.jsonl": events(sorted(needed.difference(cited))),
        "trusted.json": trusted.model_dump_json().encode(),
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
