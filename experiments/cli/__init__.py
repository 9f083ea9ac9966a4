"""The commands, and what they print.

May import any part of `experiments`, but only inside a command, so that `--help` answers at once. Nothing imports
this.
"""

from .commands import app, main

__all__ = ["app", "main"]
