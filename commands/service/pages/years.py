"""The delivery years for which a template is offered."""

from datetime import datetime

from ledger.calendar import EPT, DeliveryYear


def years_to_start() -> list[tuple[DeliveryYear, bool]]:
    """Those still being settled, to those whose auctions are held, and which is the current one."""
    current = DeliveryYear.of(datetime.now(EPT).date())
    return [(current.plus(step), step == 0) for step in range(-3, 5)]
