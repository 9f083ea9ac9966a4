import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_tables import NAMES, UNIX_START, arrival_times, assert_bumps, cut, electrodes, opened, plant
from scipy.signal import butter, sosfiltfilt

from neurofold.data import InputError, from_mne
from neurofold.data.channels import montage_positions, role_from_name
from neurofold.data.recording.opening import open_recording
from neurofold.data.settings import DataSettings

PLANTED = plant()
ROWS = PLANTED.rows
NOISE = np.random.default_rng(1).standard_normal((3, len(ROWS)))
NO_SIGNALS = {
    "sample number": [ROWS],
    "counter that wraps": [ROWS % 256],
    "short counter": [ROWS % 16],
    "packet number": [ROWS // 12 % 256],
    "countdown": [5000 - ROWS],
    "seconds": [PLANTED.seconds],
    "milliseconds of the second": [ROWS * 1000 // 300 % 1000],
    "times of arrival": [np.round(1000 * arrival_times(PLANTED.seconds, 5))],
    "jittering clock": [UNIX_START + PLANTED.seconds + 0.004 * NOISE[0]],
    "battery": [100 - ROWS // 1000],
    "quality": [np.random.default_rng(2).integers(0, 5, len(ROWS))],
    "slow sensor": [NOISE[0][ROWS // 10]],
    "accelerometer": 0.01 * NOISE + [[0.98], [0.05], [0.1]],
}


def in_memory(samples):
    names = [f"E{number}" for number in range(len(samples))]
    raw = mne.io.RawArray(samples, mne.create_info(names, 250, "eeg"))
    return open_recording(from_mne({"a": raw})[0], DataSettings()).common


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("kind", NO_SIGNALS)
def test_what_is_no_signal_is_known_by_its_shape(kind, unit):
    recording = in_memory(np.r_[10 * unit * PLANTED.microvolts.T, NO_SIGNALS[kind]])
    assert electrodes(recording) == ["E0", "E1", "E2", "E3"]
    assert "not decoded: E4" in " ".join(recording.notes)


@pytest.mark.parametrize(
    "name",
    [
        *("Sample Index", "pkg_num", "CNT", "COUNTER", "TIME_STAMP_ms", "lsl_time", "Accel X", "ACC_Y", "GyroZ"),
        *("Mag X", "Right AUX", "RightAux", "AUX1", "Battery", "BAT", "CQ_AF3", "HSI_TP9", "VALID", "RSSI"),
    ],
)
def test_what_is_no_signal_is_known_by_its_name(name):
    assert role_from_name(name)


def test_no_electrode_of_any_montage_has_such_a_name():
    montages = ("colin27_1005", "biosemi256", "GSN-HydroCel-129", "easycap-M10", "mgh70")
    assert not [name for montage in montages for name in montage_positions(montage) if role_from_name(name)]


def with_extras(planted):
    extras = {"Counter": ROWS % 256, "AUX": 40 * NOISE[0], "Battery": 90 + NOISE[1], "P9x": ROWS % 100}
    samples = np.c_[planted.microvolts, np.transpose(list(extras.values()))]
    raw = mne.io.RawArray(1e-6 * samples.T, mne.create_info([*NAMES, *extras], 250, "eeg"))
    return raw.set_annotations(mne.Annotations(planted.cues / 250, 0, planted.codes.astype(str)))


@pytest.mark.parametrize("ending", ["_raw.fif", ".edf", ".vhdr", ".set"])
def test_such_channels_reach_no_trial_and_make_no_two_people_one(tmp_path, ending):
    for number in range(2):
        raw = with_extras(plant(seed=number))
        (raw.save if ending.endswith("fif") else raw.export)(tmp_path / f"s{number}{ending}")
    assert_bumps(cut(tmp_path / f"{{subject}}{ending}"), PLANTED, ends=("C3", "Pz"))


def test_a_copy_is_found_although_its_counter_differs(tmp_path):
    for number in range(2):
        frame = PLANTED.frame(A0=(ROWS + 77 * number) % 256, time=PLANTED.seconds, marker=PLANTED.pulses)
        frame.to_csv(tmp_path / f"s{number}.csv", index=False)
    with pytest.raises(InputError, match="same recording"):
        cut(tmp_path / "{subject}.csv")


def test_a_stated_type_overrules_name_and_shape(tmp_path):
    PLANTED.frame(AUX=NOISE[0], ramp=ROWS).to_csv(tmp_path / "a.csv", index=False)
    recording = opened(tmp_path / "a.csv", sfreq=250, channel_types={"AUX": "eeg", "ramp": "eeg"})
    assert electrodes(recording) == [*NAMES, "AUX", "RAMP"]


def low_passed(samples, edge):
    slow = sosfiltfilt(butter(4, edge, fs=250, output="sos"), samples)
    return 20 * slow / slow.std()


ILL_TREATMENTS = {
    "slow": lambda samples, amount: low_passed(samples, 0.5 + 3 * amount),
    "clipped": lambda samples, amount: np.clip(samples, -5 - 10 * amount, 5 + 10 * amount),
    "railed": lambda samples, amount: np.minimum(low_passed(samples, 5) + samples / 10, -30 * amount),
    "off for a while": lambda samples, amount: samples * (0.9 * amount * len(ROWS) < ROWS),
    "weak": lambda samples, amount: samples / (10 + 30 * amount),
    "drifting": lambda samples, amount: samples + 100 * amount * ROWS,
    "settling": lambda samples, amount: samples + 1e5 * amount * np.exp(-ROWS / 1000),
    "offset like gravity": lambda samples, amount: samples + 9810 / np.sqrt(3),
}


@settings(max_examples=80)
@given(
    st.sampled_from(list(ILL_TREATMENTS)),
    st.floats(0, 1),
    st.sampled_from([1, 3, 8]),
    st.sampled_from([0, 0.02, 0.5, 1]),
    st.sampled_from([1e-6, 1e-3, 1]),
)
@pytest.mark.slow
def test_no_electrode_is_taken_for_anything_else(treatment, amount, n_treated, resolution, unit):
    samples = 20 * np.random.default_rng(0).standard_normal((8, len(ROWS)))
    samples[:n_treated] = ILL_TREATMENTS[treatment](samples[:n_treated], amount)
    if resolution:
        samples = resolution * np.round(samples / resolution)
    assert not in_memory(unit * samples).roles


@pytest.mark.parametrize(
    ("pattern", "n_channels", "data"),
    [
        ("eegmmidb/**/*R04.edf", 64, {}),
        ("eegmat/**/*_1.edf", 19, {}),
        ("ssvep_exo/**/*raw.fif", 8, {}),
        ("p300_gtec/*.mat", 8, {}),
        ("bciciv_2b/*01T.mat", 3, {"sfreq": 250}),
        ("adhd_children/*/v2*.mat", 19, {"sfreq": 128}),
    ],
)
def test_real_electrodes_all_stay(real, pattern, n_channels, data):
    assert {len(electrodes(opened(path, **data))) for path in sorted(real.glob(pattern))[:6]} == {n_channels}
