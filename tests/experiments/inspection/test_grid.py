import mne
import numpy as np
import pytest
from cohorts import scored

from neurofold.data import InputError
from neurofold.experiments import init, load_experiment
from neurofold.experiments.inspection.design import grid

CAP = mne.channels.make_standard_montage("biosemi16").ch_names
ON_SENSORS = ["band_power", "emd", "ranked_wavelets"]


def folder_of(tmp_path, channels):
    """Three people, whose first channel has a rhythm in one class."""
    (tmp_path / "eeg").mkdir()
    for person in range(3):
        X = np.random.default_rng(person).normal(scale=1e-5, size=(12, len(channels), 200))
        X[::2, 0] += 2e-5 * np.sin(2 * np.pi * 11 * np.arange(200) / 100)
        events = np.c_[300 * np.arange(12), np.zeros(12, int), np.arange(12) % 2 + 1]
        epochs = mne.EpochsArray(X, mne.create_info(channels, 100, "eeg"), events, event_id={"left": 1, "right": 2})
        epochs.save(tmp_path / "eeg" / f"sub{person}-epo.fif")
    return tmp_path / "eeg"


def test_a_cap_gets_five_kinds_of_feature_by_four_decoders(tmp_path):
    experiment = load_experiment(init(folder_of(tmp_path, CAP), tmp_path / "e.yaml", grid="full"))
    assert set(experiment.features) == {*ON_SENSORS, "region_power", "region_kernels"}
    assert list(experiment.decoders) == ["svm", "gaussian_process", "mahalanobis", "mlp"]
    assert experiment.decoders["svm"].C == "auto" and experiment.settings.evaluation.vote


@pytest.mark.parametrize(
    ("channels", "words"), [(CAP[:3], "needs 16 channels"), ([f"wire {number}" for number in range(16)], "position")]
)
def test_what_the_folder_cannot_give_is_left_out_with_the_cause(tmp_path, monkeypatch, channels, words):
    monkeypatch.setattr(grid, "find_spec", lambda name: None)
    file = init(folder_of(tmp_path, channels), tmp_path / "e.yaml", grid="full")
    experiment, text = load_experiment(file), file.read_text()
    assert list(experiment.features) == ON_SENSORS and "mlp" not in experiment.decoders
    assert "Left out of the grid: region_power, region_kernels" in text and words in text and "needs PyTorch" in text


@pytest.mark.slow
def test_every_pair_of_the_grid_finds_a_planted_rhythm(tmp_path):
    summary = scored(init(folder_of(tmp_path, CAP[:3]), tmp_path / "e.yaml", grid="full")).summary
    assert len(summary) == 3 * 4 + 1 and summary["balanced_accuracy"].min() > 0.8


def test_an_unknown_grid_is_refused(tmp_path):
    with pytest.raises(InputError, match="`--grid`: 'ful' is not a choice"):
        init(tmp_path, tmp_path / "e.yaml", grid="ful")
