"""Tests, retests and the test failure charge (rule 8)."""
