"""drledger: an event-sourced settlement ledger for demand response in PJM's capacity market.

These names are the whole public Python API. The packages `commands`, `projections` and `ledger`
are internal.
"""

from commands.facade import Ledger
from commands.intake.files import File
from commands.operations.receipt import Receipt
from commands.operations.verification import Verification
from ledger.errors import Refused
from ledger.version import PROGRAM as __version__  # noqa: N811

__all__ = ["File", "Ledger", "Receipt", "Refused", "Verification", "__version__"]
