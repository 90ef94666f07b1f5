"""Statements that a seller sends its customers. They are its own bookkeeping, not PJM's."""
