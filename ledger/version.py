"""The program's version, and the version of the format in which it stores a ledger."""

PROGRAM = "1.0.0"
FORMAT = 1
