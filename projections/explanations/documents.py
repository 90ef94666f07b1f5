"""A derivation for programs: versioned JSON, and W3C PROV-JSON."""

import json
from typing import Any

from ledger import version
from ledger.store import chain
from ledger.units import exact
from projections.explanations.steps import Derivation, Step

SCHEMA = "drledger.derivation/1"
NAMESPACE = "urn:drledger:"


@exact()
def as_json(derivation: Derivation) -> dict[str, Any]:
    """Every step once, each after the steps that it rests on. The last is the root."""
    steps = list(derivation.walk())
    ids = {step: f"s{number}" for number, step in enumerate(steps, 1)}
    view = derivation.view
    return {
        "schema": SCHEMA,
        "id": derivation.subject,
        "amount": _value(derivation.root),
        "recomputed": derivation.issued_by is None,
        "position": view.position,
        "head_digest": chain.link_at(view.connection, view.position).link,
        "program": version.PROGRAM,
        "notes": derivation.notes,
        "root": ids[derivation.root],
        "steps": [
            {
                "id": ids[step],
                **described(step),
                "expression": step.expression(ids),
                "inputs": [ids[child] for child in step.inputs],
                "grounds": [ids[child] for child in step.grounds],
            }
            for step in steps
        ],
    }


def described(step: Step) -> dict[str, Any]:
    """A step by itself, without its links to others."""
    source = None
    if step.provenance is not None:
        entry = step.provenance.entry
        source = {
            "position": entry.position,
            "event": entry.event,
            "actor": entry.actor,
            "reason": entry.reason,
            "recorded_at": entry.recorded_at,
            "file": entry.source,
            "sha256": entry.sha256,
            "row": step.provenance.row,
            "locator": step.provenance.locator,
        }
    return {
        "kind": step.kind,
        "label": step.label,
        "value": _value(step),
        "unit": step.unit,
        "formula": step.formula,
        "clause": step.clause and str(step.clause),
        "rule": step.clause and step.clause.rule,
        "assumed": bool(step.clause and step.clause.assumed),
        "estimated": step.estimated,
        "source": source,
    }


def _value(step: Step) -> str | None:
    return None if step.value is None else format(step.value, "zf")


def as_prov(document: dict[str, Any]) -> dict[str, Any]:
    """A JSON derivation in PROV terms: values are entities, calculations and events activities."""
    from prov.constants import XSD_DECIMAL
    from prov.model import Literal, ProvDocument

    prov = ProvDocument()
    prov.add_namespace("dr", NAMESPACE)
    release = document["program"]
    program = prov.agent(f"dr:program-{release}", {"prov:label": f"drledger {release}"})
    scope = f"dr:{_digest(document)}"
    known: set[str] = set()
    for step in document["steps"]:
        name = f"{scope}-{step['id']}"
        about = ("kind", "unit", "formula", "clause", "assumed", "estimated")
        attributes = {f"dr:{key}": step[key] for key in about if step[key] not in (None, "")}
        attributes["prov:label"] = step["label"]
        if step["value"] is not None:
            attributes["prov:value"] = Literal(step["value"], XSD_DECIMAL)
        if step["source"] and step["source"]["row"] is not None:
            attributes["dr:row"] = step["source"]["row"]
        prov.entity(name, attributes)
        if parents := [f"{scope}-{parent}" for parent in (*step["inputs"], *step["grounds"])]:
            activity = prov.activity(f"{name}-calculation")
            prov.wasGeneratedBy(name, activity)
            prov.wasAssociatedWith(activity, program)
            for parent in parents:
                prov.used(activity, parent)
                prov.wasDerivedFrom(name, parent)
        if step["source"]:
            prov.wasGeneratedBy(name, _event(prov, step["source"], known))
    result: dict[str, Any] = json.loads(prov.serialize(format="json"))
    return result


def _event(prov: Any, source: dict[str, Any], known: set[str]) -> str:
    whole = {key: value for key, value in source.items() if key not in ("row", "locator")}
    name = f"dr:event-{source['position']}-{_digest(whole)}"
    if name not in known:
        known.add(name)
        attributes = {"prov:label": source["event"], "dr:reason": source["reason"]}
        prov.activity(name, source["recorded_at"], source["recorded_at"], attributes)
        prov.wasAssociatedWith(name, prov.agent(f"{name}-actor", {"prov:label": source["actor"]}))
        if source["sha256"]:
            file = {"prov:label": source["file"], "dr:sha256": source["sha256"]}
            prov.used(name, prov.entity(f"{name}-file", file))
    return name


def _digest(content: object) -> str:
    """Names that are made of content, so that documents can be merged."""
    return chain.digest_of(json.dumps(content, sort_keys=True).encode())[:20]
