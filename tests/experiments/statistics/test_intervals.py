import numpy as np
import pytest
from scipy import stats

from neurofold.experiments.statistics.intervals import effective_trials, score_interval, wilson_interval


def test_equal_classes_count_in_full_and_a_rare_class_sets_the_limit():
    assert effective_trials(list("abc") * 20, np.repeat(["s", "t"], 30)) == pytest.approx(60)
    assert effective_trials(["target"] * 30 + ["other"] * 270) == pytest.approx(108)


def test_effective_trials_give_the_variance_of_guessing():
    sizes = {"s": (5, 45), "t": (20, 20), "u": (8, 100)}
    labels = np.concatenate([np.repeat(["a", "b"], own) for own in sizes.values()])
    subjects = np.repeat(list(sizes), [sum(own) for own in sizes.values()])
    counts = np.ravel(list(sizes.values()))
    guessed = (np.random.default_rng(0).binomial(counts, 0.5, (20_000, 6)) / counts).mean(axis=1)
    assert 0.25 / effective_trials(labels, subjects) == pytest.approx(guessed.var(), rel=0.03)


@pytest.mark.parametrize("n_right", [0, 7, 20])
def test_wilsons_interval_agrees_with_scipy(n_right):
    theirs = stats.binomtest(n_right, 20).proportion_ci(method="wilson")
    assert wilson_interval(n_right / 20, 20) == pytest.approx(theirs)


def test_people_with_equal_scores_still_get_an_interval():
    assert score_interval([1.0, 1.0, 1.0], 12)[1] < 0.8
