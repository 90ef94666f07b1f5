"""Read models: disposable tables, written in one transaction with the position they reflect."""
