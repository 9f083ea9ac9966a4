"""Showing how far a stage has come: as a bar in a terminal or a notebook, and as plain lines elsewhere."""

import html
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import TypeVar

Item = TypeVar("Item")
_SECONDS_BETWEEN_LINES = 10
_SECONDS_BETWEEN_UPDATES = 0.2

# Libraries import tqdm, which in a notebook asks for ipywidgets although none of its bars is shown.
warnings.filterwarnings("ignore", "IProgress not found")


def _is_notebook() -> bool:
    """Whether this is a Jupyter kernel. IPython in a terminal has none."""
    if "IPython" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _with_notebook_bar(items: Iterable[Item], title: str, total: int) -> Iterator[Item]:
    """The browser's own bar, since those of Rich and tqdm need ipywidgets. It goes when the stage ends."""
    display = import_module("IPython.display")

    def bar(done: int) -> object:
        return display.HTML(f'<progress value="{done}" max="{total}"></progress> {html.escape(title)}: {done}/{total}')

    shown = display.display(bar(0), display_id=True)
    last = time.monotonic()
    try:
        for done, item in enumerate(items, 1):
            if done == total or time.monotonic() - last > _SECONDS_BETWEEN_UPDATES:
                last = time.monotonic()
                shown.update(bar(done))
            yield item
    finally:
        shown.update({"text/html": "", "text/plain": ""}, raw=True)


def _with_terminal_bar(items: Iterable[Item], title: str, total: int) -> Iterable[Item]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    return track(items, escape(title), total, console=Console(stderr=True), transient=True)


def _with_lines(items: Iterable[Item], title: str, total: int) -> Iterator[Item]:
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)


def with_progress(items: Iterable[Item], title: str, total: int) -> Iterable[Item]:
    """The same items, counted aloud as they come."""
    if _is_notebook():
        return _with_notebook_bar(items, title, total)
    if sys.stderr.isatty():
        return _with_terminal_bar(items, title, total)
    return _with_lines(items, title, total)
