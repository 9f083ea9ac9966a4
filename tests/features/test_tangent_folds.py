import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace

from neurofold.features.riemann import sample_covariances
from neurofold.features.tangent_folds import TOLERANCE, TangentFolds


def cohort(n_people, unlike=0.15):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((12, 12)) @ (np.eye(12) + unlike * rng.standard_normal((n_people, 12, 12)))
    trials = mixing.repeat(10, axis=0) @ rng.standard_normal((10 * n_people, 12, 80))
    return 1e-11 * sample_covariances(trials)[:, None]


def error(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


COVARIANCES = cohort(30)
TEST = np.arange(10)


@pytest.mark.parametrize("train", [np.arange(10, 300), np.r_[10:300, 10:20]], ids=["plain", "repeated rows"])
def test_a_fold_is_pyriemanns(train):
    ours = TangentFolds(COVARIANCES).split(COVARIANCES, train, TEST)
    plain = TangentSpace().fit(COVARIANCES[train, 0])
    for vectors, rows in zip(ours, (train, TEST), strict=True):
        assert error(vectors, plain.transform(COVARIANCES[rows, 0])) < TOLERANCE
    assert error(TangentSpace().fit(COVARIANCES[:, 0]).transform(COVARIANCES[TEST, 0]), ours[1]) > 10 * TOLERANCE


@pytest.mark.parametrize(
    "gains", [np.full(12, 1000.0), np.linspace(0.95, 1.05, 12)], ids=["all channels", "each channel"]
)
def test_the_held_out_person_does_not_reach_the_training_rows(gains):
    train = np.arange(10, 300)
    changed = COVARIANCES.copy()
    changed[TEST] *= np.outer(gains, gains)
    before, after = (TangentFolds(each).split(each, train, TEST)[0] for each in (COVARIANCES, changed))
    assert error(after, before) < TOLERANCE


def test_a_fold_that_lies_too_far_off_is_left_to_the_plain_fit():
    covariances = cohort(3, unlike=2.0)
    assert TangentFolds(covariances).split(covariances, np.arange(10, 30), TEST) is None
