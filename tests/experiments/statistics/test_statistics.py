import numpy as np
import pandas as pd
import pytest
from cohorts import SIMPLE, in_memory, make_raw, scored, trials
from mne.stats import permutation_t_test
from scipy import stats
from sklearn import metrics

from neurofold.data import from_mne
from neurofold.decoders import LDA
from neurofold.experiments.evaluation.fitted_pipeline import Training
from neurofold.experiments.evaluation.fitting import Fit
from neurofold.experiments.evaluation.problem import Problem
from neurofold.experiments.evaluation.refitting import refit_fold
from neurofold.experiments.evaluation.splits.across_people import holding_out
from neurofold.experiments.folds import FoldSet
from neurofold.experiments.statistics.intervals import adjusted_wald, mean_interval
from neurofold.experiments.statistics.metrics import balanced_accuracies, bits_per_trial, person_scores
from neurofold.experiments.statistics.paired import holm, paired_tests
from neurofold.experiments.statistics.permutation import max_t_test, permutation_p
from neurofold.experiments.statistics.ranking import STEP_DOWN, rank
from neurofold.experiments.tasks.trial_classes import TrialClasses
from neurofold.features import Raw


@pytest.mark.parametrize("classes", ["ab", "abc"])
def test_scores_agree_with_scikit_learn(classes):
    rng, classes = np.random.default_rng(0), list(classes)
    true, chances = rng.choice(classes, 60), rng.dirichlet(np.ones(len(classes)), 20).repeat(3, axis=0)
    predicted = np.array(classes)[chances.argmax(axis=1)]
    table = pd.DataFrame(chances, columns=[f"score_{name}" for name in classes]).assign(
        features="f", decoder="d", subject="s", true=true, predicted=predicted
    )
    row = person_scores(table, classes).iloc[0]
    auc = metrics.roc_auc_score(true, chances[:, 1] if len(classes) == 2 else chances, multi_class="ovr")
    expected = [
        metrics.accuracy_score(true, predicted),
        metrics.balanced_accuracy_score(true, predicted),
        metrics.cohen_kappa_score(true, predicted),
        auc,
    ]
    assert row[["accuracy", "balanced_accuracy", "kappa", "roc_auc"]].tolist() == pytest.approx(expected)
    assert [bits_per_trial(*each) for each in ((1, 4), (0.2, 4), (0.9, 2))] == pytest.approx([2, 0, 0.531], abs=1e-3)


def test_edelmans_chance_interval():
    assert np.round(100 * np.array(adjusted_wald(0.25, 128)), 1).tolist() == [25.8, 7.5]


def test_amos_paired_tests(real):
    table = pd.read_csv(real / "amo2017_table4.csv")
    right, left = ([table[name] for name in table if side in name.lower()] for side in ("right", "left"))
    found = [paired_tests(right[first], right[second])["p_t"] for first, second in ((0, 1), (0, 2), (1, 2))]
    assert found == pytest.approx([0.0225, 0.0212, 0.0195], abs=1e-4)
    tests = paired_tests(left[0], left[1])
    assert tests["p_t"] == pytest.approx(0.022, abs=5e-4) and tests["p_wilcoxon"] == pytest.approx(0.0016, abs=1e-4)


@pytest.mark.parametrize("count", [8, 20])
def test_paired_tests_agree_with_scipy(count):
    first, second = np.random.default_rng(count).integers(0, 9, (2, count)) + [[1], [0]]
    ours, t = paired_tests(first / 7, second / 7), stats.ttest_rel(first, second)
    flips = stats.permutation_test((first - second,), np.mean, permutation_type="samples", rng=0).pvalue
    assert [ours["p_t"], ours["p_wilcoxon"], 7 * ours["ci_low"]] == pytest.approx(
        [t.pvalue, stats.wilcoxon((first - second)[first != second]).pvalue, t.confidence_interval().low]
    )
    assert ours["p_sign_flip"] == pytest.approx(flips, abs=0.02) and ours["cohen_dz"] == pytest.approx(
        t.statistic / count**0.5
    )
    assert mean_interval(first)[1:] == pytest.approx(stats.ttest_1samp(first, 0).confidence_interval())


def test_holm_and_the_permutation_formula():
    np.testing.assert_allclose(holm([0.01, 0.04, np.nan, 0.03, 0.005]), [0.03, 0.06, np.nan, 0.06, 0.02])
    assert permutation_p(0.1 + 0.2, np.array([0.1, 0.3, 0.5])) == 3 / 4


@pytest.mark.parametrize(
    ("n_people", "n_pipelines", "test"),
    [(5, 2, "paired t"), (6, 2, STEP_DOWN), (8, 7, STEP_DOWN), (8, 8, STEP_DOWN), (20, 8, STEP_DOWN)],
)
def test_a_large_lead_is_told_from_the_rest_however_few_the_people(n_people, n_pipelines, test):
    scores = pd.DataFrame(np.random.default_rng(0).normal(0.6, 0.03, (n_people, n_pipelines)))
    scores[0] += 0.3
    verdict = rank(scores).columns
    assert verdict["test_against_best"] == test
    assert verdict["ties_with_best"].tolist() == [True] + [False] * (n_pipelines - 1)


@pytest.mark.parametrize("correct", [[[31, 30], [26, 25]], [[40, 20]]])
def test_one_person_or_two_with_the_same_lead_of_a_trial_prove_nothing(correct):
    assert rank(pd.DataFrame(correct) / 45).columns["ties_with_best"].all()


@pytest.mark.slow
def test_among_equal_pipelines_and_few_people_one_is_seldom_ruled_out():
    ruled_out = 0
    for seed in range(200):
        scores = pd.DataFrame(np.random.default_rng(seed).binomial(45, 0.6, (5, 3)) / 45)
        order = scores.mean().sort_values(ascending=False).index
        ruled_out += not rank(scores[order]).columns["ties_with_best"][order.get_loc(0)]
    assert ruled_out <= stats.binom.ppf(0.975, 200, 0.05)


def test_max_t_agrees_with_mne():
    maps = np.random.default_rng(0).standard_normal((16, 40)) + np.linspace(0, 1.5, 40)
    (t, p), theirs = max_t_test(maps, 4000), permutation_t_test(maps, 4000, seed=0)
    np.testing.assert_allclose(t, theirs[0])
    np.testing.assert_allclose(p, theirs[1], atol=0.04)


@pytest.mark.parametrize("one_label_per_recording", [False, True])
@pytest.mark.slow
def test_null_data_are_significant_no_more_often_than_they_should_be(one_label_per_recording):
    """Every recording has an offset of its own, which a shuffle of single trials would mistake for its class."""
    rows, hits, naive_hits = np.arange(6 * 24), 0, 0
    table = pd.DataFrame({"subject": (rows // 24).astype(str), "part": rows // 6 % 4, "unit": rows})
    table["label"] = np.where(table["part"] % 2 if one_label_per_recording else rows % 2, "a", "b")
    task = TrialClasses(["a", "b"])
    fold_set = FoldSet([None] * 6, task.with_targets(table.assign(session="", trains=True, tests=True)), [])
    fold_set = holding_out(fold_set, task, [list("012"), list("345")])

    def p_value(problem, shuffles):
        labellings = np.vstack([fold_set.targets, shuffles])
        predicted = np.hstack(
            [
                refit_fold({0: problem}, Fit(0, [fold], {"lda": LDA()}, labellings))["lda"][0]["predicted"]
                for fold in fold_set.folds
            ]
        )
        scores = balanced_accuracies(labellings, predicted)
        return permutation_p(scores[0], scores[1:])

    for seed in range(200):
        rng = np.random.default_rng(seed)
        values = rng.standard_normal((144, 3)) + 2 * rng.standard_normal((24, 3)).repeat(6, axis=0)
        problem = Problem(task, Raw(), [], Training(values, fold_set.targets, rows // 24))
        hits += p_value(problem, task.shuffles([fold_set], 40, seed).targets[0]) < 0.05
        naive_hits += (
            one_label_per_recording
            and seed < 60
            and p_value(problem, rng.permuted(np.tile(fold_set.targets, (40, 1)), axis=1)) < 0.05
        )
    assert hits <= stats.binom.ppf(0.975, 200, 0.05)
    assert naive_hits > stats.binom.ppf(0.975, 60, 0.05) or not one_label_per_recording


@pytest.mark.slow
def test_a_planted_effect_is_significant_after_correction_and_a_useless_pipeline_is_told_from_it():
    features = {"mu": {"type": "band_power"}, "off": {"type": "band_power", "bands": {"b": [35, 45]}}}
    summary = scored(SIMPLE | {"features": features, "evaluation": {"permutations": 49}}, in_memory(*trials(7))).summary
    assert summary["p_corrected"][0] == 1 / 50 and summary["p_corrected"][1] > summary["p_value"][1] > 0.05
    assert summary["ties_with_best"].tolist() == [True, False]


def test_too_few_distinct_shuffles_are_said():
    recordings = from_mne({person: [make_raw(2 * person, 4), make_raw(2 * person + 1, 4)] for person in range(3)})
    results = scored(SIMPLE | {"data": {"label": "run", "segment": 1}, "evaluation": {"permutations": 50}}, recordings)
    assert "only 8 ways" in results.warnings[0]


def test_a_stray_class_does_not_lower_chance_for_those_who_lack_it():
    data, labels, people = trials(effect=0)
    results = scored(SIMPLE, in_memory(data, np.r_[["c", "nan"], labels[2:]], people), checked=True)
    assert results.summary["chance"].item() == pytest.approx((1 / 3 + 3 / 2) / 4) and not results.warnings
    assert all(words in " ".join(results.notes) for words in ("learn 'c'", "nan (1)"))
