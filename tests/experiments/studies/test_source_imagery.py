from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from release.study_columns import assert_released_columns

from neurofold.data import simulate
from neurofold.experiments import study
from neurofold.experiments.studies.source_imagery.ranking import map_likeness
from neurofold.experiments.studies.source_imagery.simulated_cohort import DESIGN

pytestmark = pytest.mark.usefixtures("few_cortex_figures")


def test_source_imagery_reports_sensors_and_sources(tmp_path, workspace):
    path = simulate(replace(DESIGN, n_subjects=2, n_runs=1, n_trials=20), tmp_path)
    document = {"data": {"path": path, "events": list(DESIGN.classes)}, "evaluation": {"folds": 2, "controls": False}}
    results = study("source-imagery", document, workspace=workspace, jobs=1)
    assert set(results.summary["features"]) == {"sensors", "sources"}
    assert results.summary["balanced_accuracy"].max() > 0.35
    assert results.curves.groupby("features")["x"].max().tolist() == [13, 13]
    assert results.map_r2["r2"].between(0, 1).all()
    np.testing.assert_allclose(
        results.ranking.groupby(["features", "subject", "class"])["percent_of_distance"].sum(), 100
    )
    chosen = results.ranking.query("features == 'sources'")
    assert len(chosen.merge(results.region, on=["subject", "source"])) == len(chosen) == 2 * 4 * 13
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")
    assert_released_columns("source-imagery", results)


def test_disjoint_maps_in_a_large_region_are_unlike():
    own = pd.DataFrame({"class": list("abcd"), "source": range(4), "percent_of_distance": 100.0})
    assert max(r2 for *_, r2 in map_likeness(own, ["source"], 50)) < 0.001
