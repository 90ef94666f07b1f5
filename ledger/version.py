"""The program's version, and the version of the format in which it stores a ledger."""

PROGRAM = "1.2.0"
FORMAT = 3
READABLE_FORMATS = range(1, FORMAT + 1)
