"""Books that the ledger writes for people to fill in or edit."""
