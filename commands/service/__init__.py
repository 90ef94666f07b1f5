"""The HTTP service: an API and pages, both thin skins on the facade. A process holds no state."""
