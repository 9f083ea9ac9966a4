"""Sources planted on a finer grid, with other conductivities than the inverse assumes."""

import numpy as np
import pytest
from cohorts import cohort_of, scored, top_score

from neurofold.data import Design, Effect, simulate
from neurofold.data.cache import Cache
from neurofold.data.head.cortex import template_cortex
from neurofold.experiments.studies.high_gamma.simulated_cohort import CAP_54
from neurofold.experiments.studies.source_imagery.simulated_cohort import CHANNELS as MOTOR_CHANNELS
from neurofold.features import IcaRegion, SourcePower

CORTEX = template_cortex("ico3")
PLACES = {"a": (-37, -21, 56), "b": (37, -21, 56), "c": (-50, -55, 35), "d": (45, 20, 25)}


@pytest.fixture(scope="module", params=[CAP_54, "meg"], ids=["eeg", "meg"])
def planted(request, tmp_path_factory):
    effects = tuple(Effect(label, 3.0, (17, 25), place, (0, 1.5)) for label, place in PLACES.items())
    design = Design(
        effects,
        tuple(PLACES),
        n_subjects=5,
        n_runs=1,
        n_trials=15,
        trial_period=3.0,
        sfreq=100.0,
        channels=request.param,
    )
    data = {"path": simulate(design, tmp_path_factory.mktemp("planted")), "events": list(PLACES), "window": [-1.5, 1.5]}
    people = cohort_of({"data": data, "preprocess": {"average": True}}).people
    return [(person.signals(Cache()), person.samples(Cache())["label"]) for person in people]


@pytest.mark.parametrize("method", ["wmne", "lcmv", "dics"])
@pytest.mark.long
def test_planted_sources_are_found_within_20_mm(planted, method):
    feature = SourcePower(
        method,
        bands={"beta": (17, 25)},
        regions=None,
        resolution="vertex",
        window=(0, 1.5),
        baseline=(-1.5, 0),
        orientation="free",
        spacing="ico3",
    )
    found = np.concatenate([CORTEX.positions[feature.measure(signals).argmax(axis=1)] for signals, _ in planted])
    true = np.array([PLACES[label] for _, labels in planted for label in labels])
    assert (np.sign(found[:, 0]) == np.sign(true[:, 0])).all()
    assert np.median(np.linalg.norm(found - true, axis=1)) < 20


@pytest.mark.slow
def test_the_ica_region_lies_over_the_desynchronising_source(tmp_path):
    design = Design(
        (Effect("move", -0.8, window=(0, 2), strength=2),),
        classes=("move",),
        n_subjects=5,
        n_trials=20,
        sfreq=100.0,
        channels=MOTOR_CHANNELS,
    )
    data = {"path": simulate(design, tmp_path), "events": ["move"], "window": [-1, 3]}
    people = cohort_of({"data": data, "preprocess": {"band": [2, 30], "laplacian": True}}).people
    steps = [IcaRegion(spacing="ico3").fit(person.signals(Cache())).steps_[0] for person in people]
    errors = [np.median(np.linalg.norm(CORTEX.positions[step.sources_] - PLACES["a"], axis=1)) for step in steps]
    assert min(step.match_ for step in steps) > 0.4
    assert np.median(errors) < 20


@pytest.mark.slow
def test_high_gamma_amplitude_decodes_and_kernel_weights_map_back_to_the_planted_region(tmp_path):
    design = Design(
        (Effect("left", 2.0, (80, 90), "precentral-lh", (0, 1)),), n_subjects=4, n_runs=1, trial_period=1.5, sfreq=250.0
    )
    feature = {
        "type": "source_amplitude",
        "regions": ["precentral", "lateraloccipital", "superiorfrontal"],
        "align": "subject",
        "kernel": {"by": "region"},
    }
    data = {"path": simulate(design, tmp_path), "events": ["left", "right"], "window": [0, 1]}
    results = scored(
        {"data": data, "features": {"gamma": feature}, "decoders": ["svm"], "evaluation": {"controls": False}},
        checked=True,
    )
    left = results.weights.query("`class` == 'left'").set_index("place")
    assert top_score(results) > 0.75
    assert left["weight"].idxmax() == left["pattern"].idxmax() == "precentral-lh"
