"""When a class can be decoded: each person's curves and their clusters, rhythms over time, and importance."""

import warnings

import mne
import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, planned, trials
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from scipy import signal

from neurofold.data import InputError, from_mne
from neurofold.experiments.checks.best_pipeline import check_best_pipeline
from neurofold.experiments.checks.explain import permutation_importance
from neurofold.experiments.checks.rhythms import class_rhythms, reads_rhythms
from neurofold.experiments.checks.shuffled_matrices import logarithms_of
from neurofold.experiments.checks.time_courses import add_time_courses
from neurofold.experiments.report.chapters.clusters import time_curve_plate
from neurofold.experiments.report.chapters.rhythms import rhythms_plate
from neurofold.experiments.report.chapters.time_courses import time_courses_chapter
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.statistics.clusters import clusters_above_chance


def test_within_people_the_clusters_are_mnes_own():
    leads = np.random.default_rng(0).normal(0, 0.05, (8, 12)) + 0.1 * (np.arange(12) // 4 == 1)
    _, places, p_values, _ = mne.stats.permutation_cluster_1samp_test(leads, tail=1)
    first = clusters_above_chance(leads, shares_training=False, seed=0)[0]
    assert first.p == p_values.min() and first.places[0].tolist() == places[p_values.argmin()][0].tolist()
    assert clusters_above_chance(leads, shares_training=True, seed=0)[0].mass <= first.mass / np.sqrt(2) + 1e-9
    assert clusters_above_chance(-np.abs(leads), shares_training=False, seed=0) == []


def with_curves(n_people):
    """A deflection from 0.4 to 0.6 s, which the last person lacks."""
    X, y, people = trials(n_people, 20, effect=0)
    X[(y == "a") & (people != people[-1]), 0, 40:60] += 2e-5
    evaluation = {"curves": ["time", "generalisation"], "time_window": 0.4, "controls": False, "explain": "none"}
    document = {"features": {"waveform": {"bin_seconds": 0.4}}, "decoders": ["lda"], "evaluation": evaluation}
    plan, context = planned(document, in_memory(X, y, people))
    results = score_pipelines(plan, context).results
    check_best_pipeline(results, plan, plan.pipelines[0], context)
    add_time_courses(results, plan, plan.pipelines[0], context)
    return results, time_curve_plate(results, results.curves, 0.5), plan


@pytest.mark.slow
def test_a_planted_time_is_found_in_each_person_who_has_it_and_as_a_cluster():
    results, plate, plan = with_curves(8)
    by_person = results.time_by_person.pivot(index="subject", columns="time", values="balanced_accuracy")
    np.testing.assert_allclose(by_person.mean(), results.curves["balanced_accuracy"])
    assert (by_person[0.4] > 0.85).tolist() == [True] * 7 + [False]
    diagonal = results.generalisation_by_person.query("train_time == test_time")
    np.testing.assert_allclose(diagonal.pivot(index="subject", columns="test_time")["balanced_accuracy"], by_person)
    found = results.clusters.query("p_value < 0.05").set_index("curve")
    assert found.loc["time", ["start", "stop"]].tolist() == pytest.approx([0.4, 0.6])
    # Only the times of testing are certain: a decoder that was trained on noise can point the right way by luck.
    assert found.loc["generalisation", ["test_start", "test_stop"]].tolist() == [0.4, 0.6]
    inside = results.generalisation.query("cluster_p < 0.05")
    assert len(inside.query("0.3 < train_time < 0.7")) == 4
    assert "does not show when that begins" in plate.caption
    bars = np.array(plate.draw().axes[0].collections[-1].get_segments())[..., 0]
    assert [bars.min(), bars.max()] == pytest.approx([0.3, 0.7])
    (matrix,) = time_courses_chapter(results, plan.empty_signals).items
    sides = np.array(matrix.draw().axes[0].collections[-1].get_segments())[:, 0, 0]
    rows = inside.groupby("train_time")["test_time"]
    np.testing.assert_allclose(sorted(sides), sorted([*rows.min() - 0.1, *rows.max() + 0.1]))


@pytest.mark.slow
def test_too_few_people_get_rows_but_no_test():
    results, plate, _ = with_curves(3)
    assert len(results.time_by_person) == 3 * 4 and "clusters" not in results.tables
    assert "No cluster test was run" in plate.caption and any("5 people or more" in note for note in results.notes)


def imagery(seed):
    """A mu rhythm of 10 µV everywhere, which halves its amplitude on C4 from 1 to 2 s of the class 'left'."""
    rng, times = np.random.default_rng(seed), np.arange(round(45 * SFREQ)) / SFREQ
    onsets, labels = 3 + 5 * np.arange(8), ["left", "right"] * 4
    gains = np.ones((len(CHANNELS), len(times)))
    for onset in onsets[::2]:
        gains[1, (times >= onset + 1) & (times < onset + 2)] = 0.5
    data = 1e-5 * gains * np.sin(2 * np.pi * 10 * times) + 1e-7 * rng.standard_normal(gains.shape)
    raw = mne.io.RawArray(data, mne.create_info(CHANNELS, SFREQ, "eeg"))
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))


def test_desynchronisation_has_the_planted_time_channel_and_size():
    document = {"data": {"events": ["left", "right"], "window": [0, 3]}, "features": ["csp"], "decoders": ["lda"]}
    plan, context = planned(document, from_mne({name: imagery(name) for name in range(2)}))
    tables = class_rhythms(plan, context)
    mu = tables["desynchronisation"].query("band == 'mu (8-13 Hz)'")
    is_planted = (mu["class"] == "left") & (mu["channel"] == "C4")
    np.testing.assert_allclose(mu[is_planted & mu["time"].between(1.25, 1.75)]["change_percent"], -75, atol=1)
    np.testing.assert_allclose(mu[~is_planted | ~mu["time"].between(0.75, 2.25)]["change_percent"], 0, atol=1)
    assert "before the cue" in mu["against"].iloc[0]
    left_on_c4 = [person.signals(context.cache).data[::2, 1].astype(float) for person in plan.cohort.people]
    welch = signal.welch(np.array(left_on_c4), SFREQ, nperseg=100)[1].mean(axis=1)[:, 1:46]
    spectrum = tables["spectra"].query("`class` == 'left' and channel == 'C4'")
    np.testing.assert_allclose(spectrum["power_db"], 10 * np.log10(welch).mean(axis=0), atol=1e-6)
    figure = rhythms_plate(*tables.values(), plan.empty_signals).draw()
    assert [axes.get_title() for axes in figure.axes[:3]] == ["C3", "Cz", "C4"]
    assert reads_rhythms(plan)


def test_stored_trials_with_nothing_before_the_cue_say_what_they_are_compared_with():
    recordings = in_memory(*trials(2))
    tables = class_rhythms(*planned({"features": ["csp"], "decoders": ["lda"]}, recordings))
    assert set(tables["desynchronisation"]["against"]) == {"the mean over the whole trial and all classes"}
    assert not reads_rhythms(planned({"features": ["waveform"], "decoders": ["lda"]}, recordings)[0])


@pytest.mark.slow
def test_importance_keeps_covariances_valid_and_finds_the_planted_channels():
    X, y, people = trials(3, effect=0.8)
    X += (
        2e-5
        * np.random.default_rng(1).standard_normal((len(X), 1, X.shape[2]))
        * np.arange(1, len(X) + 1)[:, None, None]
        / len(X)
    )
    document = {"features": {"covariances": Covariances("oas")}, "decoders": {"mdm": MDM()}}
    plan, context = planned(document, in_memory(X, y, people))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        importance = permutation_importance(plan, plan.pipelines[0], context).set_index("place")["importance"]
    assert set(importance.index) == set(CHANNELS) and set(importance.nlargest(2).index) == {"C3", "C4"}
    with pytest.raises(InputError, match="not positive definite"):
        logarithms_of(np.ones((2, 3, 3)))
