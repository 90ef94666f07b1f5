"""The steps that make up a random delivery year. `tests.model.generate` runs them in order."""
