"""Tests between pipelines, and the effects of features and decoders."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurofold.experiments.statistics.answers import effect_sentences, reach_sentences
from neurofold.experiments.statistics.effects import effects
from neurofold.experiments.statistics.paired import holm
from neurofold.experiments.statistics.power import detectable_difference, people_needed
from neurofold.experiments.statistics.ranking import AGAINST_BEST, critical_difference, rank
from neurofold.experiments.statistics.sign_flips import SignFlips

FEATURES = {"good": 0.1, "fair": 0.0, "poor": -0.1}
DECODERS = {"svm": 0.0, "gp": 0.0, "weak": -0.15}


def grid(seed=0, features=FEATURES, decoders=DECODERS, n_people=12):
    rng = np.random.default_rng(seed)
    columns = pd.MultiIndex.from_product([features, decoders], names=["features", "decoder"])
    means = [0.7 + features[first] + decoders[second] for first, second in columns]
    return pd.DataFrame(
        rng.normal(means, 0.02, (n_people, len(columns))) + rng.normal(0, 0.1, (n_people, 1)), None, columns
    )


def test_the_step_down_is_scipys_exact_test_of_the_largest_remaining_t():
    differences = np.random.default_rng(0).standard_normal((8, 4)) + [1.5, 0.2, 1, 0]
    falling = np.argsort(-np.abs(stats.ttest_1samp(differences, 0).statistic))

    def p_of(columns):
        def largest_t(signs):
            own = np.sign(signs)[:, None] * differences[:, columns]
            return np.abs(own.mean(axis=0) / own.std(axis=0)).max()

        test = stats.permutation_test([np.ones(8)], largest_t, permutation_type="samples", alternative="greater")
        return test.pvalue

    expected = np.maximum.accumulate([p_of(falling[step:]) for step in range(4)])
    np.testing.assert_allclose(SignFlips.of(differences).step_down()[falling], expected)


def test_correlated_rivals_are_separated_where_holm_cannot():
    rng = np.random.default_rng(1)
    scores = pd.DataFrame(0.6 + rng.normal(0, 0.003, (12, 16)))
    scores[0] += stats.norm.ppf(np.linspace(0.05, 0.95, 12), 0.04, 0.048)
    ranking = rank(scores)
    assert (holm(ranking.comparisons["p_sign_flip"][:15]) > 0.05).all()
    assert not ranking.columns["ties_with_best"][1:].any()
    np.testing.assert_array_equal(ranking.columns["p_against_best"][1:], ranking.comparisons["p_corrected"][:15])


def test_a_full_grid_gives_plain_means_and_finds_what_was_planted():
    scores = grid()
    table = effects(scores).set_index("level")
    np.testing.assert_allclose(table.loc[list(FEATURES), "mean"], [scores[name].mean(axis=None) for name in FEATURES])
    assert table.loc[[*FEATURES, *DECODERS], "ties_with_best"].tolist() == [True, False, False, True, True, False]
    feature, decoder, interaction = effect_sentences(effects(scores), scores)
    assert feature.startswith("The best feature is good") and "cannot be told from" in decoder
    assert interaction.startswith("Nothing shows")


def test_a_feature_gains_nothing_by_missing_the_weak_decoder_and_a_lone_pipeline_is_not_compared():
    scores = grid(features={"whole": 0.0, "holed": 0.0}).drop(columns=[("holed", "weak")])
    scores["raw", "net"] = 0.99
    table = effects(scores).set_index("level")
    assert table.loc["holed", "mean"] == pytest.approx(table.loc["whole", "mean"], abs=0.015)
    assert table.loc[["raw", "net"], "p_value"].isna().all() and "shares no decoder" in table.loc["raw", "note"]


def test_an_interaction_is_found_and_named():
    scores = grid()
    scores["fair", "svm"] -= 0.1
    assert "fair + svm scores 0.04 below" in effect_sentences(effects(scores), scores)[-1]


def test_equal_levels_are_seldom_told_apart():
    flat = dict.fromkeys("abc", 0.0)
    tables = [effects(grid(seed, flat, flat, 8)).query("factor == 'features'") for seed in range(100)]
    limit = stats.binom.ppf(0.99, 100, 0.05)
    assert sum(not each["ties_with_best"].all() for each in tables) <= limit
    assert sum(each["p_interaction"].iloc[0] < 0.05 for each in tables) <= limit


@pytest.mark.parametrize("n_people", [10, 40])
def test_the_detectable_difference_has_the_power_of_the_noncentral_t(n_people):
    difference = detectable_difference(0.1, n_people, 0.01)
    power = stats.nct.sf(stats.t.ppf(0.995, n_people - 1), n_people - 1, difference / 0.1 * np.sqrt(n_people))
    assert power == pytest.approx(0.8, abs=0.02)
    assert people_needed(difference * 1.001, 0.1, 0.01) == n_people


def test_a_tie_comes_with_what_the_study_could_have_shown():
    scores = grid(features={"a": 0.0}, decoders={"x": 0.002, "y": 0.0}).droplevel(0, axis=1)
    (sentence,) = reach_sentences(rank(scores).comparisons)
    assert "With 12 people" in sentence and "people." in sentence


def test_the_detectable_lead_is_that_of_the_rival_who_is_named():
    rivals = {"second": ["near", "far"], "difference": [0.01, 0.04], "detectable_difference": [0.025, 0.063]}
    comparisons = pd.DataFrame(rivals).assign(family=AGAINST_BEST, p_corrected=0.1, people_needed=11, n_subjects=6)
    (sentence,) = reach_sentences(comparisons)
    assert "a lead of 0.063 over a typical rival, far. To detect the observed lead of 0.04" in sentence


def test_the_critical_difference_is_the_published_one():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)  # the example of Demšar (2006)
