import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from release.study_columns import assert_released_columns
from scipy import stats

from neurofold.data import simulate
from neurofold.data.head.cortex import template_cortex
from neurofold.experiments import study
from neurofold.experiments.studies.source_imagery.ranking import map_likeness
from neurofold.experiments.studies.source_imagery.report import comparison_sentences
from neurofold.experiments.studies.source_imagery.simulated_cohort import DESIGN
from neurofold.experiments.workspace.simulated import RIGHT_HAND_AREA

pytestmark = pytest.mark.usefixtures("few_cortex_figures")


@pytest.mark.slow
def test_source_imagery_finds_the_region_and_its_sources_lead_the_sensors(tmp_path, workspace):
    """The rhythms are stronger and fall further than in the study's cohort, so that a smaller one shows it."""
    effects = tuple(replace(effect, size=-0.85, strength=2.5) for effect in DESIGN.effects)
    path = simulate(replace(DESIGN, effects=effects, n_subjects=2, n_runs=1, n_trials=80), tmp_path)
    document = {"data": {"path": path, "events": list(DESIGN.classes)}, "evaluation": {"folds": 2, "controls": False}}
    coarser = {"features.sources.spacing": "ico3", "features.sources.step": 2, "features.sensors.step": 2}
    results = study("source-imagery", document, overrides=coarser, workspace=workspace, jobs=1)
    scores = results.summary.pivot(index="decoder", columns="features", values="balanced_accuracy")
    assert scores.index.tolist() == ["mahalanobis", "pooled"]
    assert (scores["sources"] > 0.4).all()
    leads = scores["sources"] - scores["sensors"]
    assert leads.min() > 0
    assert leads.mean() >= 0.03
    for decoder in scores.index:
        assert re.search(rf"sources \+ {decoder} \(.{{4}}\) [a-z ]+ sensors \+ {decoder} \(", results.finding)
    assert "The score is above chance" in results.finding
    for _, region in results.region.groupby("subject"):
        centre = template_cortex("ico3").positions[region["source"]].mean(axis=0)
        assert np.linalg.norm(centre - RIGHT_HAND_AREA) < 20
    assert results.curves.groupby("features")["x"].max().tolist() == [13, 13]
    assert results.map_r2["r2"].between(0, 1).all()
    np.testing.assert_allclose(
        results.ranking.groupby(["features", "subject", "class"])["percent_of_distance"].sum(), 100
    )
    chosen = results.ranking.query("features == 'sources'")
    assert len(chosen.merge(results.region, on=["subject", "source"])) == len(chosen) == 2 * 4 * 13
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")
    assert_released_columns("source-imagery", results)


def test_the_finding_compares_features_under_each_decoder():
    by_person = {
        ("sources", "pooled"): [0.70, 0.66, 0.61, 0.68, 0.65],
        ("sources", "own"): [0.69, 0.60, 0.62, 0.60, 0.64],
        ("sensors", "own"): [0.60, 0.63, 0.64, 0.58, 0.60],
        ("sensors", "pooled"): [0.63, 0.60, 0.56, 0.62, 0.57],
    }
    rows = [(*names, *score) for names, own in by_person.items() for score in enumerate(own)]
    scores = pd.DataFrame(rows, columns=["features", "decoder", "subject", "balanced_accuracy"])
    summary = scores.groupby(["features", "decoder"], as_index=False, sort=False)["balanced_accuracy"].mean()
    pooled, own = comparison_sentences(summary, scores)
    p = 2 * stats.ttest_rel(by_person["sources", "pooled"], by_person["sensors", "pooled"]).pvalue
    assert pooled == f"sources + pooled (0.66) scores higher than sensors + pooled (0.60): paired t p = {p:.2g}."
    assert own.startswith("sources + own (0.63) cannot be told from sensors + own (0.61)")


def test_disjoint_maps_in_a_large_region_are_unlike():
    own = pd.DataFrame({"class": list("abcd"), "source": range(4), "percent_of_distance": 100.0})
    assert max(r2 for *_, r2 in map_likeness(own, ["source"], 50)) < 0.001
