import mne
import numpy as np
import pytest
from release.study_columns import assert_released_columns

from neurofold.data.simulator.single_channel import WristDesign, simulate_wrist_movements
from neurofold.experiments import load_experiment, study
from neurofold.experiments.studies.gamma_ers.measures import emg_measures


def analysed(folder, workspace, **planted):
    path, handedness = simulate_wrist_movements(WristDesign(n_subjects=6, n_trials=90, sfreq=400.0, **planted), folder)
    data = load_experiment("gamma-ers").document["data"] | {"path": path}
    return study("gamma-ers", {"data": data, "study": {"handedness": str(handedness)}}, workspace=workspace, jobs=1)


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
    assert results.emg.query("condition == 'right'")["onset_ms"].between(300, 420).all()
    assert set(results.dropped["reason"]) == {"eog amplitude"}
    assert results.simulated
    assert_released_columns("gamma-ers", results)
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")


def test_a_null_cohort_has_none(tmp_path, workspace):
    results = analysed(tmp_path, workspace, ers=0, imagined_ers=0, plasticity=1, handedness_effect=0)
    summary = results.summary.query("signal == 'raw'")
    assert (summary["p"] > 0.05 / len(summary)).all()
    assert summary.query("measure == 'ers_percent'")["mean"].abs().max() < 3


def test_emg_onset_is_the_first_crossing_inside_its_window():
    emg = np.zeros((1, 1000))
    times = np.arange(1000) / 1000
    emg[0, [100, 300, 400]] = 500e-6, -250e-6, 250e-6
    assert list(emg_measures(emg, times, 200e-6, (0.15, 0.75)).values()) == pytest.approx([300, 1, 1, 750, 750])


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
