"""Evidence bundles: one amount, with just the events that it needs, checkable without drledger."""
