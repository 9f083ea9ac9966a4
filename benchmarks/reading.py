"""Reading long tables, beside pandas."""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from neurofold.data.cache import Cache
from neurofold.data.cohort.headers import read_header
from neurofold.data.finding.recording import Recording
from neurofold.data.readers.formats import read_recording
from neurofold.data.settings import DataSettings

from .measuring import require_agreement, timed, verdict, whole_process

_SFREQ = 250


def _frame(n_rows: int, n_channels: int) -> pd.DataFrame:
    samples = 20 * np.random.default_rng(0).standard_normal((n_rows, n_channels))
    return pd.DataFrame(samples.round(4), columns=[f"E{number}" for number in range(n_channels)])


def _plain() -> pd.DataFrame:
    rows = np.arange(252_000)
    return _frame(len(rows), 32).assign(time=rows / _SFREQ, marker=(rows % 500 == 0) * (1 + rows // 500 % 2))


def _stamped_in_packets() -> pd.DataFrame:
    """As consumer amplifiers export: a counter, times of arrival as numbers and as text, and a state in words."""
    rows = np.arange(585_000)
    delays = np.random.default_rng(0).exponential(0.003, len(rows))
    stamps = (1.7e9 + rows // 10 * 10 / _SFREQ + delays[rows // 10]).round(3)
    return _frame(len(rows), 8).assign(
        counter=rows % 256,
        timestamp=stamps,
        date=pd.to_datetime(stamps, unit="s").strftime("%Y-%m-%d %H:%M:%S.%f"),
        state=np.where(rows // 500 % 2, "move", "rest"),
    )


def _recording(path: Path) -> Recording:
    return Recording(path.name, {"subject": "a"}, path=path)


def _read_once(path: Path) -> np.ndarray:
    return read_recording(_recording(path), DataSettings()).signal.get_data("E0")[0]


def as_a_run_reads(path: Path) -> np.ndarray:
    """Once to plan the trials, with every check, and again for the samples."""
    read_header(_recording(path), DataSettings(), Cache())
    return _read_once(path)


def _peak_megabytes(statement: str, path: Path) -> float:
    """Of a process of its own, beyond what it takes for the first rows of the same file."""
    start = path.with_name("start.csv")
    pd.read_csv(path, nrows=1000).to_csv(start, index=False)
    program = f"from {__name__} import *; path = Path(sys.argv[1]); {statement}"
    whole, idle = (whole_process([sys.executable, "-c", program, file])[1] for file in (path, start))
    return whole - idle


def _beside_pandas(path: Path, layout: str) -> str:
    # In turns, so that a busy machine slows all sides alike.
    sides = [partial(read, path) for read in (as_a_run_reads, _read_once, pd.read_csv)]
    ours, once, theirs = np.min([[timed(side, 1, time.process_time)[0] for side in sides] for _ in range(7)], axis=0)
    agrees = np.array_equal(as_a_run_reads(path), pd.read_csv(path)["E0"])
    our_peak = _peak_megabytes("as_a_run_reads(path)", path)
    their_peak = _peak_megabytes("pd.read_csv(path)", path)
    return verdict(
        f"A CSV of {path.stat().st_size / 1e6:.0f} MB, {layout}, against pandas (processor time)",
        ours,
        theirs,
        1 / 3,
        f"{require_agreement(agrees, 'equal samples')}; the second reading alone {once:.3g} s; peak {our_peak:.0f} MB "
        f"against {their_peak:.0f} MB",
    )


def csv() -> Iterator[str]:
    for layout, make in {"32 channels": _plain, "8 channels stamped in packets": _stamped_in_packets}.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "recording.csv"
            make().to_csv(path, index=False)
            yield _beside_pandas(path, layout)


BENCHMARKS = (csv,)
