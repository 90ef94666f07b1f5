"""What follows from the facts: settlement, derivations, read models and reports. Internal."""
