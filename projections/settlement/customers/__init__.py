"""The seller's own bookkeeping about its locations (rule 11). Nothing here changes a charge."""
