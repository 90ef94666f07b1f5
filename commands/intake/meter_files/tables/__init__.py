"""What the layouts that are tables share: finding the table, its columns and its conventions."""
