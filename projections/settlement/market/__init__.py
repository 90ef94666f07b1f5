"""The third stage: sharing out what sellers pay (rules 6.4, 7.3 and 9.4)."""
