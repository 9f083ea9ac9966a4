"""Timing, and the line that each comparison prints."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def timed(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    """The shortest of the repeats, and the result."""
    seconds, result = [], None
    for _ in range(repeats):
        started = clock()
        result = work()
        seconds.append(clock() - started)
    return min(seconds), result


def whole_process(command: list[Any], **options: Any) -> tuple[float, float]:
    """Seconds of processor time from start to exit, and peak resident megabytes."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True, **options
    )
    if done.returncode:
        raise RuntimeError(done.stderr[-3000:])
    seconds, kilobytes = done.stdout.split()
    return float(seconds), int(kilobytes) / 1024


def require_agreement(agrees: bool, evidence: str) -> str:
    if not agrees:
        raise AssertionError(f"The two sides disagree: {evidence}")
    return evidence


def verdict(work: str, ours: float, theirs: float, target: float, evidence: str) -> str:
    ratio = theirs / ours
    return (
        f"{work}: {ours:.3g} s against {theirs:.3g} s, {ratio:.3g}x (target {target:g}x, "
        f"{'met' if ratio >= target else 'MISSED'}); {evidence}"
    )
