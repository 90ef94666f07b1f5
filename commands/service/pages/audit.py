"""The auditor's pages: derivations, their evidence, and the check of the whole."""

from dataclasses import dataclass

from fastapi import APIRouter
from starlette.responses import Response

from commands.service import downloads
from commands.service.caller import built_in
from commands.service.pages.rendering import Viewing
from projections.explanations.steps import Derivation, Step
from projections.explanations.text import in_order, ranked

router = APIRouter()

_STEPS_ON_A_PAGE = 450
_BRANCHES = 8
_BRANCHES_AT_THE_TOP = 40


@dataclass
class Fold:
    """A step on the page, with those under it that are on the page too."""

    step: Step
    path: str
    level: int
    under: list["Fold"]
    more: bool = True
    """Not all of its steps are here."""


def _unfolded(top: Fold, first: list[tuple[int, Step]]) -> None:
    """Put steps on the page level by level, as many as it holds."""
    queue, count = [(top, first)], 0
    for fold, chosen in queue:
        children = in_order(fold.step, chosen)
        fold.under = [Fold(child, f"{fold.path}.{n}", fold.level + 1, []) for n, child in children]
        fold.more = len(children) < len(fold.step.children)
        for child in fold.under:
            count += 1
            if not child.step.deferred and (count + len(queue) < _STEPS_ON_A_PAGE):
                queue.append((child, ranked(child.step)[:_BRANCHES]))
            elif not child.step.deferred:
                child.more = child.step.provenance is None and bool(child.step.children)


@router.get("/explain")
def explain(screen: Viewing) -> Response:
    path, rulebook = screen.get("step") or "1", built_in(screen.get("what_if"))
    logged = {int(str(row["position"])) for row in screen.caller.log(screen.position)}
    with screen.caller.ledger.derivation(
        screen.get("id") or "", screen.position, rulebook
    ) as derivation:
        top = Fold(derivation.at(path), path, 0, [])
        page = screen.slice(ranked(top.step), _BRANCHES_AT_THE_TOP)
        _unfolded(top, list(page.rows))
        return screen.show(
            "explain",
            derivation=derivation,
            top=top,
            page=page,
            trail=_trail(derivation, path),
            logged=logged,
        )


def _trail(derivation: Derivation, path: str) -> list[tuple[str, Step]]:
    numbers = path.split(".")
    above = (".".join(numbers[:depth]) for depth in range(1, len(numbers)))
    return [(one, derivation.at(one)) for one in above]


@router.get("/evidence")
def evidence(screen: Viewing) -> Response:
    content = screen.caller.ledger.evidence(screen.get("id") or "", as_of=screen.position)
    return downloads.attachment(content, "evidence.zip", "application/zip")


@router.get("/verify")
def verify(screen: Viewing) -> Response:
    return screen.show("verify", result=screen.caller.ledger.verify(screen.get("digest")))
