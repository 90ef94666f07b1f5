"""drledger: an event-sourced settlement ledger for demand response in PJM's capacity market.

These names are the whole public Python API. The packages `commands`, `projections` and `ledger`
are internal.
"""

from typing import TYPE_CHECKING

from drledger import _internal

__all__ = ["File", "Ledger", "Receipt", "Refused", "Verification", "__version__"]

if TYPE_CHECKING:
    from commands.facade import Ledger
    from commands.intake.files import File
    from commands.operations.receipt import Receipt
    from commands.operations.verification import Verification
    from ledger.errors import Refused
    from ledger.version import PROGRAM as __version__  # noqa: N811
else:
    # Each is loaded when it is first used, so that the command's help is quick.
    _HOMES = {
        "File": ("commands.intake.files", "File"),
        "Ledger": ("commands.facade", "Ledger"),
        "Receipt": ("commands.operations.receipt", "Receipt"),
        "Refused": ("ledger.errors", "Refused"),
        "Verification": ("commands.operations.verification", "Verification"),
        "__version__": ("ledger.version", "PROGRAM"),
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module, attribute = _HOMES[name]
        return globals().setdefault(name, getattr(_internal.load(module), attribute))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
