"""What every stage of an experiment needs: the cache, the workers, and a way to show progress."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...data.cache import Cache
from ..progress import with_progress
from .workers import Task, Workers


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
        """Numbers and results as they finish, with progress shown under ``title``."""
        results = self.workers.map(task, shared, items, slow)
        if self.verbose and items and title:
            results = with_progress(results, title, len(items))
        yield from results

    def all(self, title: str, task: Task, shared: Any, items: Sequence[Any], slow: bool = False) -> list[Any]:
        results = dict(self.each(title, task, shared, items, slow))
        return [results[number] for number in range(len(items))]
