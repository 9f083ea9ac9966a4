"""`init --paradigm ssvep` finds planted rates of flicker, and invents none."""

import numpy as np
import pytest
import yaml
from scipy import signal

from neurofold.experiments import init, load_experiment

TIMES = np.arange(800) / 200


def start_for(tmp_path, lines, mains=0.0, **options):
    """``lines`` has each class's frequencies and their amplitudes. The class `rest` has strong alpha."""
    (tmp_path / "eeg").mkdir()
    rng = np.random.default_rng(0)
    labels = np.resize(list(lines), 20 * len(lines))
    alpha = signal.butter(2, [8.5, 11.5], "bandpass", fs=200, output="sos")
    for person in range(2):
        X = rng.standard_normal((len(labels), 4, 800))
        X[labels == "rest"] += 10 * signal.sosfilt(alpha, rng.standard_normal(X[labels == "rest"].shape))
        for trial, label in zip(X, labels, strict=True):
            for hertz, size in (lines[label] | {50: mains}).items():
                trial[:2] += size * np.sin(2 * np.pi * (hertz * TIMES + rng.random()))
        np.savez(tmp_path / "eeg" / f"sub{person}.npz", X=1e-5 * X, y=labels, fs=200)
    text = init(tmp_path / "eeg", tmp_path / "e.yaml", paradigm="ssvep", **options).read_text("utf-8")
    return yaml.safe_load(text), " ".join(text.replace("#", "").split())


def test_rates_are_found_behind_stronger_harmonics_and_beside_rest_and_mains(tmp_path):
    lines = {"a": {60 / 7: 0.2, 120 / 7: 0.4}, "b": {12: 0.3, 24: 0.2}, "c": {24: 0.4}, "rest": {}}
    document, text = start_for(tmp_path, lines, mains=1)
    assert document["features"]["ssvep"]["frequencies"] == pytest.approx([8.57, 12, 24], abs=0.021)
    assert "12 Hz for b" in text
    assert "None for rest" in text
    assert document["preprocess"]["notch"] == [50]


def test_alpha_and_a_line_that_all_classes_share_are_no_flicker(tmp_path):
    document, text = start_for(tmp_path, {"task": {15: 0.5}, "rest": {15: 0.5}})
    assert "ssvep" not in document["features"]
    assert "No rate of flicker could be found" in text


def test_a_name_stands_in_for_a_line_that_does_not_show(tmp_path):
    document, text = start_for(tmp_path, {"stim_7.5Hz": {}, "b": {13: 0.4}})
    assert document["features"]["ssvep"]["frequencies"] == [7.5, 13]
    assert "but named: 7.5 Hz" in text
    assert "notch" not in document["preprocess"]


def test_stated_rates_are_kept(tmp_path):
    document, text = start_for(tmp_path, {"a": {}, "b": {13: 0.4}}, overrides=["features.ssvep.frequencies=[9,11]"])
    (aligned,) = load_experiment(document).features.values()
    assert aligned.feature.frequencies == [9, 11]
    assert "spectra" not in text
