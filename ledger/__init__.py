"""What happened: facts, the events that carry them, and the store that keeps them. Internal."""
