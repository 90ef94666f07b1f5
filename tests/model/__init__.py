"""A naive reference model of the settlement rules, in exact fractions.

It shares no code with the product, so that comparing the two tests both readings of the rules.
"""

from tests.model.model import Model
from tests.model.rulebooks import RULEBOOKS

__all__ = ["RULEBOOKS", "Model"]
