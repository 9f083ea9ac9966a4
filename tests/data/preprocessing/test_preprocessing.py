import mne
import numpy as np
import pytest
from cohorts import EVENTS, cohort_of, make_raw

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.data.preprocessing.spatial import remove_heartbeat
from neurofold.data.signals import Layout


def ours(raw, **preprocess):
    return cohort_of({"data": EVENTS, "preprocess": preprocess}, from_mne({"a": raw})).people[0].signals(Cache()).data


def epochs_of(raw, **options):
    return mne.Epochs(raw, None, None, 0, 1 - 1 / raw.info["sfreq"], None, **options).get_data()


def laplacian(raw):
    from neurofold.data.channels import montage_positions

    raw.set_montage("colin27_1005")
    points = np.array([montage_positions()[name] for name in raw.ch_names])
    fit = np.linalg.lstsq(np.c_[2 * points, np.ones(8)], (points**2).sum(axis=1))[0]
    return mne.preprocessing.compute_current_source_density(raw, (*fit[:3], np.sqrt(fit[3] + fit[:3] @ fit[:3])))


@pytest.mark.parametrize(
    ("preprocess", "reference"),
    [
        ({"band": [8, 30]}, lambda raw: raw.filter(8, 30, method="iir")),
        ({"band": [8, 30], "filter": "fir"}, lambda raw: raw.filter(8, 30)),
        ({"band": [None, 20]}, lambda raw: raw.filter(None, 20, method="iir")),
        ({"reference": "average"}, lambda raw: raw.set_eeg_reference()),
        ({"reference": ["O1", "O2"]}, lambda raw: raw.set_eeg_reference(["O1", "O2"])),
        ({"laplacian": True}, laplacian),
    ],
)
def test_agrees_with_mne(preprocess, reference):
    expected = epochs_of(reference(make_raw()))
    np.testing.assert_allclose(ours(make_raw(), **preprocess), expected, atol=1e-4 * expected.std())


def test_detrend_agrees_with_mne():
    np.testing.assert_allclose(ours(make_raw(), detrend=True), epochs_of(make_raw(), detrend=1), atol=1e-10)


def test_notch_and_resampling_keep_a_tone_and_its_timing():
    raw = make_raw(sfreq=250.0)
    raw._data[:] = 1e-5 * (np.sin(2 * np.pi * 7 * raw.times) + np.sin(2 * np.pi * 50 * raw.times)) + 1e-3
    np.testing.assert_allclose(
        ours(raw, notch=50, resample=160)[1:-1, 0] - 1e-3,
        np.tile(1e-5 * np.sin(2 * np.pi * 7 * np.arange(160) / 160), (14, 1)),
        atol=1e-7,
    )


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"eeg": "200 uV"}, "eeg amplitude"),
        ({"variance": 10}, "variance"),
        ({"kurtosis": 15}, "kurtosis"),
        ({"z": 3}, "z-score"),
    ],
)
def test_rejection_counts_what_it_drops(limits, reason):
    raw = make_raw()
    raw._data[2, 650] = 1e-3
    cohort = cohort_of({"data": EVENTS, "preprocess": {"reject": limits}}, from_mne({"a": raw}))
    assert cohort.dropped_trials(Cache())[["trial", "reason"]].to_numpy().tolist() == [[2, reason]]
    assert f"1 of 16 trials were dropped: {reason} (1)." in cohort.notes


def test_muscle_bursts_are_rejected_and_clean_trials_kept():
    raw = make_raw(sfreq=500.0, n_trials=30)
    raw._data[:, 3100:3300] += 6e-5 * np.random.default_rng(1).standard_normal((8, 200))
    dropped = cohort_of(
        {"data": EVENTS, "preprocess": {"reject": {"muscle": True}}}, from_mne({"a": raw})
    ).dropped_trials(Cache())
    assert dropped["trial"].tolist() == [2]
    with pytest.raises(InputError, match="250 Hz"):
        ours(make_raw(), reject={"muscle": True})


def test_cardiac_ica_removes_a_heartbeat():
    raw = make_raw(n_trials=40, effect=0)
    beats = 1e-4 * np.exp(-(((raw.times % 0.83 - 0.4) / 0.02) ** 2))
    clean = ours(raw)
    raw._data += np.outer(np.linspace(-1, 1, 8), beats)
    raw.add_channels([mne.io.RawArray(10 * beats[None], mne.create_info(["ECG"], 100.0, "ecg"))])
    assert ((ours(raw, cardiac_ica=True) - clean) ** 2).mean() < 0.4 * ((ours(raw) - clean) ** 2).mean()


@pytest.mark.slow
def test_cardiac_ica_without_an_ecg_removes_what_mne_does_from_two_sensor_types():
    rng = np.random.default_rng(0)
    kinds = ("mag", "grad", "grad") * 10
    units = np.where(np.array(kinds) == "mag", 1e-13, 4e-12)[:, None]
    beats = 25 * np.exp(-(((np.arange(6000) / 100 % 0.83 - 0.4) / 0.02) ** 2))
    heart = units * np.outer(rng.uniform(0.5, 1.5, 30), beats - beats.mean())
    brain = units * (rng.standard_normal((30, 12)) @ rng.laplace(size=(12, 6000)))
    raw = mne.io.RawArray(brain + heart, mne.create_info(30, 100.0, kinds))
    layout = Layout(sfreq=100.0, tmin=0, n_times=500, ch_names=tuple(raw.ch_names), ch_types=kinds)
    cleaned, n_removed = remove_heartbeat(np.stack(np.split(raw.get_data(), 12, axis=1)), None, layout)
    ica = mne.preprocessing.ICA(13, method="picard", random_state=0).fit(raw, verbose="error")
    found, _ = ica.find_bads_ecg(raw, method="ctps", threshold=0.25, verbose="error")
    assert n_removed == len(found) == 1
    for expected, share in ((ica.apply(raw, exclude=found).get_data(), 0.01), (brain, 0.1)):
        assert ((np.hstack(list(cleaned)) - expected) / units).std() < share * (heart / units).std()


def test_nothing_after_the_cue_reaches_the_time_before_it():
    document, changed = {"data": EVENTS, "preprocess": {"band": [1, 30]}}, make_raw()
    for onset in changed.annotations.onset:
        changed._data[:, round(100 * onset) :][:, :50] *= 100
    first, second = (
        cohort_of(document, from_mne({"a": raw})).people[0].before_the_cue(80, Cache()).signals(Cache()).data
        for raw in (make_raw(), changed)
    )
    np.testing.assert_array_equal(first, second)
