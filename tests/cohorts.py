"""Small cohorts with a known effect, and short ways to run them."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import mne
import numpy as np
import psutil
import yaml

from neurofold.data import from_arrays
from neurofold.data.cache import Cache
from neurofold.data.cohort.planning import plan_cohort, survey_recordings
from neurofold.experiments import load_experiment
from neurofold.experiments.checks.best_pipeline import check_best_pipeline
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.sweeps.nested import tuned_comparison

CHANNELS = ["C3", "C4", "Cz", "Fp1", "Fp2", "O1", "O2", "Pz"]
SFREQ = 100.0
NEUROFOLD = str(Path(sys.executable).with_name("neurofold"))
EVENTS = {"events": {"T1": "left", "T2": "right"}, "window": [0, 1]}
SIMPLE = {"features": {"power": {"type": "band_power"}}, "decoders": {"lda": {"type": "lda"}}}
EEGMMIDB = {"physionet": "eegmmidb", "select": {"run": ["04", "08", "12"]}, "events": {"T1": "left", "T2": "right"}}


def trials(n_people=4, n_trials=24, effect=1.0, seed=0, n_classes=2, frequency=10, seconds=1.0):
    """White noise in volts. Class k has a rhythm on channel k."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * SFREQ)) / SFREQ
    codes = np.concatenate([rng.permutation(np.arange(n_trials) % n_classes) for _ in range(n_people)])
    X = rng.standard_normal((len(codes), len(CHANNELS), len(times)))
    X[np.arange(len(codes)), codes] += effect * np.sin(2 * np.pi * (frequency * times + rng.random((len(codes), 1))))
    return 1e-5 * X, np.array(list("abcd"))[codes], np.repeat([f"s{number}" for number in range(n_people)], n_trials)


def in_memory(X, y, subjects, **options):
    return from_arrays(X, y, subjects, SFREQ, ch_names=CHANNELS, **options)


def make_raw(seed=0, n_trials=16, sfreq=SFREQ, effect=1.5, markers=("T1", "T2"), labels=None):
    """A trial every 2 s from 2 s on. Marker k has a 10 Hz rhythm on channel k for a second."""
    rng, times = np.random.default_rng(seed), np.arange(round((2 * n_trials + 3) * sfreq)) / sfreq
    codes = rng.permutation(np.arange(n_trials) % len(markers)) if labels is None else np.array(labels)
    data, onsets = rng.standard_normal((len(CHANNELS), len(times))), 2.0 + 2 * np.arange(n_trials)
    for onset, code in zip(onsets, codes, strict=True):
        data[code] += effect * np.sin(2 * np.pi * 10 * times) * ((times >= onset) & (times < onset + 1))
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(CHANNELS, sfreq, "eeg"))
    return raw.set_annotations(mne.Annotations(onsets, 0, np.array(markers)[codes]))


def write_cohort(folder, raws=3, **sections):
    """FIF files and the experiment on them. ``raws`` is a number of people, or people's names and recordings."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, raw in (
        {f"s{number}": make_raw(number) for number in range(raws)} if isinstance(raws, int) else raws
    ).items():
        raw.save(folder / f"{name}_raw.fif", overwrite=True)
    data = {"path": str(folder / "{subject}_raw.fif"), **EVENTS, **sections.pop("data", {})}
    return {"name": "test", "data": data, **SIMPLE, **sections}


def write_file(folder, document):
    (folder / "experiment.yaml").write_text(yaml.safe_dump(document, sort_keys=False, allow_unicode=True), "utf-8")
    return folder / "experiment.yaml"


def planned(document, recordings=None, cache=None):
    experiment, context = load_experiment(document), Context(Cache(cache))
    return make_plan(
        experiment, survey_recordings(experiment.settings.data, context.cache, recordings), context
    ), context


def cohort_of(document, recordings=None, cache=None):
    settings = load_experiment(document).settings
    return plan_cohort(
        survey_recordings(settings.data, Cache(cache), recordings), settings.data, settings.preprocess
    ).after_rejection(Cache(cache))


def scored(document, recordings=None, cache=None, checked=False):
    """A run's results, without its tracking and report."""
    plan, context = planned(document, recordings, cache)
    comparison = score_pipelines(plan, context)
    if checked:
        check_best_pipeline(
            comparison.results, plan, plan.pipeline((comparison.best["features"], comparison.best["decoder"])), context
        )
    assert not comparison.results.failures
    return comparison.results


def searched(document, recordings, folder):
    """A sweep, without its tracking and report."""
    experiment, context = load_experiment(document), Context(Cache(folder / "cache"))
    source = survey_recordings(experiment.settings.data, context.cache, recordings)
    return tuned_comparison(make_plan(experiment, source, context), source, context, folder, True)[0].results


def top_score(results):
    return results.summary["balanced_accuracy"].iloc[0]


def command(*arguments, **options):
    return subprocess.run([NEUROFOLD, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def background(*arguments, **options):
    """A process that is gone afterwards, with its children."""
    process = subprocess.Popen(
        list(map(str, arguments)), **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        process.kill()
        process.wait()
