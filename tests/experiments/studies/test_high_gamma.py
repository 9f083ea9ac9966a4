from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest
from cohorts import make_raw
from release.study_columns import assert_released_columns
from scipy import stats

from neurofold.data import Effect, InputError, from_mne, simulate
from neurofold.data.head.cortex import template_cortex
from neurofold.data.head.fmri import Fmri, z_on_cortex
from neurofold.data.signals import Layout, Signals
from neurofold.data.simulator.cohort import CAP_32
from neurofold.data.simulator.fmri import simulate_z_map
from neurofold.experiments import study
from neurofold.experiments.statistics.baseline_swap import draw_swaps, largest_z
from neurofold.experiments.statistics.permutation import permutation_p
from neurofold.experiments.statistics.proximity import proximity, surface_clusters
from neurofold.experiments.studies.high_gamma.maps import SensorWavelets, source_maps
from neurofold.experiments.studies.high_gamma.options import HighGammaOptions
from neurofold.experiments.studies.high_gamma.simulated_cohort import DESIGN
from neurofold.features.source.amplitude import broadband_filters

CORTEX = template_cortex("ico4")
HAND = np.array([-37, -21, 56])
SMALL = HighGammaOptions(
    spacing="ico3", step=15, permutations=40, beta_band=(20, 21), baseline=(-0.5, 0), task=(0, 0.5)
)


def analysed(folder, workspace, effects):
    path = simulate(
        replace(DESIGN, effects=effects, n_subjects=1, n_runs=1, n_trials=80, sfreq=300.0, trial_period=3.0), folder
    )
    simulate_z_map(HAND, folder / "z.nii.gz")
    options = {"spacing": "ico3", "step": 2, "permutations": 200, "fmri": {"z_map": str(folder / "z.nii.gz")}}
    return study(
        "high-gamma",
        {"data": {"path": path, "events": ["move"], "window": [-1.4, 1.4]}, "study": options},
        workspace=workspace,
        jobs=1,
    )


@pytest.mark.slow
def test_a_narrow_source_is_found_at_its_place_frequency_and_time(tmp_path, workspace):
    results = analysed(tmp_path, workspace, (DESIGN.effects[0], replace(DESIGN.effects[1], window=(0, 1.2))))
    peak = results.peaks.iloc[0]
    assert peak["p"] < 0.05
    assert 78 <= peak["frequency_hz"] <= 92
    assert 0.3 <= peak["time_s"] <= 0.7
    assert np.linalg.norm(peak[["x_mm", "y_mm", "z_mm"]].to_numpy(float) - HAND) < 20
    assert peak["proximity_mm"] < 10
    assert peak["proximity_p"] < 0.05
    assert results.beta["region"][0] in ("precentral-lh", "postcentral-lh")
    assert not results.warnings
    page = (results.folder / "report.html").read_text("utf-8")
    assert "could not be drawn" not in page
    assert "six people or more" in page
    assert_released_columns("high-gamma", results)


@pytest.mark.slow
def test_label_locked_muscle_activity_trips_the_control(tmp_path, workspace):
    results = analysed(tmp_path, workspace, (Effect("move", 0.3, kind="muscle", window=(0, 1)),))
    assert results.controls.query("flagged")["channel"].tolist() == ["EMG"]
    assert "muscle" in results.warnings[0]


def noise(seed):
    return Signals(
        1e-5 * np.random.default_rng(seed).standard_normal((20, 32, 375)),
        Layout(250.0, -0.75, 375, CAP_32, ("eeg",) * 32),
    )


def test_the_chunked_test_equals_a_direct_one():
    from mne.time_frequency import tfr_array_morlet

    signals = noise(0)
    maps = source_maps(signals, np.ones(20, bool), SMALL, 0)
    wavelets = SensorWavelets(signals, SMALL.band, SMALL)
    weights = broadband_filters(signals, signals.all_placements()[0], "ico3", None, 0.05)
    coefficients = tfr_array_morlet(
        signals.data - signals.data.mean(axis=2, keepdims=True),
        250,
        maps["frequencies"],
        SMALL.n_cycles,
        zero_mean=True,
    )
    kept = np.abs(
        np.einsum(
            "sc,ncft->nsft", weights, coefficients[..., np.isin(signals.layout.times, maps["times"])], optimize=True
        )
    )
    before = kept[..., wavelets.baseline]
    during = kept[..., wavelets.task]
    direct = []
    for swapped in draw_swaps(20, 40, 0)[:8, :, None, None, None] > 0:
        baseline = np.where(swapped, during, before).mean(axis=0)
        task = np.where(swapped, before, during).mean(axis=0)
        direct.append(
            ((task - baseline.mean(axis=2, keepdims=True)) / baseline.std(axis=2, ddof=1, keepdims=True)).max()
        )
    np.testing.assert_allclose([maps["z"].max(), *maps["null"][:7]], direct, rtol=2e-3)


def test_null_data_keep_the_error_rate_and_one_huge_trial_is_not_significant():
    def p_value(baseline, task, seed):
        largest = largest_z(baseline, task, draw_swaps(len(task), 100, seed))
        return permutation_p(largest[0], largest[1:])

    draws = [np.random.default_rng(seed).rayleigh(size=(2, 30, 20, 25)) for seed in range(400)]
    assert (
        stats.binom.ppf(0.005, 400, 0.05)
        <= sum(p_value(*pair, seed) < 0.05 for seed, pair in enumerate(draws))
        <= stats.binom.ppf(0.975, 400, 0.05)
    )
    signals = noise(1)
    signals.data[3, 14] += (
        1e-3 * np.sin(2 * np.pi * 85 * signals.layout.times) * np.exp(-(((signals.layout.times - 0.25) / 0.05) ** 2))
    )
    maps = source_maps(signals, np.ones(20, bool), SMALL, 0)
    assert maps["z"].max() > 8
    assert permutation_p(maps["z"].max(), maps["null"]) > 0.1


def test_proximity_of_identical_and_of_opposite_maps():
    left, right = (
        surface_clusters(CORTEX, np.linalg.norm(CORTEX.positions - place, axis=1) < 12)
        for place in (HAND, HAND * [-1, 1, 1])
    )
    same = proximity(CORTEX, left, left)
    opposite = proximity(CORTEX, left, right)
    assert same.millimetres == 0
    assert same.p < 0.05
    assert opposite.millimetres > 50
    assert opposite.p > 0.2
    assert np.isnan(proximity(CORTEX, [], right).millimetres)


def test_nilearns_real_motor_map_lies_at_the_right_hand_area():
    from nilearn.datasets import load_sample_motor_activation_image

    fmri = surface_clusters(
        CORTEX, z_on_cortex(Fmri(z_map=str(load_sample_motor_activation_image())), "", "", CORTEX) > 2.3
    )
    near, far = (
        proximity(CORTEX, surface_clusters(CORTEX, np.linalg.norm(CORTEX.positions - place, axis=1) < 10), fmri, 100)
        for place in (HAND * [-1, 1, 1], (-45, 35, 5))
    )
    assert near.millimetres < 5
    assert far.millimetres > 15


def test_a_bold_series_is_fitted(tmp_path):
    affine = np.array([[10.0, 0, 0, -70], [0, 10, 0, -100], [0, 0, 10, -40], [0, 0, 0, 1]])
    series = 100 + np.random.default_rng(0).standard_normal((15, 17, 12, 60))
    series[2:5, 7:10, 9:11] += 4 * ((2 * np.arange(60) - 25) % 40 < 20) * (np.arange(60) > 10)
    nibabel.save(nibabel.Nifti1Image(series, affine), tmp_path / "bold.nii")
    events = pd.DataFrame({"onset": range(0, 120, 20), "duration": 20, "trial_type": ["rest", "move"] * 3})
    events.to_csv(tmp_path / "events.csv", index=False)
    z = z_on_cortex(Fmri(bold=str(tmp_path / "bold.nii"), events=str(tmp_path / "events.csv"), t_r=2), "", "", CORTEX)
    assert z.max() > 5
    assert np.linalg.norm(CORTEX.positions[z.argmax()] - HAND) < 20
    assert np.median(z) == pytest.approx(0, abs=0.3)


def test_a_baseline_at_the_trials_edge_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"at least \[-1.38, 1.38\]"):
        study(
            "high-gamma",
            {"data": {"events": ["T1"], "window": [-1, 3]}},
            from_mne({"a": make_raw(sfreq=250.0)}),
            workspace=tmp_path,
        )
