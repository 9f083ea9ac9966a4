"""The test against chance and its parts, on tables of predictions."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from neurofold.experiments.statistics.dependence import (
    block_design_effect,
    comes_in_blocks,
    independent_trials,
    without_split_blocks,
)
from neurofold.experiments.statistics.finding import finding_text
from neurofold.experiments.statistics.verdict import (
    NO_TEST,
    PERMUTATION_TEST,
    Verdict,
    guessing_variance,
    independent_pipelines,
    judge,
    shared_training_factor,
)

SHUFFLED = np.random.default_rng(0).permutation(np.arange(100) % 2)


def table(true, predicted, **columns):
    rows = np.arange(len(true))
    defaults = {"subject": "s", "trial": rows, "part": 0, "unit": rows, "fold": 0}
    return pd.DataFrame(defaults | {"true": true, "predicted": predicted} | columns)


def with_errors(true, n_wrong, seed=0):
    """As many of each class are wrong."""
    rng = np.random.default_rng(seed)
    wrong = [rng.choice(np.flatnonzero(true == code), n_wrong // 2, replace=False) for code in (0, 1)]
    return np.where(np.isin(np.arange(len(true)), wrong), 1 - true, true)


def verdict_of(*tables, p=np.nan, within_people=True, **options):
    summary = pd.DataFrame({"features": range(len(tables)), "decoder": "d", "p_value": p, "p_corrected": p})
    return judge(summary, {(number, "d"): own for number, own in enumerate(tables)}, within_people, **options)[0]


def test_the_variance_of_guessing_is_that_of_every_order():
    true = np.array(list("aaabbc"))
    scores = [balanced_accuracy_score(true, order) for order in set(permutations("aabbbc"))]
    assert guessing_variance(true, np.array(list("aabbbc"))) == pytest.approx(np.var(scores))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_cross_validation_widens_the_scores_on_noise_by_the_factor(n_classes):
    per_class = 30
    noise = np.random.default_rng(0).standard_normal((1500, 5, n_classes, per_class // 5, 40), np.float32)
    sums = noise.sum(axis=3)
    training = sums.sum(axis=1, keepdims=True) - sums
    guesses = (noise @ training.swapaxes(2, 3)[:, :, None]).argmax(axis=-1)
    scores = (guesses == np.arange(n_classes)[:, None]).mean(axis=(1, 2, 3))
    binomial = (n_classes - 1) / n_classes**3 / per_class
    assert scores.var() / binomial == pytest.approx(shared_training_factor(n_classes), rel=0.08)


def test_one_persons_p_is_the_normal_tail_of_the_widened_variance():
    verdict = verdict_of(table(SHUFFLED, with_errors(SHUFFLED, 40)))
    error = np.sqrt((1 + 2 / np.pi) * 0.25 / 99)
    assert verdict.p == pytest.approx(stats.norm.sf(0.1 / error), rel=1e-3)
    assert verdict.interval == pytest.approx(stats.norm.interval(0.95, 0.6, error), rel=1e-3)


def people(*n_wrong):
    tables = [table(SHUFFLED, with_errors(SHUFFLED, count), subject=number) for number, count in enumerate(n_wrong)]
    return pd.concat(tables, ignore_index=True)


def test_people_who_agree_by_luck_prove_nothing_and_people_who_differ_widen_the_test():
    assert not verdict_of(people(48, 48, 48)).above_chance
    assert verdict_of(people(34, 34, 34)).above_chance
    differing = verdict_of(people(0, 50, 52))
    assert differing.p == pytest.approx(stats.ttest_1samp([1, 0.5, 0.48], 0.5).pvalue / 2, abs=0.02)
    assert verdict_of(people(0, 50, 52), within_people=False).p > differing.p


def test_copies_of_a_pipeline_count_once_and_unrelated_ones_in_full():
    columns = np.random.default_rng(0).standard_normal((2000, 10))
    assert independent_pipelines(columns) == pytest.approx(10, rel=0.1)
    assert independent_pipelines(columns[:, [0, 0, 0, 1, 1]]) == pytest.approx(2, rel=0.1)
    winner = table(SHUFFLED, with_errors(SHUFFLED, 36))
    rivals = [table(SHUFFLED, with_errors(SHUFFLED, 50, seed)) for seed in range(1, 10)]
    alone = verdict_of(winner)
    chosen = verdict_of(winner, *rivals)
    assert alone.above_chance and not chosen.above_chance
    assert chosen.p == pytest.approx(1 - (1 - alone.p) ** 10, rel=0.15)
    assert chosen.interval[0] < 0.5 < alone.interval[0]


def test_segments_that_agree_count_as_their_stretch():
    whole = table(SHUFFLED, with_errors(SHUFFLED, 40))
    segments = whole.loc[whole.index.repeat(5)].assign(trial=range(500))
    assert independent_trials(segments) == pytest.approx(100)
    assert verdict_of(segments).p == pytest.approx(verdict_of(whole).p, rel=0.05)


def test_blocks_are_told_from_shuffled_orders():
    rng = np.random.default_rng(0)
    orders = [rng.permutation(np.arange(60) < count) for count in (6, 30) * 50]
    assert sum(comes_in_blocks(table(order, order)) for order in orders) <= 2
    assert comes_in_blocks(table(np.arange(60) // 5 % 2, 0))


def test_few_blocks_prove_nothing_and_many_do():
    few = np.arange(200) // 50 % 2
    many = np.arange(200) // 10 % 2
    assert not verdict_of(table(few, few)).above_chance
    assert "4 blocks" in verdict_of(table(few, few)).remark
    assert verdict_of(table(many, many)).above_chance


def test_two_recordings_of_each_person_count_as_one_sign():
    true = np.arange(40) // 20
    for n_people in (4, 6):
        cohort = pd.concat([table(true, true, subject=number, part=true) for number in range(n_people)])
        assert verdict_of(cohort, within_people=False).above_chance == (0.5**n_people <= 0.05)


def test_the_design_effect_of_blocks_allows_for_neighbours():
    blocks = np.repeat(np.arange(100), 10)
    assert block_design_effect(np.resize([1.0, 1, -1, -1], 100)[blocks], blocks) == pytest.approx(10, rel=0.03)
    assert block_design_effect(np.resize([1.0, -1], 100)[blocks], blocks) == 1


def test_blocks_that_folds_split_are_left_out_of_the_test():
    rows = np.arange(200)
    true = rows // 10 % 2
    folds = np.where(rows < 100, rows % 2, 2)
    right_where_split = table(true, np.where(rows < 100, true, rows % 2), fold=folds)
    assert without_split_blocks(right_where_split)["trial"].tolist() == list(range(100, 200))
    verdict = verdict_of(right_where_split)
    assert not verdict.above_chance and "other 100 of 200 trials. They score 0.50" in verdict.remark
    assert verdict_of(table(true, true, fold=rows % 2)).test == NO_TEST


def test_permutations_decide_unless_they_are_too_few_or_break_blocks():
    clear = table(SHUFFLED, SHUFFLED)
    assert verdict_of(clear, p=0.2).test == PERMUTATION_TEST
    assert not verdict_of(clear, p=0.2).above_chance
    few = verdict_of(clear, p=0.2, smallest_p=0.2)
    assert few.above_chance and "too few" in few.remark
    assert "failed" in verdict_of(clear, clear, p=[0.01, np.nan]).remark
    true = np.arange(100) // 50
    blocked = verdict_of(table(true, true), p=0.001)
    assert not blocked.above_chance and "break up the blocks" in blocked.remark
    assert verdict_of(table(true, true, part=true), p=0.03).test == PERMUTATION_TEST


def ranking(*scores, tied=False):
    own = pd.DataFrame({"features": "f", "decoder": "d", "balanced_accuracy": scores, "n_subjects": 6, "chance": 0.5})
    return own.assign(ci_low=np.subtract(scores, 0.05), ci_high=np.add(scores, 0.05), ties_with_best=tied)


def test_the_finding_quotes_no_interval_that_contradicts_its_test():
    text = finding_text(ranking(0.58, 0.5), Verdict(PERMUTATION_TEST, 0.57, (0.45, 0.71)))
    assert "0.45 to 0.71" in text and "The interval includes chance." in text and "p = 0.57" in text
    assert "interval" not in finding_text(ranking(0.58), Verdict(PERMUTATION_TEST, 0.2, (0.51, 0.65)))
    assert "0.53 to 0.63" in finding_text(ranking(0.58), Verdict(PERMUTATION_TEST, 0.01, (0.51, 0.65)))
    below = finding_text(ranking(0.2), Verdict(PERMUTATION_TEST, 1, (0.1, 0.3)))
    assert "no better than chance" in below and "includes chance" not in below and "lies below chance" in below


def test_people_who_lack_a_class_do_not_narrow_the_interval():
    true = [SHUFFLED] * 3 + [np.zeros(100, int)] * 5
    trials = pd.concat([table(own, np.zeros(100, int), subject=str(number)) for number, own in enumerate(true)])
    plain = stats.ttest_1samp([0.5] * 3 + [1.0] * 5, 0).confidence_interval()
    verdict = verdict_of(trials)
    assert not verdict.above_chance and verdict.interval[0] == pytest.approx(plain.low)


def test_the_finding_calls_a_pipeline_the_best_only_after_a_test():
    verdict = Verdict(PERMUTATION_TEST, 0.01, (0.7, 0.9))
    assert "the best of 2" in finding_text(ranking(0.8, 0.5), verdict)
    assert "the highest-scoring of 2" in finding_text(ranking(0.8, 0.79, tied=True), verdict)
    assert "the highest-scoring of 2" in finding_text(ranking(0.55, 0.3), Verdict(PERMUTATION_TEST, 0.3, (0.4, 0.7)))
    assert "one of 2 that share" in finding_text(ranking(0.8, 0.8, tied=True), verdict)
