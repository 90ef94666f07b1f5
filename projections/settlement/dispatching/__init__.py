"""Dispatches, substitutions, and what a shortfall in one costs (rules 5-7)."""
