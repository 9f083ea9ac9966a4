from dataclasses import replace

import numpy as np
import pytest
from cohorts import make_raw
from release.study_columns import assert_released_columns

from neurofold.data import from_mne
from neurofold.data.simulator.ecog import GridDesign, simulate_grids
from neurofold.experiments import study
from neurofold.experiments.studies.chi_band.simulated_cohort import DESIGN
from neurofold.experiments.studies.chi_band.spectra import crossings


def analysed(folder, workspace, **design):
    path, planted = simulate_grids(GridDesign(n_subjects=2, n_trials=18, **design), folder)
    document = {
        "data": {"path": path, "events": ["hand", "tongue", "rest"]},
        "evaluation": {"controls": False},
        "study": {"bands": {"chi": [76, 150]}, "costs": [0.1]},
    }
    return study("chi-band", document, workspace=workspace, jobs=1), planted


@pytest.mark.slow
def test_the_planted_electrode_and_junction_are_recovered(tmp_path, workspace):
    results, planted = analysed(tmp_path, workspace)
    assert all(planted[row.subject][row.movement] == row.electrode for row in results.electrodes.itertuples())
    assert results.junctions.set_index("movement")["mean_hz"].to_dict() == pytest.approx(
        {"hand": 48, "tongue": 40}, abs=4
    )
    assert len(results.summary) == 3
    assert results.summary["balanced_accuracy"].min() > 0.85
    assert_released_columns("chi-band", results)


@pytest.mark.parametrize("design", [{"hump": False}, {"rise": 0}], ids=["no crossing", "null"])
@pytest.mark.slow
def test_no_junction(tmp_path, workspace, design):
    results, _ = analysed(tmp_path, workspace, **design)
    assert results.electrodes["j0_hz"].isna().all()
    assert "no J0" in results.finding
    assert (results.summary["balanced_accuracy"].mean() < 0.62) == ("rise" in design)


@pytest.mark.slow
def test_chi_wins_between_hand_and_tongue_since_they_share_the_fall_and_not_the_rise(tmp_path, analyse):
    path, planted = simulate_grids(replace(DESIGN, n_subjects=1), tmp_path)
    document = {
        "data": {"path": path, "events": list(planted["01"]) + ["rest"]},
        "evaluation": {"controls": False},
        "study": {"bands": {"beta": [14, 25], "chi": [76, 150]}, "costs": [0.1]},
    }
    results = analyse("chi-band", document).results
    scores = results.summary.set_index(["pair", "band"])["balanced_accuracy"]
    assert scores["hand vs tongue", "chi"] > 0.85
    assert scores["hand vs tongue", "beta"] < 0.75
    assert 0.65 < scores["hand vs rest", "beta"] < 0.95
    changes = results.changes.set_index(["movement", "band", "electrode"])["change_db"].sort_index()
    for movement, electrode in planted["01"].items():
        assert changes[movement, "beta"].max() < -0.5
        assert changes[movement, "chi"][lambda rise: rise > 0.9].index.tolist() == [electrode]


def test_several_crossings_are_interpolated():
    assert crossings(np.array([10.0, 20, 30, 40]), np.exp([-1, 1, 3, -1]), np.ones(4)).tolist() == [15, 37.5]


def test_bands_that_the_rate_cannot_hold_are_skipped_by_name(workspace):
    document = {
        "data": {"events": {"T1": "hand", "T2": "rest"}, "window": [0, 1]},
        "study": {"bands": {"mu": [7, 12], "chi": [76, 150]}, "costs": [1]},
    }
    results = study("chi-band", document, from_mne({"a": make_raw()}), workspace=workspace)
    assert results.summary["band"].tolist() == ["mu"]
    assert any("chi (needs a rate of 300 Hz)" in note for note in results.notes)
