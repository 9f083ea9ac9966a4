"""How long a stream takes for a decision, and whether its memory grows."""

import gc
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

from neurofold.data import from_arrays
from neurofold.experiments import load_model, run

_SFREQ = 250
_N_CHANNELS = 64
_CHUNK = 25  # samples, and also the step between decisions
_MOST_MILLISECONDS = 10


def _noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Channels that are mixtures of white noise, in volts."""
    mixing = np.eye(_N_CHANNELS) + 0.1 * np.random.default_rng(0).standard_normal((_N_CHANNELS, _N_CHANNELS))
    return 1e-5 * mixing @ rng.standard_normal(shape)


def _model(rng: np.random.Generator) -> Any:
    trials = _noise(rng, 60, _N_CHANNELS, 2 * _SFREQ)
    recordings = from_arrays(trials, np.tile(["left", "right"], 30), np.repeat(["a", "b", "c"], 20), _SFREQ)
    experiment = {
        "preprocess": {"band": [8, 30]},
        "features": {"tangent_space": {"align": "subject"}},
        "decoders": ["logistic"],
        "evaluation": {"causal": True, "controls": False, "explain": "none"},
    }
    with tempfile.TemporaryDirectory() as workspace:
        return load_model(run(experiment, recordings, export=True, workspace=workspace, jobs=1).folder)


def _milliseconds(stream: Any, rng: np.random.Generator, n_decisions: int) -> list[float]:
    """Time each push that gives a decision, from the raw chunk to the table."""
    times = []
    while len(times) < n_decisions:
        chunk = _noise(rng, _N_CHANNELS, _CHUNK)
        started = time.process_time()
        decisions = stream.push(chunk)
        if len(decisions):
            times.append(1000 * (time.process_time() - started))
    return times


def _kilobytes_held(stream: Any, rng: np.random.Generator, n_decisions: int) -> float:
    _milliseconds(stream, rng, n_decisions)
    gc.collect()
    return tracemalloc.get_traced_memory()[0] / 1024


def stream() -> Iterator[str]:
    rng = np.random.default_rng(1)
    decoding = _model(rng).stream(step=_CHUNK / _SFREQ)
    median, slow = np.percentile(_milliseconds(decoding, rng, 500), [50, 99])
    outcome = "MISSED"
    if median < _MOST_MILLISECONDS:
        outcome = "met"
    yield (
        f"a decision on {_N_CHANNELS} channels in the aligned tangent space: {median:.1f} ms, and {slow:.1f} ms at the "
        f"99th percentile (target {_MOST_MILLISECONDS} ms, {outcome})"
    )
    tracemalloc.start()
    early = _kilobytes_held(decoding, rng, 100)
    late = _kilobytes_held(decoding, rng, 400)
    tracemalloc.stop()
    yield f"memory held by the stream: {early:.0f} kB, and {late:.0f} kB after 400 more decisions"


BENCHMARKS = [stream]
