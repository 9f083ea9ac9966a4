"""xDAWN against pyRiemann, a planted response and a null."""

import numpy as np
import pytest
from cohorts import SFREQ, in_memory, scored
from pyriemann.estimation import XdawnCovariances
from pyriemann.spatialfilters import Xdawn as ReferenceXdawn
from pyriemann.tangentspace import TangentSpace as ReferenceTangentSpace

from neurofold.data import InputError
from neurofold.features import Aligned, Xdawn

PATTERN = np.array([0.2, 0.2, 1, 0, 0, 0.3, 0.3, 0.8])


def oddball(n_trials=120, effect=1.0, seed=0, n_classes=2):
    """Mixed noise. Each class but the first, which has most of the trials, has a bump of its own latency."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.where(np.arange(n_trials) % 6 < n_classes, np.arange(n_trials) % 6, 0))
    mixing = np.eye(8) + 0.3 * np.random.default_rng(0).standard_normal((8, 8))
    X = mixing @ rng.standard_normal((n_trials, 8, 60)) + rng.standard_normal((n_trials, 8, 1)) * 0.3
    bumps = np.exp(-(((np.arange(60) - 10 - 15 * y[:, None]) / 5) ** 2)) * (y > 0)[:, None]
    return 1e-5 * (X + effect * PATTERN[:, None] * bumps[:, None]), y


@pytest.mark.parametrize("n_classes", [2, 3])
def test_filters_equal_pyriemanns_up_to_sign(n_classes):
    X, y = oddball(300, n_classes=n_classes)
    theirs = ReferenceXdawn(2).fit(X, y)
    ours = Xdawn(2, form="filters", bin_seconds=0.05, sfreq=SFREQ).fit(X, y)
    signs = np.sign((ours.steps_[0].filters_ * theirs.filters_).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(ours.steps_[0].filters_, signs * theirs.filters_, atol=1e-5)
    np.testing.assert_allclose(ours.steps_[0].patterns_, signs * theirs.patterns_, atol=1e-5)
    new, _ = oddball(10, seed=1)
    binned = (signs * theirs.transform(new)).reshape(10, -1, 5).mean(axis=2)
    np.testing.assert_allclose(ours.transform(new), binned, atol=1e-9)
    assert ours.get_feature_names_out()[13] == "xDAWN2 0.05 to 0.1 s"


def test_tangent_vectors_equal_pyriemanns_up_to_sign():
    X, y = oddball()
    new, _ = oddball(10, seed=1)
    covariances = XdawnCovariances(2, estimator="oas").fit(X, y)
    theirs = ReferenceTangentSpace().fit(covariances.transform(X)).transform(covariances.transform(new))
    ours = Xdawn(2).fit(X, y).transform(new)
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=1e-3)
    np.testing.assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-3)


def test_an_average_reference_works_and_no_shrinkage_is_refused_by_cause():
    X, y = oddball(effect=3)
    X = (X - X.mean(axis=1, keepdims=True)).astype(np.float32)
    pattern = Xdawn().fit(X, y).steps_[0].patterns_[4]
    assert np.corrcoef(pattern, PATTERN)[0, 1] > 0.8
    assert np.isfinite(Aligned(Xdawn()).fit_transform(X, y)).all()
    with pytest.raises(InputError, match="Set `shrinkage`"):
        Xdawn(shrinkage=0).fit(X, y)


def test_alignment_undoes_a_persons_gain_and_is_hardly_moved_by_an_artefact():
    X, _ = oddball()
    spoilt = 7 * X
    spoilt[0, 3] *= 100
    aligned = Xdawn().align(X)
    assert np.abs(Xdawn().align(spoilt) - aligned)[1:].std() < 0.05 * aligned.std()


@pytest.mark.parametrize(("effect", "low", "high"), [(1.5, 0.85, 1), (0, 0.38, 0.62)], ids=["planted", "null"])
@pytest.mark.slow
def test_a_rare_response_is_found_in_new_people_and_noise_is_not(effect, low, high):
    X, y = oddball(360, effect)
    features = {
        "covariances": {"type": "xdawn", "n_components": 1, "align": "subject"},
        "filters": {"type": "xdawn", "n_components": 1, "form": "filters", "whiten": True},
    }
    recordings = in_memory(X, np.array(["common", "rare"])[y], np.repeat(["a", "b", "c"], 120))
    summary = scored({"features": features, "decoders": ["lda", "mdm"]}, recordings).summary
    assert len(summary) == 3
    assert summary["roc_auc"].between(low, high).all()
