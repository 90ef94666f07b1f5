"""Meter files in their makers' layouts. `reader` has the steps, and `layouts` the layouts."""
