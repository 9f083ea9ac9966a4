"""The pooled test over data sets, against MOABB's and on drawn scores."""

import numpy as np
import pandas as pd
import pytest

from neurofold.experiments.comparing_cohorts import over_cohorts
from neurofold.experiments.statistics.meta_analysis import POOLED, compare_over_datasets, pooled_difference
from neurofold.experiments.tracking.past_runs import PastPipeline, PastRun


def drawn(sizes, lead, seed=0):
    rng = np.random.default_rng(seed)
    return {
        f"set{number}": pd.DataFrame(rng.normal([0.7 + lead, 0.7], 0.03, (size, 2)), columns=["a", "b"])
        for number, size in enumerate(sizes)
    }


@pytest.mark.slow
def test_it_agrees_with_moabb(tmp_path, monkeypatch):
    for name in ("MNE_DATA", "_MNE_FAKE_HOME_DIR", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(tmp_path))
    theirs = pytest.importorskip("moabb.analysis.meta_analysis")
    scores = drawn([5, 9, 12], lead=0.02)
    long = (
        pd.concat(scores, names=["dataset", "subject"])
        .reset_index()
        .melt(["dataset", "subject"], None, "pipeline", "score")
    )
    by_set = theirs.compute_dataset_statistics(long)
    p, effects = theirs.find_significant_differences(by_set)
    ours = compare_over_datasets(scores).set_index("dataset")
    by_set = by_set[(by_set["pipe1"] == "a") & (by_set["pipe2"] == "b")].set_index("dataset")
    np.testing.assert_allclose(ours.loc[by_set.index, ["p_first_better", "cohen_dz"]], by_set[["p", "smd"]])
    np.testing.assert_allclose(
        ours.loc[POOLED, ["p_first_better", "cohen_dz"]].astype(float), [p.loc["a", "b"], effects.loc["a", "b"]]
    )


def test_it_keeps_its_level_and_finds_a_lead():
    def pooled(lead, seed):
        differences = {name: (own["a"] - own["b"]).to_numpy() for name, own in drawn([6, 9, 12], lead, seed).items()}
        return pooled_difference(differences).iloc[-1]

    assert 0.01 < np.mean([pooled(0, seed)["p_value"] <= 0.05 for seed in range(200)]) < 0.08
    with_lead = pd.DataFrame([pooled(0.04, seed) for seed in range(40)])
    assert (with_lead["p_value"] <= 0.05).mean() > 0.9
    assert ((with_lead["ci_low"] < 0.04) & (with_lead["ci_high"] > 0.04)).mean() > 0.85


def test_past_runs_are_paired_within_their_cohort_only():
    scores = drawn([8, 10], lead=0.05)

    def run(name, title):
        metrics = {f"balanced_accuracy/s{number}": score for number, score in enumerate(scores[name][title])}
        return PastRun(f"{name} (0)", [PastPipeline(f"{title} + lda", metrics, {}, {})], frozenset(), "")

    results, _ = over_cohorts([[run(name, "b"), run(name, "a")] for name in scores])
    assert "a + lda is better than b + lda" in results.finding
    expected = compare_over_datasets(scores)
    np.testing.assert_allclose(results.over_datasets[["difference", "p_value"]], expected[["difference", "p_value"]])
