"""What every stage of an experiment needs: the cache, the workers, and a way to show progress."""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...data.cache import Cache
from .workers import Task, Workers

_SECONDS_BETWEEN_LINES = 10


@dataclass(frozen=True)
class Context:
    cache: Cache = field(default_factory=Cache)
    workers: Workers = field(default_factory=Workers)
    verbose: bool = False

    def say(self, text: str) -> None:
        if self.verbose:
            print(text, file=sys.stderr, flush=True)

    def each(
        self, title: str, task: Task, shared: Any, items: Sequence[Any], slow: bool = False
    ) -> Iterator[tuple[int, Any]]:
        """Numbers and results as they finish, with a bar on a terminal and plain lines elsewhere."""
        results = self.workers.map(task, shared, items, slow)
        if not (self.verbose and items and title):
            yield from results
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import track

            yield from track(results, escape(title), len(items), console=Console(stderr=True), transient=True)
        else:
            last = time.monotonic()
            for done, result in enumerate(results, 1):
                yield result
                if done == len(items) or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                    last = time.monotonic()
                    self.say(f"{title}: {done}/{len(items)}")

    def all(self, title: str, task: Task, shared: Any, items: Sequence[Any], slow: bool = False) -> list[Any]:
        results = dict(self.each(title, task, shared, items, slow))
        return [results[number] for number in range(len(items))]
