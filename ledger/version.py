"""The program's version, and the version of the format in which it stores a ledger."""

PROGRAM = "1.1.0"
FORMAT = 2
READABLE_FORMATS = range(1, FORMAT + 1)
