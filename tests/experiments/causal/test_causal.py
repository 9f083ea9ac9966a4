"""Later samples never change a decision, chunks change nothing, and the stream equals the evaluation."""

import pickle
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, EVENTS, SFREQ, make_raw, planned, scored

from neurofold.data import from_mne
from neurofold.data.errors import InputError
from neurofold.data.signals import as_signals
from neurofold.experiments import load_model, replay
from neurofold.experiments.causal.stream import StreamWarning
from neurofold.experiments.models.export import _fitted_on_everyone
from neurofold.features import Aligned, LogVariance
from neurofold.features.causal import START_TRIALS, Causal

SCORES = ["score_left", "score_right"]
RAWS = {f"s{number}": make_raw(number, effect=0.6) for number in range(3)}
NEW = make_raw(3, effect=0.6)
NEW.apply_function(lambda data: data * np.linspace(1, 3, len(CHANNELS))[:, None] + 1e-3, channel_wise=False)
SETUPS = {
    "tangent": ({"type": "tangent_space", "align": "subject"}, {"band": [6, 30]}),
    "everything": (
        {"type": "band_power", "bands": {"mu": [8, 13]}, "whiten": True, "flatten": True, "align": "subject"},
        {"band": [2, 25], "notch": [40], "resample": 64, "reference": ["Pz"], "detrend": True, "baseline": [-0.3, 0]},
    ),
    "fitted": ({"type": "csp", "n_components": 2, "align": "run"}, {"reference": "average", "laplacian": True}),
    "plain": ({"type": "log_variance"}, {"band": [8, 13], "filter": "fir"}),
}


def experiment(setup="tangent", **evaluation):
    feature, preprocess = SETUPS[setup]
    return {
        "data": EVENTS,
        "preprocess": preprocess,
        "features": {"own": feature},
        "decoders": {"logistic": {"C": 0.1}},
        "evaluation": {"causal": True, "controls": False, "explain": "none", **evaluation},
    }


def trained(document, raws=RAWS):
    plan, context = planned(document, from_mne(raws))
    return _fitted_on_everyone(plan, plan.pipelines[0], context, [])


def evaluated(document, new=NEW):
    predictions = scored(document, from_mne(RAWS | {"s3": new})).predictions
    return predictions[predictions["subject"] == "s3"]


def pushed(stream, samples, edges=(), cues=()):
    tables = []
    for first, stop in zip([0, *edges], [*edges, samples.shape[1]], strict=True):
        tables.append(stream.push(samples[:, first:stop], [cue - first for cue in cues if first <= cue < stop]))
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("causal") / "model"
    trained(experiment()).save(folder)
    return load_model(folder)


@pytest.mark.slow
@pytest.mark.parametrize("setup", SETUPS)
def test_the_stream_and_predict_equal_the_evaluation(setup):
    expected = evaluated(experiment(setup))[SCORES].to_numpy()
    model = trained(experiment(setup))
    cues = np.round(NEW.annotations.onset * SFREQ).astype(int)
    edges = np.unique(np.random.default_rng(0).integers(1, NEW.n_times, 40))
    streamed = pushed(model.stream(cued=True, ch_names=CHANNELS, sfreq=SFREQ), NEW.get_data(), edges, cues)
    np.testing.assert_allclose(streamed[SCORES], expected, atol=1e-5)
    np.testing.assert_allclose(model.predict(NEW)[SCORES], expected, atol=1e-5)
    assert expected.std(axis=0).min() > 0.01


@pytest.mark.slow
def test_later_samples_never_change_an_earlier_decision():
    spoilt = NEW.copy()
    spoilt[:, round(17 * SFREQ) :] = 3 * make_raw(9).get_data()[:, round(17 * SFREQ) :]  # as the eighth trial ends
    first, second = (evaluated(experiment(), raw)[SCORES].to_numpy() for raw in (NEW, spoilt))
    np.testing.assert_array_equal(first[:8], second[:8])
    assert (first[8:] != second[8:]).all()
    first, second = (evaluated(experiment(causal=False), raw)[SCORES].to_numpy() for raw in (NEW, spoilt))
    assert (first[:8] != second[:8]).all()


@pytest.mark.parametrize("size", [1, 37, 250])
def test_the_size_of_the_chunks_changes_nothing(model, size):
    samples = NEW.get_data()[:, :600]
    whole = model.stream(0.3).push(samples)
    pd.testing.assert_frame_equal(pushed(model.stream(0.3), samples, range(size, 600, size)), whole, check_exact=True)
    np.testing.assert_allclose(whole["time"], 1 + 0.3 * np.arange(17))


def test_a_stream_at_another_rate_and_unit_equals_predict(model):
    fast = NEW.copy().crop(0, 8).resample(256, verbose="error")
    expected = model.predict(fast, step=0.5)
    stream = model.stream(0.5, sfreq=256, ch_names=[name.upper() for name in CHANNELS[::-1]], units="uV")
    streamed = pushed(stream, 1e6 * fast.get_data()[::-1], range(100, 2000, 100))
    np.testing.assert_allclose(streamed[["start", *SCORES]], expected[["start", *SCORES]], atol=1e-5)


def test_missing_lost_and_flat_samples_reset_the_stream_with_one_word_each(model):
    samples = NEW.get_data()[:, :1500]
    samples[2, 420:460] = np.nan
    samples[:, 900:1100] = 0
    with pytest.warns(StreamWarning) as words:
        streamed = pushed(model.stream(0.5), samples, range(10, 1500, 10))
    assert ["4.200 s" in str(words[0].message), "flat" in str(words[1].message), len(words)] == [True, True, 2]
    expected = model.predict(mne.io.RawArray(samples, NEW.info, verbose="error"), step=0.5).query("dropped == ''")
    np.testing.assert_allclose(streamed[["start", *SCORES]], expected[["start", *SCORES]], atol=1e-5)
    stream = model.stream(0.5)
    before = stream.push(samples[:, :420])
    with pytest.warns(StreamWarning, match="lost"):
        after = stream.push(samples[:, 460:900], lost=40)
    np.testing.assert_array_equal(pd.concat([before, after])[SCORES], streamed[SCORES][: len(before) + len(after)])


def test_a_stream_does_not_grow(model):
    stream = model.stream(1)
    sizes = []
    for _ in range(2):
        pushed(stream, NEW.get_data(), range(100, NEW.n_times, 100))
        sizes.append(len(pickle.dumps([stream._recent, stream._reference, stream._cued_starts])))
    assert sizes[1] <= sizes[0] + 8


def test_an_adapted_model_streams_with_the_reference_that_it_was_given():
    model = trained(experiment()).adapt(NEW)
    expected = model.predict(NEW, step=5)[SCORES]
    np.testing.assert_allclose(model.stream(5).push(NEW.get_data())[SCORES], expected, atol=1e-5)


def test_the_running_reference_starts_from_the_training_peoples():
    first, second, new = np.random.default_rng(0).lognormal(size=(3, 6, 2, 50))
    feature = Causal(Aligned(LogVariance()))
    causal = feature.starting_from([feature.estimate_reference(as_signals(own)) for own in (first, second)])
    training, own = np.log(np.vstack([first, second]).var(axis=2)), np.log(new.var(axis=2))
    for count, values in enumerate(causal.prepare(as_signals(new)), 1):
        seen = np.vstack([training, own[:count]])
        weights = np.r_[np.full(12, START_TRIALS / 12), np.ones(count)]
        mean = np.average(seen, axis=0, weights=weights)
        deviation = np.sqrt(np.average((seen - mean) ** 2, axis=0, weights=weights))
        np.testing.assert_allclose(values, (own[count - 1] - mean) / deviation)


def test_a_planted_effect_is_found_and_scored_against_trials_seen():
    raws = {f"s{number}": make_raw(number, n_trials=24) for number in range(3)}
    curve = scored(experiment(), from_mne(raws), checked=True).curves
    assert curve["curve"].eq("seen").all() and curve["x"].tolist()[:2] == [4.5, 14.5]
    assert curve["balanced_accuracy"].min() > 0.8


class OwnAlignment(LogVariance):
    def align(self, values):
        return values - np.median(values, axis=0)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"preprocess": {"eyes": "regress"}}, "preprocess.eyes"),
        ({"preprocess": {"reject": {"z": 3}}}, "preprocess.reject.z"),
        ({"preprocess": {"average": True}}, "preprocess.average"),
        ({"preprocess": {"baseline": [1, 1.5]}}, "preprocess.baseline"),
        ({"evaluation": {"causal": True, "scheme": "within_subject"}}, "within_subject"),
        ({"features": {"own": Aligned(OwnAlignment())}}, "OwnAlignment.align"),
    ],
)
def test_a_step_that_cannot_be_causal_is_refused_by_name(change, name):
    with pytest.raises(InputError, match=f"{name}.* cannot be causal"):
        planned(experiment() | change, from_mne(RAWS))


def test_a_stream_refuses_what_it_cannot_decode(model):
    with pytest.raises(InputError, match="evaluation.causal: true"):
        trained(experiment(causal=False)).stream()
    with pytest.raises(InputError, match=r"takes \(8, n_samples\)"):
        model.stream().push(NEW.get_data().T)
    with pytest.raises(InputError, match="unit is probably wrong"):
        model.stream().push(1e6 * NEW.get_data())
    with pytest.raises(InputError, match="lacks or repeats them: C3"):
        model.stream(ch_names=CHANNELS[1:])
    with pytest.raises(InputError, match="Nyquist"):
        model.stream(sfreq=50)
    with warnings.catch_warnings(action="error"):
        assert list(model.stream().push(np.zeros((8, 0)))) == ["start", "time", "predicted", *SCORES]


def test_a_replay_judges_the_streams_decisions(model):
    raw = make_raw(5, effect=3)
    results = replay(model, raw, step=0.25)
    np.testing.assert_allclose(results.decisions[SCORES], model.stream(0.25).push(raw.get_data())[SCORES], atol=1e-5)
    first = {"T1": "left", "T2": "right"}[raw.annotations.description[0]]
    assert results.decisions.set_index("time")["true"][2:3.25].tolist() == ["rest", *[first] * 4, "rest"]
    summary = results.summary.iloc[0]
    assert summary["balanced_accuracy"] == 1 and summary["bits_per_minute"] == pytest.approx(30)
    assert 0 < summary["median_delay"] <= 0.75
    swapped = replay(model, raw, step=1, classes={"T1": "right", "T2": "left"}, threshold=2).summary.iloc[0]
    assert swapped[["balanced_accuracy", "bits_per_minute", "false_activations"]].tolist() == [0, 0, 0]


def test_a_replay_says_how_few_trials_pass_its_threshold(model):
    raw = make_raw(5, effect=3)
    assert "Of 16 trials that ask for a command, 16 end with the right one." in replay(model, raw).finding
    silent = replay(model, raw, threshold=2).finding
    assert "1.00 in 16 trials without the threshold. Of 16 trials that ask for a command, 0 end with" in silent
    assert "median" not in silent and "bits a minute without the threshold" in silent
