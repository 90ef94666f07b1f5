"""The rulebooks, and the share of the PAI rate that each charges outside a PAI."""

from fractions import Fraction

NON_PAI_SHARE = {
    "tariff": 0,
    "manual-18-2025": 0,
    "pjm-2026": Fraction(1, 2),
    "full-pai": 1,
    "test-rate": 0,
    "event-count": 0,
    "imm-2026": 0,
}
RULEBOOKS = tuple(NON_PAI_SHARE)
