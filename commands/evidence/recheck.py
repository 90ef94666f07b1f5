"""`drledger check`: works a bundle's amount out again, and runs nothing that is in the bundle."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

from commands.evidence import check
from commands.evidence.inputs import Trusted
from commands.evidence.reworking import Reworked, partial_ledger
from commands.evidence.workbook import workbook
from ledger import version
from ledger.errors import Refused, counted
from ledger.store import chain
from ledger.units import exact
from projections.explanations.documents import as_json
from projections.explanations.explain import explain
from projections.explanations.lines import RULE_CHANGED
from projections.explanations.recording import MARKET_WIDE
from projections.explanations.steps import Derivation
from projections.explanations.text import outline
from projections.settlement.terms import ids

LARGEST_UNPACKED_BYTES = 4 << 30
_FAULTS_SHOWN = 20
_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, Refused),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, AssertionError),
)


@dataclass
class Verdict:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)
    """What the check has shown."""
    trusted: list[str] = field(default_factory=list)
    recomputed: bool = False

    def as_dict(self) -> dict[str, object]:
        return {"ok": not self.faults, **vars(self)}

    def lines(self) -> Iterator[str]:
        if self.faults:
            yield from (f"FAILED: {fault}" for fault in self.faults[:_FAULTS_SHOWN])
            return
        yield from self.shown
        yield from (f"WARNING: {warning}" for warning in self.warnings)
        stop = ":" if self.trusted else "."
        yield f"It takes {counted(len(self.trusted), 'input')} on trust{stop}"
        yield from (f"  {one}" for one in self.trusted)


class _Bundle:
    """Zipped or unpacked."""

    def __init__(self, path: Path) -> None:
        self._root: Path | zipfile.Path = path
        if not path.is_dir():
            archive = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
            names = archive.namelist()
            if len(names) != len(set(names)):
                raise ValueError("it has two files of one name")
            if sum(one.file_size for one in archive.infolist()) > LARGEST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {LARGEST_UNPACKED_BYTES >> 30} GiB")
            self._root = zipfile.Path(archive)
        self.document = json.loads(self["derivation.json"])
        self.chain = json.loads(self["chain.json"])
        self.events = check.events_in(self["inputs.jsonl"]) | check.events_in(self["events.jsonl"])
        self.trusted = Trusted.model_validate_json(self["trusted.json"] or b"{}")

    def __getitem__(self, name: str) -> bytes:
        file = self._root / name
        return file.read_bytes() if file.is_file() else b""


@exact()
def recheck(path: Path, digest: str | None = None) -> Verdict:
    try:
        bundle = _Bundle(path)
        head = digest or bundle.chain["head"]
        faults = [*check.chain_faults(bundle.chain["digests"], bundle.events, head)]
        faults += check.derivation_faults(bundle.document, bundle.events)
    except _DAMAGE as error:
        return Verdict([f"{path.name} is not a whole evidence bundle ({error})."])
    if faults:
        return Verdict(faults)
    try:
        verdict = _reworked(bundle)
    except _DAMAGE as error:
        cause = f" {error}" if isinstance(error, Refused) else ""
        verdict = Verdict([f"The amount cannot be worked out from the bundle's events.{cause}"])
    if verdict.faults and not bundle["trusted.json"]:
        verdict.faults.append("An earlier release left out events that this takes. Make it again.")
    verdict.shown.append(f"Its events are in the chain that has the digest {head}.")
    if digest is None:
        verdict.warnings.append("That digest is the bundle's own. Give one that you have kept.")
    if bundle["__main__.py"] != Path(check.__file__).read_bytes():
        verdict.warnings.append("Its script is not this release's. Read it before you run it.")
    return verdict


def _reworked(bundle: _Bundle) -> Verdict:
    document, trusted = bundle.document, bundle.trusted
    wanted = ids.parse(document["id"])
    with partial_ledger(bundle.chain["digests"], bundle.events, trusted) as head:
        # A line's close event comes after the position at which it was computed.
        view = head if wanted.prefix[:1] == ("line",) else head.at(document["position"])
        results = Reworked(view, str(wanted.year), wanted.account, trusted.contributions)
        ours = explain(results, document["id"])
        verdict = Verdict([*_differences(ours, document)], trusted=[*trusted.listed()])
        if wanted.what in MARKET_WIDE or document["program"] != version.PROGRAM:
            verdict.warnings.append("Only the amount was compared, and not each step.")
        elif not verdict.faults:
            verdict.faults += _other_differences(ours, bundle)
    amount, events = document["amount"] or "a decision", counted(len(bundle.events), "event")
    how = f"worked out again by drledger {version.PROGRAM} from {events}"
    if ours.issued_by is not None:
        how = f"as drledger {ours.issued_by} issued it in its close event, and not recomputed"
        verdict.warnings += (
            n.removeprefix("WARNING: ") for n in ours.notes if "WARNING: " in n[:9]
        )
    verdict.recomputed = ours.issued_by is None and not verdict.faults
    verdict.shown.append(f"OK: {document['id']} = {amount}, {how}.")
    return verdict


def _differences(ours: Derivation, document: check.Json) -> Iterator[str]:
    claimed, view = document["amount"] and Decimal(document["amount"]), ours.view
    if claimed != ours.root.value:
        yield f"The bundle says {claimed}, but its events and the rules give {ours.root.value}."
    elif claimed is None and document["steps"][-1]["label"] != ours.root.label:
        yield f"Its events and the rules give another decision: {ours.root.label}"
    if ours.issued_by == version.PROGRAM:
        yield "This release issued the line, and yet the bundle's events do not give it."
    place = view.position, chain.link_at(view.connection, view.position).link
    if (document["position"], document["head_digest"]) != place:
        yield "The derivation's position and digest are not those of the chain."


def _other_differences(ours: Derivation, bundle: _Bundle) -> Iterator[str]:
    """Everything that a person would read must be what this release writes."""
    ours.notes += (note for note in bundle.document["notes"] if note.startswith(RULE_CHANGED))
    if (document := as_json(ours)) != bundle.document:
        steps = zip_longest(document["steps"], bundle.document["steps"])
        first = next(
            (theirs or own for own, theirs in steps if own != theirs), {"label": "its head"}
        )
        yield f"derivation.json is not what the rules give, from: {first['label']}."
    elif outline(ours, depth=0).encode() != bundle["derivation.txt"]:
        yield "derivation.txt is not what the rules give."
    elif _cells(workbook(document)) != _cells(bundle["calculation.xlsx"]):
        yield "calculation.xlsx is not what the rules give."


def _cells(content: bytes) -> list[bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        parts = [
            one
            for one in book.infolist()
            if one.filename.startswith(("xl/worksheets/", "xl/shared"))
        ]
        if sum(one.file_size for one in parts) > LARGEST_UNPACKED_BYTES:
            return []
        return [book.read(one) for one in parts]
