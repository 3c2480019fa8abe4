"""The ``rccscan`` command."""

from rccscan.cli.parser import main

__all__ = ["main"]
