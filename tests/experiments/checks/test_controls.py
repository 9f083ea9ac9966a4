from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import EVENTS, SIMPLE, in_memory, make_raw, scored, top_score, trials

from neurofold.data import Design, Effect, from_arrays, from_mne, simulate
from neurofold.data.head.cortex import template_cortex
from neurofold.data.head.forward import template_fields
from neurofold.data.signals import Layout, Signals
from neurofold.data.simulator.cohort import CAP_32
from neurofold.data.simulator.effects import patches
from neurofold.experiments.checks.order import judge_trial_order
from neurofold.experiments.workspace.simulated import DEMO_DESIGN, LEFT_HAND_AREA, RIGHT_HAND_AREA


def flagged(results):
    return set(results.controls.query("flagged")["control"])


def on_simulated(folder, effects, feature):
    data = {
        "path": simulate(Design(effects, n_subjects=6, n_runs=1, n_trials=20, eog_and_emg=True), folder),
        "events": ["left", "right"],
        "window": [0.3, 2],
    }
    return scored(
        {"data": data, "features": {feature: {"align": "subject"}}, "decoders": ["lda"]},
        cache=folder / "cache",
        checked=True,
    )


def footprint(place):
    """The power that a source at ``place`` has at each electrode."""
    cortex, empty_signals = (
        template_cortex("ico5"),
        Signals(np.zeros((0, 32, 1)), Layout(1.0, 0, 1, CAP_32, ("eeg",) * 32)),
    )
    own = patches(place, 5)
    used = np.unique(np.concatenate(own))
    fields = np.einsum(
        "csk,sk->cs",
        template_fields(cortex.positions[used], empty_signals.all_placements()[0], empty_signals.layout),
        cortex.normals[used],
    )
    powers = np.array([fields[:, np.isin(used, patch)].sum(axis=1) ** 2 for patch in own])
    return pd.Series((powers / powers.max(axis=1, keepdims=True)).mean(axis=0), CAP_32)


@pytest.mark.slow
def test_a_motor_effect_is_not_flagged_and_its_pattern_peaks_over_the_source(tmp_path):
    results = on_simulated(tmp_path, tuple(replace(each, size=-0.8) for each in DEMO_DESIGN.effects), "band_power")
    assert top_score(results) > 0.7 and not flagged(results) and not results.warnings
    assert results.controls["balanced_accuracy"].notna().sum() == 5 and "one recording" in results.controls["note"][4]
    pattern = results.weights.query("`class` == 'right'").set_index("place")
    planted = footprint(LEFT_HAND_AREA) - footprint(RIGHT_HAND_AREA)
    found = pattern.query("band != 'theta'").groupby("place")["pattern"].mean()
    assert (
        found.idxmax() in planted.nlargest(3) and found.idxmin() in planted.nsmallest(3) and found.corr(planted) > 0.7
    )
    assert "theta" not in pattern.iloc[[pattern["pattern"].argmin(), pattern["pattern"].argmax()]]["band"].tolist()


@pytest.mark.slow
def test_label_locked_eye_movement_is_flagged(tmp_path):
    results = on_simulated(tmp_path, (Effect("left", -1, kind="eye"), Effect("right", 1, kind="eye")), "waveform")
    assert flagged(results) == {"eye_channels", "eog"} and "eye movements" in results.warnings[0]


@pytest.mark.slow
def test_a_class_that_shows_before_the_cue_is_flagged():
    data, labels, people = trials(seconds=2)
    assert flagged(
        scored(SIMPLE | {"data": {"window": [0, 1]}}, in_memory(data, labels, people, tmin=-1), checked=True)
    ) == {"before_cue"}


@pytest.mark.parametrize(
    ("labels", "control"),
    [
        (lambda run: [0, 1] * 8, "trial_order"),
        (lambda run: [run] * 8 + [1 - run] * 8, "trial_order"),
        (lambda run: [run] * 16, "run_order"),
    ],
)
@pytest.mark.slow
def test_a_class_that_follows_the_order_is_flagged(labels, control):
    raws = {person: [make_raw(2 * person + run, labels=labels(run)) for run in range(2)] for person in range(4)}
    assert flagged(scored(SIMPLE | {"data": EVENTS}, from_mne(raws), checked=True)) == {control}


def test_the_pattern_ignores_a_channel_that_only_cancels_noise():
    data, labels, people = trials(effect=0, n_trials=60)
    shared = 1e-5 * np.random.default_rng(0).standard_normal((240, 1))
    data[:, 0] += shared + 1e-5 * (labels == "b")[:, None]
    data[:, 1] += shared
    document = {
        "features": {"waveform": {"bin_seconds": 1}},
        "decoders": {"lda": {"shrinkage": 0}},
        "evaluation": {"controls": False},
    }
    own = (
        scored(document, in_memory(data, labels, people), checked=True)
        .weights.query("`class` == 'b'")
        .set_index("place")
    )
    assert (
        own.loc["C4", "weight"] < -0.8 * own.loc["C3", "weight"]
        and abs(own.loc["C4", "pattern"]) < 0.3 * own.loc["C3", "pattern"]
    )


def test_other_models_get_permutation_importance():
    document = {"features": ["band_power"], "decoders": {"svm": {"kernel": "rbf"}}, "evaluation": {"controls": False}}
    importance = scored(document, in_memory(*trials()), checked=True).importance.sort_values(
        "importance", ascending=False
    )
    assert importance["place"].iloc[0] == "mu" and set(importance["place"].iloc[1:3]) == {"C3", "C4"}


@pytest.mark.slow
def test_curves_show_when_the_effect_is_and_that_people_and_calibration_help():
    evaluation = {"controls": False, "curves": ["time", "people"], "calibration_trials": [8]}
    raws = from_mne({person: make_raw(person, 24, effect=0.7) for person in range(5)})
    curves = scored(
        SIMPLE | {"data": EVENTS | {"window": [-1, 1]}, "evaluation": evaluation}, raws, checked=True
    ).curves
    scores = curves.set_index(["curve", "x"])["balanced_accuracy"]
    assert (
        scores["time"].loc[:-0.25].max() < 0.63 < scores["time"].loc[0.25:].min()
        and scores["people", 4] > scores["people", 1]
    )
    # Each person carries the class on a channel of their own, so only their own trials can help.
    data, labels, people = trials(3, 40, effect=2)
    data = np.concatenate([np.roll(own, 2 * number, axis=1) for number, own in enumerate(np.split(data, 3))])
    curves = scored(
        SIMPLE | {"evaluation": evaluation | {"curves": "calibration"}},
        in_memory(data, labels, people),
        checked=True,
    ).curves
    assert curves["balanced_accuracy"][0] < 0.65 and curves["balanced_accuracy"].diff()[1] > 0.2


WAVEFORM = {"features": {"waveform": {"bin_seconds": 0.5}}, "decoders": ["lda"]}


@pytest.mark.parametrize("reference", ["average", ["Fp1", "Fp2"]])
def test_no_reference_hides_a_blink_from_the_eye_control(reference):
    data, labels, people = trials(3, effect=0)
    data[labels == "a", 3:5] += 1e-4
    document = WAVEFORM | {"preprocess": {"reference": reference}, "evaluation": {"controls": ["eye_channels"]}}
    results = scored(document, in_memory(data, labels, people), checked=True)
    assert top_score(results) == 1 and flagged(results) == {"eye_channels"}


def test_no_reference_carries_a_central_effect_into_the_eye_control():
    data, labels, people = trials(3, effect=0)
    data[labels == "a", 2] += 1e-4
    document = WAVEFORM | {"preprocess": {"reference": ["Cz"]}, "evaluation": {"controls": ["eye_channels"]}}
    results = scored(document, in_memory(data, labels, people), checked=True)
    assert top_score(results) == 1 and not flagged(results)


EYE_CONTROL = WAVEFORM | {"evaluation": {"scheme": "within_subject", "controls": ["eye_channels"], "explain": "none"}}


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.slow
def test_blinks_in_half_of_the_people_are_flagged_unless_drift_could_give_their_score(in_blocks):
    data, labels, people = trials(4, n_trials=60, effect=0)
    if in_blocks:
        labels = np.resize(np.repeat(["a", "b"], 10), len(labels))
    data[(labels == "a") & np.isin(people, np.unique(people)[:2]), 3:5] += 1e-4
    row = scored(EYE_CONTROL, in_memory(data, labels, people), checked=True).controls.iloc[0]
    assert np.isnan(row["ci_low"]) if in_blocks else row["ci_low"] < 0.5  # split blocks allow no test
    assert row["balanced_accuracy"] > 0.7 and row["flagged"] != in_blocks


def test_the_eye_control_takes_derivations_from_the_eye_electrodes():
    data, labels, people = trials(2, effect=0)
    data[labels == "a", 0] += 1e-4
    recordings = from_arrays(data[:, :4], labels, people, 100, ch_names=["Fp1-F3", "F3-C3", "T4-F8", "C4-A1"])
    row = scored(EYE_CONTROL, recordings, checked=True).controls.iloc[0]
    assert row["flagged"] and row["note"] == "FP1-F3, T4-F8"


def order_control(orders):
    """Each order is one person's. The signal is noise, so the control need only beat chance."""
    labels = np.concatenate(orders)
    people = np.repeat(range(len(orders)), [len(order) for order in orders])
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(labels), 8, 50))
    document = WAVEFORM | {"evaluation": {"scheme": "within_subject", "controls": ["trial_order"], "explain": "none"}}
    return scored(document, in_memory(data, labels, people), checked=True).controls.iloc[0]


@pytest.mark.parametrize("cycles", [["ab"], ["ab", "ba"], ["abc"], ["aaaab"]], ids="-".join)
def test_an_order_that_repeats_is_flagged(cycles):
    row = order_control([np.resize(list(cycle), 60) for cycle in cycles])
    assert row["flagged"] and row["balanced_accuracy"] > 0.9


def test_a_class_that_slowly_grows_commoner_is_flagged():
    rare_then_common = np.random.default_rng(0).random(600) < np.linspace(0.2, 0.8, 600)
    row = order_control([np.where(rare_then_common, "a", "b")])
    assert row["flagged"] and "nearby" in row["note"]


@pytest.mark.slow
def test_shuffled_orders_are_seldom_flagged():
    rng = np.random.default_rng(0)
    n_flagged = 0
    for count in (10, 50) * 30:
        labels = rng.permutation(np.arange(100) < count)
        places = {"position": range(100), "unit": range(100), "trial": range(100)}
        verdict, _ = judge_trial_order(pd.DataFrame({"subject": "s", "part": 0, "label": labels} | places))
        n_flagged += verdict.above_chance
    assert n_flagged <= 3
