"""`python -m drledger`."""

from commands.cli import main

main()
