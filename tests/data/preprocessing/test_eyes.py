import mne
import numpy as np
import pytest
from cohorts import cohort_of, scored, searched, top_score

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.data.channels import montage_positions
from neurofold.data.simulator.effects import artefact_pattern
from neurofold.experiments import predict, run

CAP = ["Fp1", "Fp2", "F7", "F8", "F3", "F4", "Fz", "T7", "T8", "C3", "C4", "Cz", "P3", "P4", "O1", "O2"]
POSITIONS = np.array([montage_positions()[name] for name in CAP])
BLINK = np.exp(-np.linalg.norm(POSITIONS - [0, 0.12, 0.02], axis=1) / 0.06)
BLINK /= BLINK.max()
GAZE = artefact_pattern("eye", POSITIONS)
DATA = {"events": ["a", "b"], "window": [0, 1]}
WAVEFORM = {"data": DATA, "features": {"waveform": {"bin_seconds": 0.2}}, "decoders": ["lda"]}


def recording(seed, *, locked=False, brain=0.0, eog=None, eyes=1.0, n_trials=60):
    """Blinks and glances in 5 µV of noise. With ``locked``, class b has a blink at 0.3 s and a glance at 0.7 s.

    ``brain`` is class b's wave at P3 in µV. ``eog`` names the EOG channels, of "VEOG" and "HEOG".
    """
    rng = np.random.default_rng(seed)
    times = np.arange(100 * (n_trials + 2)) / 100
    onsets = 1.0 + np.arange(n_trials)
    is_b = rng.permutation(n_trials) % 2 == 1

    def bumps(centres):
        return np.exp(-(((times - centres[:, None]) / 0.07) ** 2)).sum(axis=0)

    def moments(delay):
        return onsets[is_b if locked else rng.permutation(is_b)] + delay

    courses = {"VEOG": 200 * eyes * bumps(moments(0.3)), "HEOG": 80 * eyes * bumps(moments(0.7))}
    data = 5 * rng.standard_normal((len(CAP), len(times)))
    data += np.outer(BLINK, courses["VEOG"]) + np.outer(GAZE, courses["HEOG"])
    data[CAP.index("P3")] += brain * bumps(onsets[is_b] + 0.5)
    eog = eog or []
    data = np.vstack([data, *(2 * courses[name] + 2 * rng.standard_normal(len(times)) for name in eog)])
    info = mne.create_info([*CAP, *eog], 100, ["eeg"] * len(CAP) + ["eog"] * len(eog))
    return mne.io.RawArray(1e-6 * data, info).set_annotations(mne.Annotations(onsets, 0, np.where(is_b, "b", "a")))


def person_of(raw, **preprocess):
    return cohort_of({"data": DATA, "preprocess": preprocess}, from_mne({"a": raw})).people[0]


def trials_of(raw, names=None, **preprocess):
    signals = person_of(raw, **preprocess).signals(Cache())
    return signals.data[:, [signals.layout.ch_names.index(name) for name in names or signals.layout.ch_names]]


def people(**options):
    return from_mne({f"s{seed}": recording(seed, **options) for seed in range(3)})


def checked(folder, recordings, **preprocess):
    evaluation = {"controls": ["eog", "eye_channels"], "explain": "none"}
    return scored(WAVEFORM | {"preprocess": preprocess, "evaluation": evaluation}, recordings, folder, checked=True)


def control_scores(results):
    return results.controls.set_index("control")["balanced_accuracy"]


def test_regression_agrees_with_mne():
    raw = recording(0, eog=["VEOG", "HEOG"]).set_eeg_reference([])
    filtered = raw.copy().filter(1, 15, picks="all", method="iir")
    model = mne.preprocessing.EOGRegression().fit(filtered.copy().crop(1, 60.99))
    expected = mne.Epochs(model.apply(filtered), tmin=0, tmax=0.99, baseline=None).get_data(CAP)
    np.testing.assert_allclose(trials_of(raw, CAP, eyes="regress", band=[1, 15]), expected, atol=2e-8)


@pytest.mark.slow
def test_ica_agrees_with_mne():
    raw = recording(0, eog=["VEOG", "HEOG"])
    filtered = raw.copy().filter(1, 15, picks="all", method="iir")
    ica = mne.preprocessing.ICA(method="infomax", random_state=0, max_iter=60).fit(filtered)
    found, _ = ica.find_bads_eog(filtered, measure="correlation", threshold=0.5)
    expected = mne.Epochs(ica.apply(filtered, exclude=found), tmin=0, tmax=0.99, baseline=None).get_data(CAP)
    assert len(found) == 2
    assert np.corrcoef(trials_of(raw, CAP, eyes="ica", band=[1, 15]).ravel(), expected.ravel())[0, 1] > 0.98


@pytest.mark.parametrize("method", ["regress", "ica"])
@pytest.mark.parametrize(("eog", "reference"), [(None, "average"), (["VEOG", "HEOG"], ["T7", "F4"])])
@pytest.mark.slow
def test_the_signal_without_the_eyes_comes_back(method, eog, reference):
    names = CAP[4:]
    options = {"reference": reference, "channels": CAP if eog or method == "ica" else names}
    truth = trials_of(recording(0, eyes=0), names, **options)
    dirty = trials_of(recording(0, eog=eog), names, **options)
    cleaned = trials_of(recording(0, eog=eog), names, eyes=method, **options)
    assert (cleaned - truth).std() < 0.3 * (dirty - truth).std()


def test_labels_change_nothing_and_blinks_go_before_rejection():
    raw = recording(0)
    relabelled = raw.copy().set_annotations(mne.Annotations(raw.annotations.onset, 0, np.resize(["a", "b"], 60)))
    cleaned = trials_of(raw, eyes="regress", reject="80 uV")
    np.testing.assert_array_equal(trials_of(relabelled, eyes="regress", reject="80 uV"), cleaned)
    assert len(cleaned) == 60 > 30 >= len(trials_of(raw, reject="80 uV"))


def test_a_wild_trial_does_not_rule_the_fit():
    raw = recording(0, eog=["VEOG", "HEOG"])
    expected = trials_of(raw, eyes="regress")
    raw._data[-2, 1040:1060] += 2e-2
    assert (trials_of(raw, eyes="regress") - expected)[20:].std() < 5e-7


def test_ica_leaves_a_widespread_rhythm_in_a_person_who_keeps_their_eyes_still():
    raw = recording(0, eyes=0)
    raw._data += 3e-5 * np.sin(2 * np.pi * 10 * raw.times)
    raw._data[:4] += 3e-5 * np.sin(2 * np.pi * 10 * raw.times) / 4
    rhythm = np.sin(2 * np.pi * 10 * np.arange(100) / 100)
    assert (trials_of(raw, ["Cz"], eyes="ica") @ rhythm).mean() / 50 == pytest.approx(3e-5, rel=0.05)


@pytest.mark.slow
def test_some_channels_and_the_time_before_the_cue_share_the_persons_filter():
    person = person_of(recording(0), eyes="ica")
    whole = person.signals(Cache())
    cleaned = whole.data[:, whole.layout.ch_names.index("F3")]
    alone = person.on_channels({"F3": "eeg"}, Cache(), eyes_removed=True).signals(Cache()).data[:, 0]
    np.testing.assert_allclose(alone, cleaned, atol=1e-10)
    np.testing.assert_allclose(
        person.before_the_cue(100, Cache()).signals(Cache()).data[1:], whole.data[:-1], atol=1e-10
    )
    assert person.on_channels({"F3": "eeg"}, Cache()).signals(Cache()).data.std() > 2 * cleaned.std()


def test_another_cap_has_stand_ins_by_their_places():
    raw = recording(0).set_montage("colin27_1005").rename_channels({name: f"E{n}" for n, name in enumerate(CAP)})
    assert sorted(person_of(raw, eyes="regress").eye_channels) == ["E0", "E1", "E2", "E3"]


def test_an_eog_that_someone_lacks_is_used_for_no_one():
    recordings = from_mne({"a": recording(0, eog=["VEOG"]), "b": recording(1)})
    cohort = cohort_of({"data": DATA, "preprocess": {"eyes": "regress"}}, recordings)
    assert [person.eye_channels for person in cohort.people] == [CAP[:4]] * 2
    assert not set(CAP[:4]) & set(cohort.people[0].layout.ch_names)


@pytest.mark.parametrize(
    ("preprocess", "n_trials", "cause"),
    [
        ({"eyes": "regress", "drop_channels": CAP[:4]}, 20, "needs an EOG channel, or an electrode"),
        ({"eyes": "regress", "channels": CAP[:2]}, 20, "leaves no channel"),
        ({"eyes": "ica", "channels": ["C3", "C4"]}, 40, "needs 8 channels.* has 6"),
        ({"eyes": "ica"}, 20, "needs 30 s of them, but subject a has 20 s"),
    ],
)
def test_refusals(preprocess, n_trials, cause):
    with pytest.raises(InputError, match=cause):
        person_of(recording(0, n_trials=n_trials), **preprocess)


def test_the_caution_names_the_remedy(tmp_path):
    results = checked(tmp_path, people(locked=True))
    assert top_score(results) == 1 and "`preprocess.eyes: regress`" in results.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "locked", "brain", "low", "high"),
    [
        ("regress", True, 0, 0.35, 0.62),
        ("regress", True, 15, 0.9, 1),
        ("regress", False, 0, 0.35, 0.62),
        ("ica", True, 0, 0.35, 0.62),
        ("ica", False, 15, 0.9, 1),
    ],
)
def test_blinks_that_follow_the_class_go_and_a_brain_effect_stays(tmp_path, method, locked, brain, low, high):
    results = checked(tmp_path, people(locked=locked, brain=brain, eog=["VEOG", "HEOG"]), eyes=method)
    assert low <= top_score(results) <= high and not results.warnings
    assert (control_scores(results)[["eog", "eye_channels_before_removal"]] > 0.95).tolist() == [locked] * 2
    assert results.summary["unlabelled_trials_used_for"].item() == "removing eye activity"
    assert set(results.eyes["signals_removed"]) == {2}


@pytest.mark.slow
def test_a_brain_wave_that_always_follows_a_blink_is_beyond_ica_and_is_flagged(tmp_path):
    """The two are not independent, so part of the wave goes with the blink and turns up at the front."""
    results = checked(tmp_path, people(locked=True, brain=15), eyes="ica")
    assert top_score(results) > 0.9 and results.warnings[0].startswith("After eye activity was removed")


def test_glances_that_a_vertical_eog_misses_are_flagged(tmp_path):
    results = checked(tmp_path, people(locked=True, eog=["VEOG"]), eyes="regress")
    assert results.controls.query("flagged")["control"].tolist() == ["eye_channels"]
    assert results.warnings[0].startswith("After eye activity was removed")


def test_stand_ins_that_are_clean_by_construction_do_not_vouch_for_the_rest(tmp_path):
    """Fp1 alone cannot hold both blinks and glances, so it ends at zero while the class stays in the others."""
    results = checked(tmp_path, people(locked=True), eyes="regress", drop_channels=["Fp2", "F7", "F8"])
    row = results.controls.iloc[0]
    assert top_score(results) > 0.9 and row["flagged"] and "Fp1" not in row["note"]


def test_a_little_that_is_left_is_flagged_beside_a_strong_brain_effect(tmp_path):
    raws = {f"s{seed}": recording(seed, locked=True, brain=30, eog=["VEOG"], eyes=0.024) for seed in range(6)}
    results = checked(tmp_path, from_mne(raws), eyes="regress")
    row = results.controls.iloc[0]
    assert row["balanced_accuracy"] - 0.5 < (top_score(results) - 0.5) / 2 and row["flagged"]


def test_a_removal_that_cannot_be_checked_keeps_the_caution(tmp_path):
    results = checked(tmp_path, people(locked=True), eyes="regress", drop_channels=["F3", "F4", "T7", "T8"])
    assert results.controls["note"][0].startswith("Not run")
    assert "could not be checked" in results.warnings[0]


@pytest.mark.slow
def test_a_search_that_chooses_the_removal_declares_it(tmp_path):
    raws = {f"s{seed}": recording(seed, brain=8, eog=["VEOG", "HEOG"], eyes=5) for seed in range(3)}
    preprocess = {"eyes": {"choices": [None, "regress"]}, "channels": ["P3"]}
    features = {"log_variance": {"bands": {"slow": [1, 4]}}}
    results = searched(WAVEFORM | {"preprocess": preprocess, "features": features}, from_mne(raws), tmp_path)
    assert set(results.trials.query("chosen")["preprocess.eyes"]) == {"regress"}
    assert results.summary["unlabelled_trials_used_for"].item() == "removing eye activity"


@pytest.mark.slow
def test_the_report_says_what_went_and_an_exported_model_cleans_a_new_person(workspace):
    document = WAVEFORM | {"preprocess": {"eyes": "regress"}, "evaluation": {"controls": "eye_channels"}}
    results = run(document, people(brain=20), workspace=workspace, export=True)
    page = (results.folder / "report.html").read_text("utf-8")
    assert (
        "regression on Fp1, Fp2, F7, F8 (frontal EEG in place of an EOG), fitted" in page
        and "gives no clear sign" in page
    )
    new = recording(9, brain=20, eyes=30)
    table = predict(results.folder, new)
    assert (table["predicted"] == table["marker"]).mean() > 0.9 and "Eye activity" in table.attrs["notes"][0]
    with pytest.raises(InputError, match="removes eye activity by channels that are missing.*F7"):
        predict(results.folder, new.copy().drop_channels("F7"), interpolate=True)
    with pytest.raises(InputError, match="needs 10 s"):
        predict(results.folder, new.crop(0, 6))
