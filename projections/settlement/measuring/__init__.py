"""The first stage: what one location did in one dispatch or test (rule 4)."""
