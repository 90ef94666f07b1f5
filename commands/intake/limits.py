"""Limits on what is read, all far above real use. docs/files.md lists them."""

MIB = 1 << 20

TEXT_BYTES = 2048 * MIB
XML_BYTES = 200 * MIB
XML_ELEMENTS = 10_000_000
WORKBOOK_BYTES = 100 * MIB
WORKBOOK_EXPANDED_BYTES = 500 * MIB
WORKBOOK_CELLS = 20_000_000
WORKBOOK_ROWS = 1_048_576
WORKBOOK_STRINGS = 2_000_000
WORKBOOK_OTHER_ELEMENTS = 500_000
"""Styles, names, merged ranges and the like, which are all held in memory at once."""
WORKBOOK_EXPANSION = 200
WORKBOOK_SMALL_BYTES = 16 * MIB
"""A workbook that expands to no more than this may be packed as tightly as it likes."""
RULEBOOK_BYTES = 1 * MIB
ARCHIVE_BYTES = 2048 * MIB
MEMBER_BYTES = 200 * MIB
ARCHIVE_MEMBERS = 50_000
ARCHIVE_DEPTH = 3

METER_ROWS = 50_000_000
MAKER_ROWS = 10_000_000
TABLE_ROWS = 2_000_000
COLUMNS = 20_000
FIELD_CHARACTERS = 131_072
"""The csv module's own limit."""
NAME_CHARACTERS = 200
TEXT_CHARACTERS = 2_000
WHOLE_DIGITS = 12
DECIMAL_PLACES = 24

PROBLEMS = 1_000
"""After so many, a file is plainly not what it was taken for, and reading stops."""
