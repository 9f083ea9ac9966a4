"""What pyRiemann scores on the P300 and SSVEP recordings, with one person held out at a time."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import loadmat
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

Person = tuple[np.ndarray, np.ndarray]  # trials and their classes
_FLICKERS = (13, 17, 21)


def _p300_person(file: Path) -> Person:
    stored = loadmat(file, squeeze_me=True)
    sfreq = float(stored["fs"])
    signals = mne.filter.filter_data(stored["y"].T.astype(float), sfreq, 1, 20, method="iir")
    onsets = np.flatnonzero(stored["trig"])
    trials = [signals[:, onset : onset + round(0.8 * sfreq) : 2] for onset in onsets]
    return np.array(trials), stored["trig"][onsets]


def _ssvep_person(folder: Path) -> Person:
    """Stack the channels in a narrow band around each flicker frequency."""
    trials = []
    classes = []
    for file in sorted(folder.glob("*_raw.fif")):
        raw = mne.io.read_raw(file, preload=True)
        events = mne.read_events(str(file).replace("_raw.fif", "-eve.fif"))
        bands = [raw.copy().filter(hertz - 0.5, hertz + 0.5, method="iir") for hertz in _FLICKERS]
        epochs = [mne.Epochs(band, events, tmin=2, tmax=5, baseline=None, picks="eeg", preload=True) for band in bands]
        trials.append(np.concatenate([each.get_data() for each in epochs], axis=1))
        classes.append(epochs[0].events[:, 2])
    return np.concatenate(trials), np.concatenate(classes)


def _recentred(trials: np.ndarray) -> np.ndarray:
    from pyriemann.geometry.base import invsqrtm
    from pyriemann.geometry.covariance import covariances
    from pyriemann.geometry.mean import mean_riemann

    return invsqrtm(mean_riemann(covariances(trials, "oas"))) @ trials


def _score(people: list[Person], prepare: Callable[[np.ndarray], np.ndarray], first_step: Any, metric: str) -> float:
    from pyriemann.tangentspace import TangentSpace

    X = np.concatenate([prepare(trials) for trials, _ in people])
    y = np.concatenate([classes for _, classes in people])
    groups = np.repeat(range(len(people)), [len(classes) for _, classes in people])
    pipeline = make_pipeline(first_step, TangentSpace(), LogisticRegression(class_weight="balanced", max_iter=1000))
    return float(cross_val_score(pipeline, X, y, groups=groups, cv=LeaveOneGroupOut(), scoring=metric).mean())


def evoked() -> Iterator[str]:
    from pyriemann.estimation import Covariances, XdawnCovariances

    real = Path(os.environ["NEUROFOLD_REAL_DATA"])
    p300 = [_p300_person(file) for file in sorted(real.glob("p300_gtec/*.mat"))]
    ssvep = [_ssvep_person(folder) for folder in sorted(real.glob("ssvep_exo/subject*"))]
    for title, people, first_step, metric in (
        ("P300, xDAWN covariances", p300, XdawnCovariances(estimator="oas", xdawn_estimator="oas"), "roc_auc"),
        ("SSVEP, filter-bank covariances", ssvep, Covariances("oas"), "balanced_accuracy"),
    ):
        plain, aligned = (_score(people, prepare, first_step, metric) for prepare in (np.asarray, _recentred))
        yield f"pyRiemann, {title}: {metric} {plain:.3f}, and {aligned:.3f} with each person aligned"


BENCHMARKS = [evoked]
