"""When a page would take so long that it asks first."""

from commands.service.pages.rendering import Screen

_MANY_RESOURCES = 100


def is_large(screen: Screen, most_locations: int, seller: str | None = None) -> bool:
    """Whether the year, or one seller's part of it, is a whole market or has many locations."""
    size = screen.caller.ledger.size(str(screen.year), screen.position, seller)
    return size.locations > most_locations or (seller is None and size.resources > _MANY_RESOURCES)
