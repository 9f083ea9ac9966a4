import mne
import numpy as np
import pandas as pd
import pytest
from release.study_columns import assert_released_columns
from scipy import stats

from neurofold.data import Design, Effect, simulate
from neurofold.experiments import load_experiment, study
from neurofold.experiments.studies.beta_decrement.analysis import group_maps
from neurofold.experiments.studies.beta_decrement.laterality import laterality, side_tests
from neurofold.experiments.studies.beta_decrement.maps import correlations
from neurofold.experiments.studies.beta_decrement.report import decrement_sentence

pytestmark = pytest.mark.usefixtures("few_cortex_figures")
PLANTED = {"left": "postcentral-rh", "right": "postcentral-lh", "word": "parsopercularis-lh"}


def beta_decrement(folder, workspace, size, n_people=10):
    effects = tuple(
        Effect(task, size, band=(17, 25), place=region, window=(0.3, 2.9), strength=2.5)
        for task, region in PLANTED.items()
    )
    path = simulate(
        Design(effects, classes=tuple(PLANTED), n_subjects=n_people, n_sessions=2, n_runs=1, n_trials=14, sfreq=100.0),
        folder,
    )
    maps = load_experiment("beta-decrement").document["features"]["maps"] | {"spacing": "ico3"}
    document = {
        "data": {"path": path, "events": list(PLANTED)},
        "features": {"maps": maps},
        "evaluation": {"permutations": 80, "controls": False},
    }
    return study("beta-decrement", document | {"study": {"multiclass_permutations": 0}}, workspace=workspace, jobs=1)


@pytest.mark.slow
def test_beta_decrement_finds_the_planted_tasks(tmp_path, workspace):
    results = beta_decrement(tmp_path, workspace, -0.8)
    assert results.summary["decoder"].tolist() == ["svm"] * 3 + ["gp"]
    assert results.summary["balanced_accuracy"].min() > 0.75
    assert (results.summary["p_value"][:3] < 0.05).all()
    assert "cannot be told" not in results.finding
    assert results.scores["n_trials"].max() == 6
    strongest = results.regions.sort_values("mean").groupby("task").head(3)
    assert all(region in strongest.query("task == @task")["region"].tolist() for task, region in PLANTED.items())
    sides = results.laterality.query("region == 'significant regions'").set_index("task")
    assert (sides["laterality"] * [-1, 1, 1] > 0.5).all()
    assert sides["lateralised"].to_dict() == {"left": "right", "right": "left", "word": "left"}
    np.testing.assert_allclose(
        results.region_weights.groupby("tasks")["weight_percent"].agg(["sum", "size"]), [[100, 68]] * 4
    )
    heaviest = results.region_weights.groupby("tasks")["region"].agg(list)
    assert set(heaviest["left vs right"][:2]) == {PLANTED["left"], PLANTED["right"]}
    assert heaviest["right vs word"][:2] == [PLANTED["word"], PLANTED["right"]]
    assert heaviest["left vs word"][0] == PLANTED["word"]
    assert set(PLANTED.values()) <= set(heaviest["all tasks"][:6])
    assert mne.read_source_estimate(results.folder / "maps" / "t1").data.min() < -4
    page = (results.folder / "report.html").read_text("utf-8")
    assert "could not be drawn" not in page
    assert "six people or more" not in page
    assert_released_columns("beta-decrement", results, absent_classes=("hands", "feet", "subtraction"))


@pytest.mark.slow
def test_beta_decrement_finds_nothing_in_a_null_cohort(tmp_path, workspace):
    results = beta_decrement(tmp_path, workspace, 0)
    assert results.regions["p_corrected"].min() > 0.05 / 3
    assert "is above chance" not in results.finding
    assert "No region" in results.finding
    assert abs((results.summary["balanced_accuracy"] - results.summary["chance"]).mean()) < 0.12


@pytest.mark.slow
def test_beta_decrement_says_when_people_are_too_few_for_a_group_map(tmp_path, workspace):
    results = beta_decrement(tmp_path, workspace, -0.8, n_people=3)
    assert "No region" in results.finding
    assert results.regions["p_corrected"].min() >= 0.25
    assert sum("3 people, the group map's p cannot truly be below 0.25" in text for text in results.warnings) == 3


def test_laterality_is_its_formula_and_names_a_side_only_after_a_test():
    names = ["a-lh", "a-rh", "b-lh", "b-rh"]
    regions = pd.DataFrame({"region": names, "t": [-6.0, -2, -2, -2.2], "p_over_tasks": 0.01})
    tests = pd.DataFrame({"left_minus_right": [-1, 0.1], "p_side": 0.01}, ["a", "b"])
    assert laterality(regions, tests)[["laterality", "lateralised"]].to_numpy()[1:].tolist() == [
        [0.5, "left"],
        [pytest.approx(-0.2 / 4.2), "bilateral"],
    ]
    left_alone = regions.assign(p_over_tasks=[0.01, 1, 1, 1])
    assert laterality(left_alone, tests).loc[0, ["laterality", "lateralised"]].tolist() == [0.5, "left"]
    untested = laterality(left_alone, tests.assign(p_side=0.3))
    assert untested["lateralised"].tolist() == ["undecided", "undecided", "no decrement"]
    assert laterality(regions.assign(p_over_tasks=1), tests)["lateralised"][0] == "no decrement"


def drawn_sides(seed, left, right):
    """The sentence and the verdicts for 12 people whose first pair of regions falls by so many decibels."""
    samples = pd.DataFrame({"label": "hands", "subject": range(12)})
    columns = pd.DataFrame({"place": ["a-lh", "a-rh", "b-lh", "b-rh"], "space": "ico3", "source": range(4)})
    maps = np.random.default_rng(seed).standard_normal((12, 4)) - [left, right, 0, 0]
    _, tables = group_maps(maps, samples, columns, ["hands"], n_permutations=200, seed=0)
    return decrement_sentence(tables["regions"], tables["laterality"]), set(tables["laterality"]["lateralised"])


@pytest.mark.slow
def test_no_side_is_named_where_both_are_alike():
    cohorts = [drawn_sides(seed, 2, 2) for seed in range(20)]
    assert sum(bool(sides & {"left", "right"}) for _, sides in cohorts) <= 2
    assert sum("hands in a (on both sides)" in sentence for sentence, _ in cohorts) >= 18
    assert "hands in a (more on the right)" in drawn_sides(0, 1, 4)[0]


def many_regions(seed, left, right):
    """18 people, two tasks and 34 pairs, of which the first falls in the first task."""
    index = pd.MultiIndex.from_product([["feet", "word"], range(18)], names=["task", "subject"])
    names = pd.Index([f"r{number}-{side}" for number in range(34) for side in ("lh", "rh")], name="region")
    values = np.random.default_rng(seed).standard_normal((36, 68))
    values[:18, :2] -= [left, right]
    return pd.DataFrame(values, index, names)


def test_a_side_pays_only_for_the_pairs_that_could_have_one():
    by_region = many_regions(0, 2, 0)
    differences = (by_region["r0-lh"] - by_region["r0-rh"])["feet"]
    # Leave a t of -3.6 between the sides, which would not survive a correction over all 68 pairs and tasks.
    by_region.iloc[:18, 1] += differences.mean() + 3.6 * differences.sem()
    p = side_tests(by_region, 1000, 0)["p_side"].dropna()
    assert p.index.tolist() == [("feet", "r0")]
    assert 2 * stats.t.sf(3.6, 17) < p.iloc[0] < 0.05 < 68 * 2 * stats.t.sf(3.6, 17)


def test_correlations_are_their_formulas():
    maps = np.random.default_rng(0).standard_normal((6, 50)) + np.arange(50) / 10
    first = correlations(maps, pd.DataFrame({"label": "x", "subject": list("aabbcc")})).iloc[0]
    with_mean = [stats.spearmanr(own, maps[2:].mean(axis=0))[0] for own in maps[:2]]
    assert first.iloc[2:].tolist() == pytest.approx(
        [np.mean(with_mean), stats.spearmanr(maps[0], maps[1])[0], max(with_mean) / min(with_mean)]
    )
