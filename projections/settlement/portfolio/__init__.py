"""What a seller has promised, and the registrations and locations behind it (rule 3)."""
