"""A number as the target: on real EEG, and beside pyRiemann."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import signal

from neurofold.data import from_arrays
from neurofold.features import SPoC

from .calibration.in_memory import analysed

_NEAR_OZ = ["P3", "Pz", "P4", "P7", "P8", "C3", "Cz", "C4"]
_TARGET = {"target": {"metadata": "value"}}
_TANGENT_RIDGE = {"data": _TARGET, "features": ["tangent_space"], "decoders": {"ridge": {"alpha": 10.0}}}


def _recordings(X: np.ndarray, values: np.ndarray, people: np.ndarray, sfreq: float, names: Any = None) -> Any:
    labels = ["trial"] * len(X)
    return from_arrays(X, labels, people, sfreq, ch_names=names, metadata=pd.DataFrame({"value": values}))


def _real_trials(band: tuple[float, float]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Cut 1 to 4 s after each cue of the imagery runs of `eegmmidb`."""
    trials = []
    people = []
    names = []
    for file in sorted((Path(os.environ["NEUROFOLD_REAL_DATA"]) / "eegmmidb").rglob("S*R*.edf")):
        if file.stem[-2:] in ("04", "08", "12"):
            raw = mne.io.read_raw_edf(file, preload=True).filter(*band, method="iir")
            mne.datasets.eegbci.standardize(raw)
            epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=1, tmax=4 - 1 / 160, baseline=None)
            trials.append(epochs.get_data())
            people += [file.stem[:4]] * len(trials[-1])
            names = raw.ch_names
    return np.concatenate(trials), np.array(people), names


def _pyriemann(X: np.ndarray, values: np.ndarray, people: np.ndarray, held_out: Any) -> tuple[float, float]:
    """Give the R² of the same pipeline in a plain loop, and its seconds for each fold, with the covariances shared."""
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    covariances = Covariances("oas").transform(X)
    errors = []
    started = time.process_time()
    for person in held_out:
        train = people != person
        model = make_pipeline(TangentSpace(), Ridge(10.0)).fit(covariances[train], values[train])
        guesses = (model.predict(covariances[~train]), values[train].mean())
        errors.append([np.mean((values[~train] - each) ** 2) for each in guesses])
    of_model, of_mean = np.mean(errors, axis=0)
    return 1 - of_model / of_mean, (time.process_time() - started) / len(held_out)


def alpha_at_oz() -> Iterator[str]:
    X, people, names = _real_trials((8, 13))
    power = pd.Series(np.log(X[:, names.index("Oz")].var(axis=1)))
    values = power.groupby(people).transform(lambda own: (own - own.mean()) / own.std()).to_numpy()
    recordings = _recordings(X[:, [names.index(name) for name in _NEAR_OZ]], values, people, 160, _NEAR_OZ)
    document = {"data": _TARGET, "features": {"tangent_space": {"align": "subject"}}, "decoders": ["ridge"]}
    yield f"Alpha power at Oz from eight other channels: {analysed(document, recordings).finding}"


def planted_source() -> Iterator[str]:
    X, people, names = _real_trials((8, 30))
    kept = np.arange(0, len(names), 3)
    X, names = X[:, kept], [names[index] for index in kept]
    rng = np.random.default_rng(0)
    values = rng.standard_normal(len(X))
    places = mne.channels.make_standard_montage("standard_1005").get_positions()["ch_pos"]
    pattern = np.exp(-np.array([np.sum((places[name] - places["C3"]) ** 2) for name in names]) / (2 * 0.04**2))
    rhythm = signal.sosfiltfilt(
        signal.butter(4, (9, 12), "band", fs=160, output="sos"), rng.standard_normal(X[:, 0].shape)
    )
    source = rhythm / rhythm.std() * np.exp(values / 2)[:, None] * np.median(X.std(axis=2))
    X = X + pattern[:, None] * source[:, None]
    ours = analysed(_TANGENT_RIDGE, _recordings(X, values, people, 160, names)).summary["r2"][0]
    theirs, _ = _pyriemann(X, values, people, np.unique(people))
    found = SPoC(n_components=1).fit(X, values).steps_[0].patterns_[0, 0]
    likeness = abs(np.corrcoef(found, pattern)[0, 1])
    yield f"A source planted in real EEG: R² {ours:.3f}, pyRiemann {theirs:.3f}; SPoC's pattern r = {likeness:.3f}"


def hundred_people_with_a_number() -> Iterator[str]:
    """Two of the plain loop's folds stand for all."""
    rng = np.random.default_rng(0)
    people = np.repeat(np.arange(100).astype(str), 20)
    values = rng.standard_normal(len(people))
    sources = rng.standard_normal((len(people), 32, 160))
    sources[:, 0] *= np.exp(values / 2)[:, None]
    mixing = np.eye(32) + 0.2 * rng.standard_normal((32, 32)) + 0.03 * rng.standard_normal((100, 32, 32))
    X = 1e-5 * mixing.repeat(20, axis=0) @ sources
    started = time.process_time()
    results = analysed(_TANGENT_RIDGE, _recordings(X, values, people, 160))
    seconds = time.process_time() - started
    theirs, for_a_fold = _pyriemann(X, values, people, ["0", "1"])
    own = results.predictions.query("subject in ('0', '1')")
    ours = 1 - ((own["true"] - own["predicted"]) ** 2).mean() / ((own["true"] - own["training_mean"]) ** 2).mean()
    yield (
        f"100 simulated people: {seconds:.1f} s against {100 * for_a_fold:.0f} s, {100 * for_a_fold / seconds:.1f}x; "
        f"R² {results.summary['r2'][0]:.3f}, and on the two folds {ours:.3f} against {theirs:.3f}"
    )


BENCHMARKS = (alpha_at_oz, planted_source, hundred_people_with_a_number)
