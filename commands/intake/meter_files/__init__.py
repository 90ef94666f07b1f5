"""Meter files in their makers' layouts: exports of utilities, of PJM, and Green Button feeds."""
