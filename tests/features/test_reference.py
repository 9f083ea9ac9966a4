"""Estimating a person's reference is apart from applying it, for every registered feature."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import skops.io
from cohorts import CHANNELS, SFREQ, trials
from registered import FEATURES
from scipy import linalg

from neurofold.data.errors import InputError
from neurofold.data.signals import as_signals
from neurofold.experiments import load_experiment
from neurofold.features import CSP, Aligned, Aperiodic, BandPower, Feature, Joined, LogVariance, Ranked, Raw
from neurofold.features.columns import column_table, places
from neurofold.features.estimates import blend, geometric_mean, mean_and_covariance, mean_and_deviation

X = trials(1, 12)[0]
SIGNALS = as_signals(mne.EpochsArray(X, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error"))
BUILT = load_experiment({"features": FEATURES, "decoders": {"svm": {}}}).features
WHITENED = {
    f"whitened {name}": feature._with(whiten=True)
    for name, feature in BUILT.items()
    if "whiten" in feature.get_params()
}
ADAPTING = {
    **{name: feature for name, feature in BUILT.items() if feature.unlabelled_uses},
    **WHITENED,
    **{f"aligned {name}": Aligned(feature) for name, feature in BUILT.items() if not feature.alignment_units},
    "flattened": BandPower(flatten=True, whiten=True, windows=2),
    "joined": Aligned(Joined({"a": Raw(whiten=True), "b": Raw((0, 0.5), whiten=True), "c": Aligned(LogVariance())})),
}


def as_rows(values):
    parts = [values[name] for name in values.dtype.names] if values.dtype.names else [values]
    return np.hstack([part.reshape(len(values), -1) for part in parts])


@pytest.mark.parametrize("name", ADAPTING)
def test_a_stored_reference_gives_the_same_values_also_for_a_lone_trial(name):
    feature = ADAPTING[name]
    together = as_rows(feature.prepare(SIGNALS))
    reference = feature.estimate_reference(SIGNALS)
    np.testing.assert_array_equal(as_rows(feature.prepare(SIGNALS, reference)), together)
    alone = as_rows(feature.prepare(SIGNALS.take(np.array([5])), reference))
    np.testing.assert_allclose(alone[0], together[5], rtol=1e-3, atol=1e-4 * np.abs(together).max())
    assert reference and not feature.steps_without_reference


def test_a_reference_is_stored_with_no_type_to_trust():
    reference = ADAPTING["joined"].estimate_reference(SIGNALS) | BUILT["source_power"].estimate_reference(SIGNALS)
    np.testing.assert_equal(skops.io.loads(skops.io.dumps(reference)), reference)


def test_the_reference_and_not_the_given_trials_sets_the_frame():
    feature = Aligned(LogVariance())
    louder = replace(SIGNALS, data=np.e * X)
    shift = feature.prepare(louder, feature.estimate_reference(SIGNALS)) - feature.prepare(SIGNALS)
    np.testing.assert_allclose(shift, np.tile(2 / np.log(X.var(axis=2)).std(axis=0), (len(X), 1)))


def test_a_reference_takes_its_trials_as_one_unit():
    sessions = replace(SIGNALS, session_of_trial=np.arange(len(X)) % 2)
    feature = Aligned(LogVariance(whiten=True), by="session")
    first = sessions.take(np.arange(0, len(X), 2))
    np.testing.assert_array_equal(
        feature.prepare(first, feature.estimate_reference(first)), feature.prepare(sessions)[::2]
    )
    np.testing.assert_array_equal(
        feature.prepare(sessions, feature.estimate_reference(sessions)), feature._with(by="subject").prepare(sessions)
    )


def test_each_placing_of_the_sensors_keeps_its_own_source_filters():
    sensors = SIGNALS.placements[0]
    moved = replace(sensors, loc=sensors.loc * 1.01)
    signals = replace(SIGNALS, placements=[sensors, moved], placement_of_trial=np.arange(len(X)) % 2)
    feature = BUILT["source_power"]
    np.testing.assert_array_equal(
        feature.prepare(signals, feature.estimate_reference(signals)), feature.prepare(signals)
    )


def test_another_features_reference_is_refused():
    with pytest.raises(InputError, match="reference lacks"):
        Raw(whiten=True).prepare(SIGNALS, Aligned(LogVariance()).estimate_reference(SIGNALS))


class PeakToPeak(Feature):
    def measure(self, signals):
        return np.ptp(signals.data, axis=2)

    def describe(self, empty_signals):
        return column_table(places(empty_signals.layout.ch_names))


class MedianAligned(PeakToPeak):
    def align(self, values):
        return values - np.median(values, axis=0)


def test_a_subclass_with_only_measure_gets_a_reference():
    feature = Aligned(PeakToPeak())
    alone = feature.prepare(SIGNALS.take(np.array([3])), feature.estimate_reference(SIGNALS))
    np.testing.assert_allclose(alone[0], feature.prepare(SIGNALS)[3])


def test_a_subclass_with_its_own_align_still_aligns_trials_together():
    feature = Aligned(Ranked(MedianAligned(), 2))
    reference = feature.estimate_reference(SIGNALS)
    expected = np.ptp(X, axis=2) - np.median(np.ptp(X, axis=2), axis=0)
    np.testing.assert_array_equal(feature.prepare(SIGNALS), expected)
    np.testing.assert_array_equal(feature.prepare(SIGNALS, reference), expected)
    with pytest.raises(InputError, match=r"MedianAligned\.align"):
        feature.prepare(SIGNALS.take(np.array([3])), reference)


@pytest.mark.parametrize(("estimate", "values"), [(mean_and_deviation, X[:, 0]), (mean_and_covariance, X)])
def test_blending_trial_by_trial_gives_the_estimate_from_all(estimate, values):
    running = estimate(values[:3])
    for count in range(3, len(values)):
        running = blend(running, estimate(values[count : count + 1]), 1 / (count + 1))
    for key in running.keys() - {"kind"}:
        expected = estimate(values)[key]
        np.testing.assert_allclose(running[key], expected, atol=0.03 * (key == "covariance") * expected.max() + 1e-18)


def test_geometric_means_are_blended_along_the_geodesic():
    first, second = (X @ X.mT)[:2] * 1e10
    root = linalg.sqrtm(first)
    expected = root @ linalg.fractional_matrix_power(linalg.solve(root, linalg.solve(root, second).T), 0.3) @ root
    blended = blend(geometric_mean(first[None, None]), geometric_mean(second[None, None]), 0.3)
    np.testing.assert_allclose(blended["mean"][0], expected, atol=1e-8)


def test_features_declare_what_the_evaluation_asks():
    assert [each.scope for each in (Raw(), Aligned(Raw()), Raw(whiten=True), Aligned(CSP()), Ranked(Raw()))] == [
        "trial",
        "subject",
        "subject",
        "fitted",
        "fitted",
    ]
    assert Raw().estimate_reference(SIGNALS) is None and CSP().estimate_reference(SIGNALS) is None
    assert Joined({"a": Aligned(Raw(), "run"), "b": Aligned(CSP())}).alignment_units == {"run", "subject"}
    assert Joined({"a": Raw(), "b": CSP(), "c": LogVariance()}).values_per_row(SIGNALS) == 800 + 64 + 8
    assert Aligned(Aperiodic()).notes_on_band(8, 30) and not Aligned(Aperiodic()).notes_on_band(None, None)
