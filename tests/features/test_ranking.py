import numpy as np
import pytest
from cohorts import in_memory, scored, top_score, trials

from neurofold.data import from_arrays
from neurofold.features.ranking import RankStep, greedy_search

RNG = np.random.default_rng(0)
INSIDE = np.arange(120) % 3 == 0


def squared_distance(X):
    pooled = sum((rows.sum() - 1) * np.atleast_2d(np.cov(X[rows].T)) for rows in (INSIDE, ~INSIDE)) / (len(X) - 2)
    difference = X[INSIDE].mean(axis=0) - X[~INSIDE].mean(axis=0)
    return difference @ np.linalg.solve(pooled, difference)


def test_it_is_the_direct_search():
    X, direct = RNG.standard_normal((120, 40)) @ RNG.standard_normal((40, 40)) + INSIDE[:, None], []
    for _ in range(8):
        direct.append(max(set(range(40)) - set(direct), key=lambda column: squared_distance(X[:, [*direct, column]])))
    chosen, gains = greedy_search(1e-12 * X, INSIDE, 8)
    assert chosen == direct and sum(gains) == pytest.approx(squared_distance(X[:, direct]))


def test_a_pair_that_is_useful_only_together_is_found_and_copies_are_skipped():
    shared, X = RNG.standard_normal(120), RNG.standard_normal((120, 30))
    X[:, 4], X[:, 9], X[:, 20] = shared + 1.2 * INSIDE, shared + 0.1 * X[:, 9], 1.0
    X[:, 5] = 2 * X[:, 4]
    chosen, _ = greedy_search(X, INSIDE, 30)
    assert chosen[0] in (4, 5) and chosen[1] == 9 and len(chosen) == 28


def test_lists_of_several_classes_are_joined_and_validation_finds_few():
    codes = np.arange(240) % 3
    X = RNG.standard_normal((240, 50)) + 4 * np.eye(3, 50)[codes]
    assert sorted(RankStep(1, 1, None).fit(X, codes).chosen_) == [0, 1, 2]
    assert RankStep("auto", 12, None).fit(X, codes, np.arange(240) // 60).n_features_ <= 4


@pytest.mark.slow
def test_5000_noise_features_stay_at_chance():
    recordings = from_arrays(RNG.standard_normal((300, 50, 100)), np.arange(300) % 2, np.arange(300) // 50, 100.0)
    results = scored(
        {"features": {"raw": {"rank": {"method": "mahalanobis", "n_features": 13}}}, "decoders": ["mahalanobis"]},
        recordings,
    )
    assert abs(top_score(results) - 0.5) < 0.07


@pytest.mark.slow
def test_chosen_features_are_traced_with_their_curve():
    document = {
        "features": {"time_frequency": {"rank": {"n_features": 4}}},
        "decoders": ["mahalanobis"],
        "evaluation": {"controls": False},
    }
    results = scored(document, in_memory(*trials(frequency=22)), checked=True)
    first = results.ranking.iloc[0]
    assert (
        first["place"] in ("C3", "C4")
        and first["band"] == "20-24 Hz"
        and first["time"].endswith(" s")
        and first["gain"] > 1
    )
    assert results.curves["x"].tolist() == [1, 2, 3, 4] and results.curves["balanced_accuracy"].iloc[
        -1
    ] == pytest.approx(top_score(results))


def test_shrinkage_finds_more_true_columns_among_thousands():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((120, 3000)) + 0.8 * INSIDE[:, None] * (np.arange(3000) < 40)
    codes = INSIDE.astype(int)
    plain, shrunk = (np.sum(np.array(RankStep(30, 30, None, each).fit(X, codes).chosen_) < 40) for each in (0.0, 0.9))
    assert shrunk >= 18 and shrunk > 1.4 * plain
