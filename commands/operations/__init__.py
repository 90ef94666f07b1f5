"""The operations behind the facade, each in one transaction."""
