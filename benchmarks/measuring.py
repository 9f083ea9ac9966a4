"""Timing, and the line that each comparison prints."""

import os
import subprocess
import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of the repeats, and the result."""
    seconds, result = [], None
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def whole_process(command: list[Any], **options: Any) -> tuple[float, float]:
    """Seconds from start to exit, and peak resident megabytes."""
    started = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )
    errors = process.stderr.read() if process.stderr else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(errors[-3000:])
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def require_agreement(agrees: bool, evidence: str) -> str:
    if not agrees:
        raise AssertionError(f"The two sides disagree: {evidence}")
    return evidence


def verdict(work: str, ours: float, theirs: float, target: float, evidence: str) -> str:
    ratio = theirs / ours
    return (
        f"{work}: {ours:.3g} s against {theirs:.3g} s, {ratio:.1f}x (target {target:g}x, "
        f"{'met' if ratio >= target else 'MISSED'}); {evidence}"
    )
