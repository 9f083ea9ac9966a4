"""Standard output, kept for a command's results. Whatever a library prints goes to standard error."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from typer.core import TyperCommand

_kept: list[TextIO] = []


def standard_output() -> TextIO:
    """Give the stream for results."""
    if _kept:
        return _kept[-1]
    return sys.stdout


def emit(text: str, end: str = "\n") -> None:
    """Print a result."""
    print(text, end=end, file=standard_output(), flush=True)


def _take_descriptor(stream: TextIO) -> TextIO:
    """Move the process's standard output to a new stream, since compiled code and workers write past ``sys.stdout``.

    It is not moved back: compiled code may empty its buffer only when the process ends.
    """
    with suppress(OSError, AttributeError):  # a stream in memory, or a closed one
        if stream.fileno() == 1:
            stream.flush()
            copy = os.dup(1)
            os.dup2(2, 1)
            return os.fdopen(copy, "w", encoding=stream.encoding, errors=stream.errors)
    return stream


@contextmanager
def _results_only() -> Iterator[None]:
    _kept.append(_take_descriptor(sys.stdout))
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _kept.pop()


class ResultsOnlyCommand(TyperCommand):
    """A command whose standard output holds only what it gives to ``emit`` or ``standard_output``."""

    def invoke(self, ctx: Any) -> Any:
        with _results_only():
            return super().invoke(ctx)


def write_utf8() -> None:
    """Encode piped results as every table is, whatever the system's code page."""
    stream = standard_output()
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        stream.reconfigure(encoding="utf-8")
