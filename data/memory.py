"""Keeping work within memory: in chunks, or by refusing it before it starts."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from .errors import InputError


class TooLarge(InputError):
    """The work does not fit this machine's memory, though it may fit another's."""


def memory_limit() -> float:
    """Bytes we may use: ``NEUROFOLD_MEMORY_GB``, or 80% of the machine's or the container's memory."""
    if stated := os.environ.get("NEUROFOLD_MEMORY_GB"):
        with suppress(ValueError):
            if float(stated) > 0:
                return float(stated) * 1e9
        raise InputError(f"NEUROFOLD_MEMORY_GB is '{stated}'. Set it to a number above 0, such as 16.")
    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text("ascii")))
    return 0.8 * total


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    limit = memory_limit()
    if n_bytes > limit:
        raise TooLarge(
            f"{what} would need about {n_bytes / 1e9:.3g} GB of memory; the limit is {limit / 1e9:.3g} GB "
            f"(NEUROFOLD_MEMORY_GB overrides it). {remedy}"
        )


def chunks(trials: np.ndarray, values_per_trial: int, most: int = 250_000) -> list[np.ndarray]:
    """Runs of trials for which about ``most`` values are held at once."""
    return np.array_split(trials, min(len(trials), len(trials) * values_per_trial // most + 1))
