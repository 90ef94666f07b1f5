"""Scripts for those who work on drledger. They are not installed with it."""
