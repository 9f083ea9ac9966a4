"""The rows for `study`: tiny cohorts of white noise through each study's own analysis, judged by its sentences."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data import from_arrays
from neurofold.data.finding.recording import Recording
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.studies.base import StudyAnalysis
from neurofold.experiments.studies.beta_decrement.analysis import group_maps
from neurofold.experiments.studies.beta_decrement.report import decrement_sentence
from neurofold.experiments.studies.running import prepare_study

from .in_memory import MemoryCache
from .rows import Row

CHANNELS = ["C3", "C4", "Cz", "F3", "F4", "P3", "P4", "Pz"]
Case = tuple[dict[str, Any], list[Recording]]
# What a finding says if it claims anything, and what it must say otherwise.
_WORDING = {
    "beta-decrement": (("is above chance", "Of the significant decrements"), "No region has"),
    "chi-band": (("is above chance", "J0 for hand is", "J0 for tongue is"), "No band can be told from chance"),
    "gamma-ers": (("differs from rest",), "cannot be told from rest"),
    "high-gamma": (("rises significantly",), "No rise"),
    "source-imagery": (("is above chance", "scores higher"), "chance ("),
}


def analysed_study(name: str, document: dict[str, Any], recordings: list[Recording]) -> StudyAnalysis:
    """As `study` analyses it, without a disk, MLflow or figures."""
    context = Context(MemoryCache(), Workers(1))
    return prepare_study(name, load_experiment(document), recordings, context, late=[]).analyse()


def _cohort(
    seed: int,
    effect: float,
    *,
    classes: list[str],
    n_people: int,
    n_trials: int,
    channels: list[str],
    sfreq: float,
    span: tuple[float, float],
    during: tuple[float, float],
) -> list[Recording]:
    """The first channel's amplitude changes by the fraction ``effect`` in the first class, ``during`` those seconds."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(np.repeat(classes, n_trials)) for _ in range(n_people)])
    times = span[0] + np.arange(round((span[1] - span[0]) * sfreq)) / sfreq
    trials = 1e-5 * rng.standard_normal((len(labels), len(channels), len(times)))
    trials[labels == classes[0], 0] *= 1 + effect * ((times >= during[0]) & (times < during[1]))
    subjects = np.repeat(np.arange(n_people), len(classes) * n_trials)
    return from_arrays(trials, labels, subjects, sfreq, ch_names=channels, tmin=span[0])


def beta_case(seed: int, effect: float) -> Case:
    maps = load_experiment("beta-decrement").document["features"]["maps"]
    smaller = {"spacing": "ico3", "regions": ["precentral", "postcentral"], "window": [0, 0.8], "windows": 2}
    document = {
        "preprocess": {},
        "features": {"maps": maps | smaller},
        "evaluation": {"permutations": 0, "controls": False, "explain": "none"},
        "study": {"map_permutations": 500},
    }
    design = {"classes": ["hands", "feet"], "n_people": 8, "n_trials": 6, "channels": CHANNELS}
    # A decrement needs a source that is strong beforehand: the beamformer turns away from a channel that is only quiet.
    return document, _cohort(seed, effect, **design, sfreq=100, span=(-0.4, 0.8), during=(-0.4, 0))


def chi_case(seed: int, effect: float) -> Case:
    document = {
        "preprocess": {},
        "evaluation": {"folds": 2, "controls": False},
        "study": {"bands": {"beta": [14, 25], "chi": [76, 150]}, "costs": [0.1]},
    }
    design = {"classes": ["hand", "tongue", "rest"], "n_people": 2, "n_trials": 20, "channels": CHANNELS[:4]}
    return document, _cohort(seed, effect, **design, sfreq=400, span=(0, 0.5), during=(0, 0.5))


def gamma_case(seed: int, effect: float) -> Case:
    document = {"preprocess": {}, "study": {"bands": {"30-60 Hz": [30, 60]}}}
    design = {"classes": ["right", "rest"], "n_people": 8, "n_trials": 20, "channels": ["Cz"]}
    return document, _cohort(seed, effect, **design, sfreq=200, span=(0, 1), during=(0, 1))


def high_gamma_case(seed: int, effect: float) -> Case:
    windows = {"baseline": [-0.4, 0], "task": [0, 0.4]}
    options = {"spacing": "ico3", "band": [80, 90], "step": 10, "beta_band": [30, 31], "permutations": 59}
    design = {"classes": ["move"], "n_people": 3, "n_trials": 16, "channels": CHANNELS}
    recordings = _cohort(seed, effect, **design, sfreq=250, span=(-0.6, 0.6), during=(0, 0.4))
    return {"preprocess": {}, "study": options | windows}, recordings


def imagery_case(seed: int, effect: float) -> Case:
    wavelets = {"bands": {"mu": [8, 13], "beta": [18, 24]}, "step": 3, "window": [0, 1], "windows": 1}
    wavelets |= {"rank": {"n_features": 2}}
    region = {"type": "ica_region", "task": [0, 1], "n_components": 4, "spacing": "ico3"}
    document = {
        "preprocess": {},
        "features": {"sensors": {"type": "time_frequency"} | wavelets, "sources": region | wavelets},
        "evaluation": {"folds": 2, "controls": False, "explain": "none"},
    }
    design = {"classes": ["flexion", "extension"], "n_people": 2, "n_trials": 16, "channels": CHANNELS}
    return document, _cohort(seed, effect, **design, sfreq=64, span=(-0.5, 1.5), during=(0, 1))


def _claims(name: str, case: Callable[[int, float], Case], seed: int, effect: float) -> bool:
    finding = analysed_study(name, *case(seed, effect)).results.finding
    claims, denial = _WORDING[name]
    claimed = any(phrase in finding for phrase in claims)
    if not claimed and denial not in finding:
        raise AssertionError(f"The finding must say one or the other: {finding}")
    return claimed


def names_a_side(seed: int, effect: float) -> bool:
    """Maps of 12 people and two tasks, in which one of five pairs of regions falls by 2 dB against noise of 1 dB.

    ``effect`` is how much further its left side falls. The maps are drawn, since no head model has its sides alike.
    """
    tasks = ["hands", "feet"]
    samples = pd.DataFrame({"label": np.tile(tasks, 12), "subject": np.repeat(np.arange(12), 2)})
    places = [f"region{number}-{side}" for number in range(5) for side in ("lh", "rh")]
    columns = pd.DataFrame({"place": places, "space": "ico3", "source": range(len(places))})
    maps = np.random.default_rng(seed).standard_normal((len(samples), len(places)))
    maps[:, :2] -= [2 + effect, 2]
    _, tables = group_maps(maps, samples, columns, tasks, n_permutations=500, seed=0)
    in_sentence = "more on the" in decrement_sentence(tables["regions"], tables["laterality"])
    return in_sentence or bool(tables["laterality"]["lateralised"].isin(["left", "right"]).any())


def _row(name: str, design: str, case: Callable[[int, float], Case], effect: float, n_null: int) -> Row:
    return Row(f"`{name}`: {design}", partial(_claims, name, case), effect, n_null=n_null, n_planted=20)


ROWS = [
    _row("beta-decrement", "8 people, 2 tasks, SVM and Gaussian process; any score or decrement", beta_case, 2.0, 100),
    Row("`beta-decrement`: 12 people's drawn maps, both sides alike; any side", names_a_side, 1.5),
    _row("chi-band", "2 people, 3 pairs, 2 bands; any band or J0", chi_case, 0.2, 100),
    _row("gamma-ers", "8 people", gamma_case, 0.05, 300),
    _row("high-gamma", "3 maps, 59 swaps; any map", high_gamma_case, 2.0, 150),
    _row("source-imagery", "2 people, sensors and sources", imagery_case, -0.5, 100),
]
