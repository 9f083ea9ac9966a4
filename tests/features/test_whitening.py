import numpy as np
import pytest
from cohorts import SFREQ, in_memory, scored, top_score, trials
from scipy.linalg import fractional_matrix_power

from neurofold.features import CSP, Aligned, BandPower, Raw, TangentSpace
from neurofold.features.whitening import whitened

X, Y, PEOPLE = trials(n_people=5, effect=0.9)


def mixed(X):
    """In each person, two loud sources of their own reach every channel."""
    rng = np.random.default_rng(1)
    fields = rng.standard_normal((5, 8, 2)).repeat(24, axis=0)
    return X + 4e-5 * fields @ rng.standard_normal((len(X), 2, X.shape[2]))


def test_it_is_the_inverse_root_of_the_mean_covariance():
    trials = np.random.default_rng(0).standard_normal((8, 8)) @ X / 4 + X
    mean = np.mean([np.cov(trial, bias=True) for trial in trials], axis=0)
    np.testing.assert_allclose(whitened(trials), fractional_matrix_power(mean, -0.5) @ trials, atol=0.05)


@pytest.mark.parametrize(
    "feature",
    [
        {"type": "band_power", "bands": {"alpha": [8, 13]}},
        {"type": "time_frequency", "bands": {"alpha": [8, 13]}, "windows": 1},
        pytest.param({"type": "emd", "n_imfs": 3, "measures": ["energy"]}, marks=pytest.mark.slow),
    ],
    ids=lambda feature: feature["type"],
)
@pytest.mark.slow
def test_it_uncovers_a_rhythm_under_each_persons_own_mixing_and_is_declared(feature):
    features = {"plain": feature | {"align": "subject"}, "white": feature | {"align": "subject", "whiten": True}}
    summary = scored({"features": features, "decoders": ["lda"]}, in_memory(mixed(X), Y, PEOPLE)).summary
    summary = summary.set_index("features")
    assert summary["balanced_accuracy"]["white"] > summary["balanced_accuracy"]["plain"] + 0.15
    assert "whiten" in summary["unlabelled_trials_used_for"]["white"]


@pytest.mark.slow
def test_noise_stays_at_chance():
    noise = in_memory(*trials(n_people=8, effect=0))
    assert (
        abs(top_score(scored({"features": {"band_power": {"whiten": True}}, "decoders": ["lda"]}, noise)) - 0.5) < 0.1
    )


FAULTS = {
    "average reference": lambda X: X - X.mean(axis=1, keepdims=True),
    "wild channel": lambda X: X * np.r_[np.ones(7), 1e3][:, None],
    "flat channel": lambda X: X * np.r_[np.ones(7), 0][:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_it_survives(fault):
    power = BandPower({"alpha": (8, 13)}, sfreq=SFREQ, whiten=True).fit_transform(FAULTS[fault](mixed(X))[:24])
    assert np.isfinite(power).all()
    assert np.mean((power[:, 0] > power[:, 1]) == (Y[:24] == "a")) > 0.8


def test_fewer_samples_than_channels_are_not_blown_up():
    assert np.abs(Raw(whiten=True).fit_transform(X[:2, :, :3])).max() < 100


@pytest.mark.parametrize("kind", [CSP, TangentSpace])
def test_windows_give_the_columns_of_each_window_alone(kind):
    windows = [(0.0, 0.4), (0.4, 1.0)]
    together = kind(sfreq=SFREQ, windows=windows).fit(X, Y)
    for name, window in zip(together.columns_["time"].unique(), windows, strict=True):
        own = together.transform(X)[:, together.columns_["time"] == name]
        np.testing.assert_allclose(own, kind(sfreq=SFREQ, window=window).fit_transform(X, Y), atol=1e-6)


@pytest.mark.parametrize("unit", ["session", "run"])
@pytest.mark.slow
def test_alignment_by_a_smaller_unit_is_that_of_each_unit_alone(unit):
    halves = np.tile(np.repeat([1, 2], 12), 5)
    gains = np.exp(np.random.default_rng(0).standard_normal((10, 8, 1))).repeat(12, axis=0)
    recordings = in_memory(gains * X, Y, PEOPLE, **{f"{unit}s": halves})
    features = {by: {"type": "log_variance", "align": by} for by in (unit, "subject")}
    summary = scored({"features": features, "decoders": ["lda"]}, recordings).summary.set_index("features")
    assert summary["balanced_accuracy"][unit] > summary["balanced_accuracy"]["subject"] + 0.15
    assert summary["unlabelled_trials_used_for"][unit] == f"alignment by {unit}"
    with pytest.raises(ValueError, match="groups"):
        Aligned(TangentSpace(), by=unit).fit_transform(X)
