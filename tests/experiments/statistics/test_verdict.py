"""The test against chance and its parts, on tables of predictions."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from neurofold.experiments.statistics.accuracy_test import judge_trials
from neurofold.experiments.statistics.dependence import comes_in_blocks, independent_trials, with_units
from neurofold.experiments.statistics.finding import below_chance_cautions, finding_text
from neurofold.experiments.statistics.guessing import Answers, leads_over_guessing, shared_training_factor
from neurofold.experiments.statistics.verdict import (
    NO_TEST,
    PERMUTATION_TEST,
    Verdict,
    independent_pipelines,
    with_permutations,
)

SHUFFLED = np.random.default_rng(0).permutation(np.arange(100) % 2)


def table(true, predicted, **columns):
    rows = np.arange(len(true))
    defaults = {"subject": "s", "trial": rows, "session": 0, "part": 0, "unit": rows, "fold": 0}
    return pd.DataFrame(defaults | {"true": true, "predicted": predicted} | columns)


def with_errors(true, n_wrong, seed=0):
    """As many of each class are wrong."""
    rng = np.random.default_rng(seed)
    wrong = [rng.choice(np.flatnonzero(true == code), n_wrong // 2, replace=False) for code in (0, 1)]
    return np.where(np.isin(np.arange(len(true)), wrong), 1 - true, true)


def verdict_of(*tables, p=np.nan, within_people=True, **options):
    summary = pd.DataFrame({"features": range(len(tables)), "decoder": "d", "p_value": p, "p_corrected": p})
    return with_permutations(judge_trials(list(tables), within_people), summary, **options)[0]


def test_guessing_has_the_mean_and_variance_of_every_order_within_each_recording():
    true = np.array(list("aaab" + "abbcc"))
    answers = ["aabb", "bbbca"]
    trials = with_units(table(true, list("".join(answers)), part=[0] * 4 + [1] * 5))
    orders = product(*(set(permutations(own)) for own in answers))
    scores = [balanced_accuracy_score(true, [*first, *second]) for first, second in orders]
    lead, variance = leads_over_guessing(Answers.of_predictions(trials))[["lead", "variance"]].sum()
    assert lead == pytest.approx(balanced_accuracy_score(true, trials["predicted"]) - np.mean(scores))
    assert variance == pytest.approx(np.var(scores))


def test_a_unit_is_the_largest_whole_of_one_class():
    trials = table(list("ababaabbcccc"), 0, session=[0] * 8 + [1] * 4, part=np.repeat(range(5), [4, 2, 2, 2, 2]))
    units = with_units(trials)
    assert units["exchanged"].tolist() == [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6]
    assert units["stratum"].tolist() == [0] * 4 + [1] * 4 + [2] * 4


def test_knowing_the_recording_is_not_knowing_the_class():
    part = np.arange(200) // 100
    true = np.where(np.random.default_rng(0).random(200) < 0.8, part, 1 - part)
    verdict = verdict_of(table(true, part, part=part))
    assert verdict.score > 0.7 and not verdict.above_chance and "different mixes" in verdict.remark
    assert verdict_of(table(true, true, part=part)).above_chance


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
    assert [abs(0.6 - limit) / np.sqrt(4 * limit * (1 - limit)) for limit in verdict.interval] == pytest.approx(
        [1.96 * error] * 2, rel=1e-3
    )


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
    assert sum(comes_in_blocks(with_units(table(order, order))) for order in orders) <= 2
    assert comes_in_blocks(with_units(table(np.arange(60) // 5 % 2, 0)))


def test_few_blocks_prove_nothing_and_many_do():
    few = np.arange(200) // 50 % 2
    many = np.arange(200) // 10 % 2
    assert not verdict_of(table(few, few)).above_chance
    assert "only 6 ways" in verdict_of(table(few, few)).remark
    assert verdict_of(table(many, many)).above_chance
    assert "20 blocks" in verdict_of(table(many, many)).remark


def test_two_recordings_of_each_person_count_as_one_sign():
    true = np.arange(40) // 20
    for n_people in (4, 6):
        cohort = pd.concat(
            [table(true, true, subject=number, part=true) for number in range(n_people)], ignore_index=True
        )
        assert verdict_of(cohort, within_people=False).above_chance == (0.5**n_people <= 0.05)


def test_blocks_that_folds_split_are_left_out_of_the_test():
    rows = np.arange(200)
    true = rows // 10 % 2
    folds = np.where(rows < 100, rows % 2, 2)
    right_where_split = table(true, np.where(rows < 100, true, rows % 2), fold=folds)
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
    true = np.arange(100) // 10 % 2
    blocked = verdict_of(table(true, np.arange(100) % 2), p=0.001)
    assert not blocked.above_chance and "break up the blocks" in blocked.remark
    assert verdict_of(table(true, true, part=np.arange(100) // 10), p=0.03).test == PERMUTATION_TEST


def ranking(*scores, tied=False):
    own = pd.DataFrame({"features": "f", "decoder": "d", "balanced_accuracy": scores, "n_subjects": 6, "chance": 0.5})
    return own.assign(ci_low=np.subtract(scores, 0.05), ci_high=np.add(scores, 0.05), ties_with_best=tied)


def test_the_finding_quotes_the_tables_interval_unless_it_contradicts_the_test():
    text = finding_text(ranking(0.53, 0.5), Verdict(PERMUTATION_TEST, 0.57, (0.48, 0.58)))
    assert "0.48 to 0.58" in text and "The interval includes chance." in text and "p = 0.57" in text
    assert "interval" not in finding_text(ranking(0.58), Verdict(PERMUTATION_TEST, 0.2, (0.53, 0.63)))
    assert "0.53 to 0.63" in finding_text(ranking(0.58), Verdict(PERMUTATION_TEST, 0.01, (0.53, 0.63)))
    close = finding_text(ranking(0.54), Verdict(PERMUTATION_TEST, 0.04, (0.49, 0.59)))
    assert "is above chance" in close and "close call: the two-sided 95% interval, 0.49 to 0.59, includes" in close
    below = finding_text(ranking(0.2), Verdict(PERMUTATION_TEST, 1, (0.15, 0.25)))
    assert "no better than chance" in below and "includes chance" not in below


def test_only_an_interval_below_chance_is_a_caution():
    assert "0.18 (0.13 to 0.23)" in below_chance_cautions(ranking(0.7, 0.18), "twins")[0]
    assert not below_chance_cautions(ranking(0.47), "twins")


def test_chance_follows_from_what_the_decoder_answers():
    four_answers = np.arange(100) % 4
    assert verdict_of(table(SHUFFLED, four_answers)).chance == pytest.approx(0.25)
    assert verdict_of(table(SHUFFLED, four_answers % 2)).chance == pytest.approx(0.5)


def test_the_finding_calls_a_pipeline_the_best_only_after_a_test():
    verdict = Verdict(PERMUTATION_TEST, 0.01, (0.7, 0.9))
    assert "the best of 2" in finding_text(ranking(0.8, 0.5), verdict)
    assert "the highest-scoring of 2" in finding_text(ranking(0.8, 0.79, tied=True), verdict)
    assert "the highest-scoring of 2" in finding_text(ranking(0.55, 0.3), Verdict(PERMUTATION_TEST, 0.3, (0.4, 0.7)))
    assert "one of 2 that share" in finding_text(ranking(0.8, 0.8, tied=True), verdict)
