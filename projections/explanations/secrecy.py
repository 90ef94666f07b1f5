"""The steps of a derivation whose value a seller may see, but not what lies behind it."""

from collections.abc import Iterable

from projections.readmodels.ownership import Ownership
from projections.readmodels.view import View
from projections.settlement.measuring.comparison.request import CLAUSE
from projections.tracing import Ground, Metered, Named, Reason, Traced


class Secrecy:
    def __init__(self, view: View, seller: str) -> None:
        self._ownership = Ownership(view, seller)
        self._ownership.require_undisputed(view)

    def withholds(self, ground: Ground) -> bool:
        """A sum over sellers, another's reading, or a comparison load that rests on one."""
        about = ground.how if isinstance(ground, Traced) else ground
        match about:
            case Named(quantity) if quantity.shared:
                return True
            case Named(quantity):
                return quantity.clause == CLAUSE and self._rests_on_another(ground)
            case Reason():
                return about.clause == CLAUSE and self._rests_on_another(ground)
            case Metered(location, _, reading):
                return self._ownership.is_anothers(location, reading.start)
        return False

    def _rests_on_another(self, ground: Ground) -> bool:
        pending: list[object] = [ground] if self._ownership.anothers else []
        seen: dict[int, object] = {}
        while pending:
            if id(one := pending.pop()) not in seen:
                seen[id(one)] = one
                if isinstance(one, Traced) and isinstance(one.how, Metered) and self.withholds(one):
                    return True
                pending += _beneath(one)
        return False


def _beneath(ground: object) -> Iterable[object]:
    if isinstance(ground, Traced):
        return [*ground.operands, *(ground.how.because if isinstance(ground.how, Named) else ())]
    return ground.because if isinstance(ground, Reason) else ()
