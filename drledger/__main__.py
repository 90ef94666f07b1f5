"""The `drledger` command, and `python -m drledger`."""

from drledger import _internal


def main() -> None:
    _internal.load("commands.cli").main()


if __name__ == "__main__":
    main()
