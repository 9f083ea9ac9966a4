import numpy as np
import pytest

from neurofold.experiments.statistics.intervals import effective_trials, exceeds_chance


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


def test_two_people_exceed_chance_if_each_does():
    assert exceeds_chance([1.0, 0.8], 80, 0.5)
    assert not exceeds_chance([1.0, 0.55], 80, 0.5)
    assert not exceeds_chance([0.52, 0.52, 0.52], 120, 0.5)
