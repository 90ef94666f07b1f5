"""Checks a drledger evidence bundle, offline, with nothing but Python's standard library.

    python BUNDLE.zip [HEAD_DIGEST]

It checks that the bundle's events belong to the hash chain, that every leaf of the derivation is
what its event says, and that every formula gives the value claimed for it, in exact fractions.
It does not check that the formulas are the right ones. `drledger check` does.
"""

import json
import sys
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from fractions import Fraction
from hashlib import sha256
from itertools import accumulate
from math import floor, prod
from pathlib import Path
from typing import Any

TOLERANCE = Fraction(1, 10**20)
NUDGES = {"round": Fraction(1, 10**9), "truncate": Fraction(1, 10**24)}
Json = dict[str, Any]


def _cents(value: Fraction, nudge: Fraction) -> Fraction:
    cents = Fraction(floor((abs(value) + nudge) * 100), 100)
    return cents if value >= 0 else -cents


OPERATIONS: dict[str, Callable[[list[Fraction]], Fraction]] = {
    "+": lambda values: sum(values, Fraction()),
    "sum": lambda values: sum(values, Fraction()),
    "-": lambda values: values[0] - values[1],
    "*": lambda values: Fraction(prod(values)),
    "/": lambda values: values[0] / values[1],
    "negate": lambda values: -values[0],
    "max": max,
    "min": min,
    "round": lambda values: _cents(values[0], Fraction(1, 200) + NUDGES["round"]),
    "truncate": lambda values: _cents(values[0], NUDGES["truncate"]),
}


def evaluate(expression: Json, values: dict[str, Fraction]) -> Fraction:
    if "op" in expression:
        return OPERATIONS[expression["op"]]([evaluate(one, values) for one in expression["args"]])
    return values[expression["step"]] if "step" in expression else Fraction(expression["number"])


def _next_link(link: str, digest: str) -> str:
    return sha256((link + digest).encode()).hexdigest()


def events_in(content: bytes) -> dict[int, Json]:
    return {one["position"]: one["event"] for one in map(json.loads, content.split(b"\n")[:-1])}


def as_stored(event: Json) -> bytes:
    return json.dumps(event, ensure_ascii=False, separators=(",", ":")).encode()


def chain_faults(digests: list[str], events: dict[int, Json], trusted: str) -> Iterator[str]:
    """Any digest from the last of the events on vouches for them all."""
    links = list(accumulate(digests, _next_link, initial="0" * 64))
    if trusted.strip().casefold() not in links[max(events, default=0) :]:
        yield "The chain does not lead from these events to that digest."
    for position, event in events.items():
        if [sha256(as_stored(event)).hexdigest()] != digests[position - 1 : position]:
            yield f"Event {position} is not the one in the chain."


def recorded(event: Json, locator: Json) -> tuple[object, int | None]:
    """What an event says at the place that a leaf points to, and the row that it came from."""
    if "fact" in locator:
        fact, row = event["facts"][locator["fact"]], event["rows"][locator["fact"]]
        if "parameter" in locator:
            return fact["parameters"][locator["parameter"]], row
        return fact.get(locator.get("column")), row
    if "location" not in locator:
        return event[locator.get("among", "lines")][locator["line"]][4] if locator else None, None
    for location, kind, runs in event["series"]:
        for start, minutes, kw, rows, _ in (
            runs if [location, kind] == [locator["location"], locator["kind"]] else ()
        ):
            index, rest = divmod(locator["start"] - start, minutes)
            if not rest and 0 <= index <= kw.count(","):
                first, plus, step = rows.partition("+")
                row = int(first) + index * int(step) if plus else int(rows.split(",")[index])
                return kw.split(",")[index], row or None
    raise KeyError(locator)


def is_cited_truly(source: Json, event: Json) -> bool:
    truth = {
        "event": event["topic"],
        "actor": event["actor"],
        "reason": event["reason"],
        "file": event["source"]["name"],
        "sha256": event["source"].get("sha256"),
        "row": recorded(event, source["locator"])[1],
    }
    said, was = (datetime.fromisoformat(one["recorded_at"]) for one in (source, event))
    return said == was and truth.items() <= source.items()


def derivation_faults(derivation: Json, events: dict[int, Json]) -> Iterator[str]:
    values: dict[str, Fraction] = {}
    for step in derivation["steps"]:
        source = step["source"]
        if source and not is_cited_truly(source, events[source["position"]]):
            yield f"{step['label']}: its actor, reason, time, file or row is not its event's."
        if step["value"] is None:
            continue
        value = claimed = Fraction(step["value"])
        if source:
            value = Fraction(str(recorded(events[source["position"]], source["locator"])[0]))
        elif step["kind"] != "parameter":
            value = evaluate(step["expression"], values)
        if abs(value - claimed) > TOLERANCE:
            yield f"{step['label']}: {step['value']} does not follow from its event or its formula."
        values[step["id"]] = claimed
    if derivation["amount"] != derivation["steps"][-1]["value"]:
        yield "The amount is not the value of the last step."


def taken_on_trust(derivation: Json) -> list[str]:
    """The values that no event gives, and no other step: parameters and counts."""
    lines = (
        f"  {step['label']} = {step['value']}"
        for step in derivation["steps"]
        if step["value"] and not step["source"] and '"step"' not in json.dumps(step["expression"])
    )
    return list(dict.fromkeys(lines))[::-1]


def check(path: Path, digest: str | None = None) -> tuple[bool, str]:
    """Whether a bundle, zipped or unpacked, is sound, and a report that says why."""
    try:
        root = path if path.is_dir() else zipfile.Path(path)
        derivation = json.loads((root / "derivation.json").read_bytes())
        chain = json.loads((root / "chain.json").read_bytes())
        events = events_in((root / "events.jsonl").read_bytes())
        faults = [*chain_faults(chain["digests"], events, digest or chain["head"])]
        faults += derivation_faults(derivation, events)
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        zipfile.BadZipFile,
    ) as error:
        return False, f"FAILED: {path.name} is not a whole evidence bundle ({error!r})."
    if faults:
        return False, "\n".join(f"FAILED: {fault}" for fault in faults[:20])
    amount, trusted = derivation["amount"] or "a decision", taken_on_trust(derivation)
    lines = [
        f"OK: {derivation['id']} = {amount}, by {len(derivation['steps']):,} steps from "
        f"{len(events):,} events.",
        f"They are in the chain that has the digest {digest or chain['head']}.",
        f"It takes {len(trusted):,} parameters and counts on trust, from the amount down:",
        *trusted[:20],
        "It takes the formulas on trust too. `drledger check` holds them against the rules.",
    ]
    if not derivation.get("recomputed", True):
        lines.insert(1, "WARNING: that is the line as it was issued. The steps do not give it.")
    return True, "\n".join(lines)


if __name__ == "__main__":
    sound, report = check(Path(__file__).parent, *sys.argv[1:2])
    print(report)
    sys.exit(0 if sound else 1)
