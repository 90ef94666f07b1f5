"""The calculation as its own explanation: recording it, and reading the record."""
