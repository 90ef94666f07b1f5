"""What a command that writes reports back."""

from dataclasses import dataclass, field


@dataclass(kw_only=True)
class Receipt:
    """What was recorded or, in a dry run, what would have been."""

    position: int = 0
    """The ledger's last position afterwards."""
    events: int = 0
    """How many events it took. With none, the ledger already said all this."""
    dry_run: bool = False
    tables: dict[str, dict[str, int]] = field(default_factory=dict)
    """For each table, how many rows were new, corrected, unchanged and voided."""
    changes: list[dict[str, str | None]] = field(default_factory=list)
    """The restatement: id, account, kind, before, after and change of each charge that moved."""
    payouts: list[dict[str, str | None]] = field(default_factory=list)
    """The same for each payout that moved, with its customer and location."""
    findings: list[dict[str, str | None]] = field(default_factory=list)
    """The findings that are new, and those whose message changed from the one in `was`."""
    corrections: list[dict[str, str | None]] = field(default_factory=list)
    """The table, key, column, old and new value of each change. Of readings, the first 1,000."""
    warnings: list[str] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)
    """For a meter file, how it was read; for an undo, which command it reverses."""
    files: list[dict[str, str | None]] = field(default_factory=list)
    """A line for each meter file: those left out, then those with a warning, then the rest."""
    months: list[str] = field(default_factory=list)
    """The months that were closed."""
    lines: list[dict[str, str | None]] = field(default_factory=list)
    """Their statements."""
    earnings: list[dict[str, str | None]] = field(default_factory=list)
    """Each seller's revenue, charges, payouts and net in each of them."""
