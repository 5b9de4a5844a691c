"""The `tralfm` command. docs/command-line.md is its manual."""

from tralfm_core.cli.dispatch import main

__all__ = ["main"]
