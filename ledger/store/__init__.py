"""Where events are kept: the database, the hash chain, and the event-sourcing application."""
