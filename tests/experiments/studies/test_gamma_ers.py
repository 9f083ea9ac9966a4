import mne
import numpy as np
import pandas as pd
import pytest
from mne.time_frequency import psd_array_multitaper
from PyEMD import EMD
from release.study_columns import assert_released_columns

from neurofold.data import from_arrays
from neurofold.data.simulator.noise import band_noise, pink_noise
from neurofold.data.simulator.single_channel import WristDesign, simulate_wrist_movements
from neurofold.experiments import load_experiment, study
from neurofold.experiments.studies.gamma_ers.measures import emg_measures
from neurofold.experiments.studies.gamma_ers.tables import paired_table


def analysed(folder, workspace, **planted):
    path, handedness = simulate_wrist_movements(WristDesign(n_subjects=6, n_trials=90, sfreq=400.0, **planted), folder)
    data = load_experiment("gamma-ers").document["data"] | {"path": path}
    return study("gamma-ers", {"data": data, "study": {"handedness": str(handedness)}}, workspace=workspace, jobs=1)


@pytest.mark.slow
def test_planted_indices_are_recovered(tmp_path, workspace):
    results = analysed(tmp_path, workspace, ers=0.4, imagined_ers=0.15, plasticity=1.3, handedness_effect=0.2)
    means = results.means.query("band == '30-90 Hz' and signal == 'raw'").set_index(["measure", "condition"])["mean"]
    assert means["ers_percent", "actual: mean of hands"] == pytest.approx(40, abs=7)
    assert means["ers_percent", "imagined: mean of hands"] == pytest.approx(15, abs=4)
    assert means["last_over_first", "actual: mean of hands"] == pytest.approx(1.3, abs=0.05)
    assert means["last_over_first", "rest"] == pytest.approx(1, abs=0.04)
    handedness = results.handedness.query("band == '30-90 Hz' and measure == 'last_over_first'").set_index("condition")
    assert handedness.loc["actual: right - left", "r"] > 0.9
    frequencies = results.imfs.groupby("imf")["mean_frequency_hz"].mean()
    assert frequencies.is_monotonic_decreasing
    assert 30 < frequencies["IMF1"] < 90
    by_signal = results.summary.query("measure == 'ers_percent' and condition == 'right'").set_index("signal")["mean"]
    assert by_signal["IMF1"] > by_signal["raw"] > by_signal["IMF2"]  # as in the paper's table
    assert f"In IMF1 the change is {by_signal['IMF1']:+.1f}%" in results.finding
    assert results.emg.query("condition == 'right'")["onset_ms"].between(300, 420).all()
    assert set(results.dropped["reason"]) == {"eog amplitude"}
    assert results.simulated
    assert_released_columns("gamma-ers", results)
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_null_cohort_has_none(tmp_path, workspace):
    results = analysed(tmp_path, workspace, ers=0, imagined_ers=0, plasticity=1, handedness_effect=0)
    summary = results.summary.query("signal == 'raw'")
    assert (summary["p"] > 0.05 / len(summary)).all()
    assert summary.query("measure == 'ers_percent'")["mean"].abs().max() < 3


SFREQ = 400.0
BANDS = {"gamma": [30, 60], "slow": [5, 15]}


def ers_of(analyse, rest, task):
    labels = ["rest"] * len(rest) + ["right"] * len(task)
    trials = 1e-5 * np.concatenate([rest, task])[:, None]
    recordings = from_arrays(trials, labels, ["a"] * len(labels), SFREQ, ch_names=["Cz"])
    results = analyse("gamma-ers", {"preprocess": {}, "study": {"bands": BANDS}}, recordings).results
    return results.ers.set_index(["signal", "band"])["ers_percent"]


def test_each_imf_has_the_change_planted_in_its_own_rhythm(analyse):
    times = np.arange(800) / SFREQ
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 6, 1))
    fast, slow = np.sin(2 * np.pi * np.array([45, 10])[:, None, None] * times + phases)
    ers = ers_of(analyse, fast + slow, np.sqrt(1.7) * fast + np.sqrt(0.6) * slow)
    assert ers["IMF1", "gamma"] == pytest.approx(70, abs=2)
    assert ers["IMF2", "slow"] == pytest.approx(-40, abs=2)


def test_the_ers_of_imfs_agrees_with_an_independent_emd_and_spectrum(analyse):
    rng = np.random.default_rng(0)
    rest, task = pink_noise(rng, 24, 800, SFREQ, 1.5).astype(float).reshape(2, 12, 800)
    task += 0.15 * band_noise(rng, 12, 800, SFREQ, (30, 60))

    def gamma_power(trials):
        imfs = np.array([EMD(FIXE=10).emd(trial, max_imf=2)[:2] for trial in trials])
        return psd_array_multitaper(imfs, SFREQ, fmin=30, fmax=60, bandwidth=4)[0].mean(axis=(0, 2))

    theirs = 100 * (gamma_power(task) / gamma_power(rest) - 1)
    assert theirs.min() > 20
    assert ers_of(analyse, rest, task)[:, "gamma"][["IMF1", "IMF2"]].tolist() == pytest.approx(theirs, rel=0.1)


def test_the_papers_table_has_imf1_above_the_signal_above_imf2_with_its_printed_p(real):
    table = pd.read_csv(real / "amo2017_table4.csv").set_index("subject")
    columns = {"right_raw": "raw", "right_imf1": "IMF1", "right_imf2": "IMF2"}
    ers = table[list(columns)].rename(columns=columns).melt(ignore_index=False, var_name="signal")
    ers = ers.rename(columns={"value": "ers_percent"}).reset_index().assign(band="gamma", condition="right", gba=1.0)
    tests = paired_table(ers, hands={})
    assert np.sign(tests["difference"]).tolist() == [-1, 1, 1]
    assert tests["p_t"].tolist() == pytest.approx([0.0225, 0.0212, 0.0195], abs=1e-4)


def test_emg_onset_is_the_first_crossing_inside_its_window():
    emg = np.zeros((1, 1000))
    times = np.arange(1000) / 1000
    emg[0, [100, 300, 400]] = 500e-6, -250e-6, 250e-6
    assert list(emg_measures(emg, times, 200e-6, (0.15, 0.75)).values()) == pytest.approx([300, 1, 1, 750, 750])


@pytest.mark.slow
def test_a_rest_recording_without_emg_and_a_person_at_another_rate(tmp_path, workspace):
    path, _ = simulate_wrist_movements(WristDesign(n_subjects=2, n_trials=25, sfreq=400.0), tmp_path)
    for file in tmp_path.glob("*.fif"):
        raw = mne.io.read_raw(file, preload=True)
        if "rest" in file.name:
            raw.drop_channels(["EMG"])
        raw.resample(500 if "sim02" in file.name else 400).save(file, overwrite=True)
    results = study(
        "gamma-ers", {"data": load_experiment("gamma-ers").document["data"] | {"path": path}}, workspace=workspace
    )
    assert len(results.emg) == 2 * 4
    assert any("EMG rejection" in note for note in results.notes)
