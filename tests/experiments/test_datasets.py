"""Several data sets in one experiment: joining them, the schemes over them, and their weights."""

import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, make_raw, trials, write_file

from neurofold.data import from_arrays, from_mne
from neurofold.data.cache import Cache
from neurofold.data.errors import InputError
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan, survey_of
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.sweeps.nested import tuned_comparison

PIPELINE = {"features": ["log_variance"], "decoders": ["lda"]}
BY_DATASET = {"scheme": "leave_one_dataset_out"}


def laboratory(seed, n_people=3, channels=CHANNELS, **options):
    X, y, subjects = trials(n_people, seed=seed, **{"n_trials": 16, "effect": 2.0} | options)
    return from_arrays(X[:, [CHANNELS.index(name) for name in channels]], y, subjects, SFREQ, ch_names=list(channels))


def plan_of(recordings, **sections):
    experiment = load_experiment({"datasets": dict.fromkeys(recordings), **PIPELINE, **sections})
    context = Context(Cache())
    return make_plan(experiment, survey_of(experiment, context.cache, recordings), context), context


def trained_on(plan, fold):
    return plan.fold_sets[0].table["subject"].iloc[fold.train].map(plan.cohort.datasets)


def test_shared_keys_paths_and_overrides(tmp_path):
    document = {
        "data": {"window": [0, 1], "segment": 0.5, "path": "shared/{subject}.edf"},
        "Datasets": {"A": {"Path": "a/{subject}.edf", "segment": None}, "B": {"moabb": "FakeDataset"}, "C": None},
    }
    experiment = load_experiment(write_file(tmp_path, document), ["data.window=[0, 2]", "datasets.B.window=[1, 3]"])
    a, b, c = experiment.settings.datasets.values()
    assert (a.path, a.window, a.segment) == (f"{tmp_path.as_posix()}/a/{{subject}}.edf", (0, 2), None)
    assert (b.path, b.window, b.segment) == (None, (1, 3), 0.5)
    assert c == experiment.settings.data
    assert load_experiment(experiment.resolved()).settings.datasets == experiment.settings.datasets
    assert "datasets" not in load_experiment({}).resolved()


def test_sets_with_their_own_markers_rate_window_and_unit_train_each_other():
    def other(seed):
        raw = make_raw(seed, sfreq=250.0, markers=("7", "8")).reorder_channels(CHANNELS[::-1]).drop_channels("Pz")
        raw.annotations.onset -= 0.5
        return raw.apply_function(lambda samples: samples * 1e6)

    recordings = {"A": from_mne({"1": make_raw(0), "2": make_raw(1)}), "B": from_mne({"1": other(2), "2": other(3)})}
    datasets = {
        "A": {"events": {"T1": "left", "T2": "right"}, "window": [0, 1]},
        "B": {"events": {"8": "right", "7": "left"}, "window": [0.5, 1.9], "units": "uV"},
    }
    plan, context = plan_of(
        recordings,
        datasets=datasets,
        evaluation=BY_DATASET,
        features={"band_power": {"align": "subject"}},
        decoders=["logistic"],
    )
    assert plan.cohort.subjects == ["A-1", "A-2", "B-1", "B-2"]
    (layout,) = {person.layout for person in plan.cohort.people}
    assert (layout.sfreq, layout.span, len(layout.ch_names)) == (100, (0, 1), 7)
    notes = " ".join(plan.notes)
    assert "A loses 1 of 8 (Pz)" in notes and "B 0.5 to 1.5 s" in notes and "resampled to 100 Hz" in notes
    folds = plan.fold_sets[0].folds
    assert [(fold.name, set(trained_on(plan, fold))) for fold in folds] == [("A", {"B"}), ("B", {"A"})]
    # The planted rhythm fills B's trials, at its own size.
    person = plan.cohort.people[2]
    left = person.signals(context.cache).data[person.samples(context.cache)["label"] == "left", 0]
    amplitude = np.abs(2 * np.mean(left * np.exp(-20j * np.pi * layout.times), axis=1)).mean()
    assert amplitude == pytest.approx(1.5e-5, rel=0.1)
    assert score_pipelines(plan, context).results.scores["balanced_accuracy"].min() > 0.85


def test_a_recording_in_two_sets_is_refused():
    with pytest.raises(InputError, match=r"subject A-s0.*subject B-s0.*same recording"):
        plan_of({"A": laboratory(0), "B": laboratory(0)})


def test_a_set_that_lacks_a_class_is_named_and_still_scored():
    plan, _ = plan_of({"A": laboratory(0, n_classes=3), "B": laboratory(1)})
    assert "B has no trial of c" in plan.cohort.cautions[0]
    assert len(plan.fold_sets[0].tested) == 6


def test_a_refusal_names_the_set_and_its_key():
    with pytest.raises(InputError, match=r"In B: `datasets.B.events`"):
        plan_of({"A": laboratory(0), "B": laboratory(1)}, datasets={"A": {}, "B": {"events": ["x", "y"]}})


def test_one_set_trains_for_another_in_one_fit():
    sides = {"train_where": {"dataset": "A"}, "test_where": {"dataset": "B"}}
    plan, _ = plan_of({"A": laboratory(0), "B": laboratory(1)}, evaluation=sides)
    (fold_set,) = plan.fold_sets
    assert list(fold_set.tested) == ["B-s0", "B-s1", "B-s2"]
    assert len({fold.train.tobytes() for fold in fold_set.folds}) == 1
    assert set(trained_on(plan, fold_set.folds[0])) == {"A"}


def test_a_large_set_does_not_drown_a_small_one():
    """The large set has its effect on other channels, and a weak one of the opposite sign on the small set's."""
    X, y, subjects = trials(4, n_trials=160, effect=0.5)
    large = from_arrays(X[:, [1, 0]], y, subjects, SFREQ, ch_names=["C3", "C4"])
    recordings = {"large": large, "small": laboratory(1, channels=["C3", "C4"], effect=1.0)}

    def small_sets_score(weights):
        evaluation = {"dataset_weights": weights, "test_where": {"dataset": "small"}}
        return score_pipelines(*plan_of(recordings, evaluation=evaluation)).best["balanced_accuracy"]

    assert small_sets_score("trials") < 0.3 and small_sets_score("equal") > 0.8


def test_sites_come_from_the_table_of_people(tmp_path):
    table = tmp_path / "people.csv"
    table.write_text("subject,Site\ns0,x\ns1,y\ns2,x\ns3,y\n")
    evaluation = {"scheme": "leave_one_group_out", "group": "site"}
    experiment = load_experiment({"data": {"participants": str(table)}, "evaluation": evaluation, **PIPELINE})
    context = Context(Cache())
    survey = survey_of(experiment, context.cache, laboratory(0, 4))
    (fold_set,) = make_plan(experiment, survey, context).fold_sets
    subjects = fold_set.table["subject"]
    sides = {fold.name: (set(subjects[fold.train]), set(subjects[fold.test])) for fold in fold_set.folds}
    assert sides == {"x": ({"s1", "s3"}, {"s0", "s2"}), "y": ({"s0", "s2"}, {"s1", "s3"})}
    table.write_text("subject,Site\ns0,x\ns1,y\ns2,x\ns3,\n")
    with pytest.raises(InputError, match="'site' is not known for s3"):
        make_plan(experiment, survey, context)


@pytest.mark.parametrize("recordings", [{"A": laboratory(0)}, {"A": laboratory(0), "B": laboratory(1)}], ids=len)
def test_leaving_out_a_set_needs_another_to_train_on(recordings):
    sides = {"train_where": {"dataset": "A"}, "test_where": {"dataset": "A"}}
    with pytest.raises(InputError, match="another to train on"):
        plan_of(recordings, evaluation=BY_DATASET | sides)


def test_a_search_never_sees_the_set_that_it_is_scored_on(tmp_path):
    """The two sets give the classes opposite meanings, so only a leak can score above chance."""
    X, y, subjects = trials(3, n_trials=16, effect=2.0, seed=1)
    opposite = from_arrays(X, np.where(y == "a", "b", "a"), subjects, SFREQ, ch_names=CHANNELS)
    recordings = {"A": laboratory(0), "B": opposite}
    decoders = {"svm": {"C": {"choices": [0.1, 1]}}}
    plan, context = plan_of(recordings, evaluation=BY_DATASET, decoders=decoders, sweep={"trials": 2})
    survey = survey_of(plan.experiment, context.cache, recordings)
    results = tuned_comparison(plan, survey, context, tmp_path, as_one=True)[0].results
    assert set(results.trials["held_out"]) == {"", "A-s0 A-s1 A-s2", "B-s0 B-s1 B-s2"}
    assert results.summary["balanced_accuracy"].iloc[0] < 0.1


def test_caps_without_a_shared_channel_are_refused_with_the_remedies():
    with pytest.raises(InputError, match=r"share no channel.*source_power"):
        plan_of({"A": laboratory(0, channels=CHANNELS[:4]), "B": laboratory(1, channels=CHANNELS[4:])})


def test_interpolation_recovers_a_smooth_field_and_leaves_far_electrodes_out():
    from neurofold.data.channels import montage_positions

    full = ["FC3", "FC1", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "CP3", "CP1", "CP2", "CP4", "Oz"]
    small = [name for name in full if name not in ("C3", "Oz")]

    def recorded(names, seed):
        sideways = np.array([montage_positions()[name][0] for name in names])
        X = 1e-4 * np.random.default_rng(seed).normal(size=(16, 1, 100)) * (0.1 + sideways[:, None])
        return from_arrays(X, np.tile(["a", "b"], 8), np.repeat(["1", "2"], 8), SFREQ, ch_names=names)

    plan, context = plan_of(
        {"A": recorded(full, 0), "B": recorded(small, 1)}, preprocess={"missing_channels": "interpolate"}
    )
    signals = plan.cohort.people[-1].signals(context.cache)
    names = signals.layout.ch_names
    assert set(names) == set(full) - {"Oz"}
    expected = (
        signals.data[:, names.index("Cz")] * (0.1 + montage_positions()["C3"][0]) / (0.1 + montage_positions()["Cz"][0])
    )
    assert np.linalg.norm(signals.data[:, names.index("C3")] - expected) < 0.1 * np.linalg.norm(expected)
