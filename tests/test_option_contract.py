"""For every registered type: each option changes the result or gets a caution, and a rare class is found."""

from contextlib import suppress
from typing import Literal, get_args, get_origin

import mne
import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, planned, trials
from registered import DECODERS, FEATURES, TYPES, feature_for
from threadpoolctl import threadpool_limits

from neurofold.data import InputError
from neurofold.experiments import load_experiment, run, sklearn_pipeline
from neurofold.experiments.config.experiment import preset_names
from neurofold.experiments.config.idle_options import flag_idle_options, idle_option_texts
from neurofold.experiments.config.options import options_of
from neurofold.experiments.config.registry import types_of
from neurofold.features import Kernel, Ranked

X, Y, _ = trials(1, 24, effect=0.3)
X[:, 2] *= 3  # so that scaling matters
Y[:6] = "b"  # and class weights
# What cannot be guessed from an option's type and default.
VALUES = {
    "bands": [{"low": [6, 11], "high": [20, 31]}],
    "window": [[0.1, 0.8]],
    "baseline": [[0, 0.4]],
    "task": [[0.1, 0.5]],
    "rhythm": [[20, 28], [30, 45]],
    "regions": [["lateraloccipital"]],
    "channels": [["C3", "C4"]],
    "measures": [["energy"], ["higuchi"]],
    "frequencies": [[9, 12]],
    "fit_band": [[3, 36]],
    "hidden": [[5]],
    "parts": [["log_variance", "waveform"]],
    "weights": [{"csp": 3}, {"mu": 3}],
    "by": ["band"],
    "spacing": ["ico4"],
    "n_components": [3],
    "max_features": [1],
    "C": [0.01],
    "patience": [1],
    "batch_size": [4],
}
NOT_HERE = {"device": "needs a GPU", "head": "needs the files of anatomy that tests/features/source makes"}
# Settings under which the others can show: several Welch segments, and validation that stops improving.
ROOM = {"segment_seconds": 0.5, "max_epochs": 6, "learning_rate": 0.05}


@pytest.fixture(autouse=True)
def one_thread():
    """As in a run. On a busy machine, a network's threads wait for each other for minutes."""
    with threadpool_limits(1):
        yield


def as_epochs(data):
    return mne.EpochsArray(data, mne.create_info(CHANNELS, SFREQ, "eeg"))


def pipeline_of(experiment):
    (feature,), (decoder,) = experiment.features.values(), experiment.decoders.values()
    return sklearn_pipeline(feature, decoder, SFREQ)


class Tried:
    """A type, or a modifier of band power, under various settings."""

    def __init__(self, name):
        self.name = name
        self.kind = next((kind for kind, names in TYPES.items() if name in names), "modifier")
        known = types_of("feature") | types_of("decoder") | {"kernel": Kernel, "rank": Ranked}
        self.options = options_of(known[name])
        entry = {} if self.kind == "modifier" else (FEATURES | DECODERS)[name]
        self.start = entry | {key: value for key, value in ROOM.items() if key in self.options}
        self.results = {}

    def experiment(self, settings):
        if self.kind == "decoder":
            return load_experiment({"features": [feature_for(self.name)], "decoders": {"d": settings}})
        feature = settings if self.kind == "feature" else {"type": "band_power", self.name: settings}
        return load_experiment({"features": {"f": feature}, "decoders": ["svm"]})

    def result(self, settings):
        if str(settings) not in self.results:
            pipeline = pipeline_of(self.experiment(settings))
            output = pipeline["feature"].fit_transform(as_epochs(X), Y)
            if self.kind == "decoder":
                output = pipeline["decoder"].fit(output, Y).decision_function(output)
            self.results[str(settings)] = output.tobytes(), getattr(pipeline["decoder"], "history_", None)
        return self.results[str(settings)]

    def other_values(self, name):
        option = self.options[name]
        current = self.start.get(name, option.default)
        members = [option.annotation, *get_args(option.annotation)]
        words = [word for each in members if get_origin(each) is Literal for word in get_args(each)]
        if isinstance(current, bool):
            guesses = [not current]
        elif isinstance(current, int | float):
            guesses = [type(current)(current / 2), current + 1, 0.5, *words]
        else:
            guesses = [*words, False, True, None, 0.3, 3]
        return [each for each in VALUES.get(name, guesses) if each not in (current, "precomputed")]

    def changes(self, settings, name):
        """The valid settings that differ from these in one option."""
        for value in self.other_values(name):
            with suppress(InputError):
                self.result(settings | {name: value})
                yield settings | {name: value}

    def is_flagged(self, settings, name):
        try:
            cautions = flag_idle_options(self.experiment(settings)).cautions
        except InputError:
            return False
        return any(f".{name}` changes nothing" in text for text in cautions)

    def starts_for(self, name):
        """First the plain settings, and then those with one other option changed, which may switch this one on."""
        yield self.start
        for other in sorted(self.options.keys() - {name, *NOT_HERE}):
            if self.options[other].annotation is not bool:
                starts = (self.start | {other: value} for value in self.other_values(other))
                yield from (start for start in starts if not self.is_flagged(start, other))

    def takes_effect(self, name):
        for start in self.starts_for(name):
            with suppress(InputError):
                if start is not self.start and any(
                    self.is_flagged(start | {name: v}, name) for v in self.other_values(name)
                ):
                    continue
                for changed in self.changes(start, name):
                    if self.is_flagged(changed, name):
                        assert self.result(changed) == self.result(start), f"{name} gets a caution, but has an effect"
                    elif self.result(changed) != self.result(start):
                        return True
                if any(not self.is_flagged(changed, name) for changed in self.changes(start, name)):
                    return False
        return False


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TYPES["feature"], *TYPES["decoder"], "kernel", "rank"])
def test_each_option_changes_the_result_or_gets_a_caution(name):
    """An option with a caution must change nothing there, and must have an effect beside some other setting."""
    tried = Tried(name)
    assert [option for option in tried.options if option not in NOT_HERE and not tried.takes_effect(option)] == []


@pytest.mark.parametrize(
    ("feature", "decoder", "place"),
    [
        ({"type": "band_power", "window": [0, 1], "windows": [[0, 0.5], [0.5, 1]]}, {}, "features.f.window"),
        ({"type": "band_power", "method": "multitaper", "step_seconds": 0.1}, {}, "features.f.step_seconds"),
        ({"type": "emd", "measures": "energy", "bands": {"mu": [8, 12]}}, {}, "features.f.bands"),
        ({"type": "source_power", "method": "wmne", "reg": 0.3}, {}, "features.f.reg"),
        (
            {"join": {"p": {"type": "band_power", "bandwidth": 2}}, "align": "subject"},
            {},
            "features.f.parts.p.bandwidth",
        ),
        ({"type": "csp", "kernel": "linear"}, {"scale": True}, "decoders.d.scale"),
        ({"type": "csp"}, {"gamma": {"range": [0.1, 1]}}, "decoders.d.gamma"),
        ({"type": "csp"}, {"type": "mlp", "validation_fraction": 0, "patience": 3}, "decoders.d.patience"),
    ],
)
def test_an_option_that_its_other_settings_leave_unused_gets_a_caution(feature, decoder, place):
    document = {"features": {"f": feature}, "decoders": {"d": {"type": "svm"} | decoder}}
    (caution,) = flag_idle_options(load_experiment(document)).cautions
    assert caution.startswith(f"`{place}` changes nothing")


def test_a_run_goes_on_with_keys_that_change_nothing(workspace):
    plain = {"features": ["log_variance"], "decoders": ["svm"], "evaluation": {"controls": False, "explain": "none"}}
    idle = plain | {"decoders": {"svm": {"gamma": 0.3}}, "data": {"stream": "EEG"}}
    expected, found = (run(each, in_memory(*trials()), workspace=workspace) for each in (plain, idle))
    assert found.predictions.equals(expected.predictions)
    added = [text.split("`")[1] for text in found.warnings if text not in expected.warnings]
    assert sorted(added) == ["data.stream", "decoders.svm.gamma"]
    assert "decoders.svm.gamma" in (found.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("feature", "decoder", "words"),
    [
        (FEATURES["ica_region"] | {"rhythm": [40, 55]}, {}, "rhythm.*Nyquist"),
        (FEATURES["ica_region"] | {"random_state": -1}, {}, "random_state"),
        ({"type": "time_frequency", "n_cycles": 0.01}, {}, "one sample"),
        ({"type": "time_frequency", "step": 1e-9}, {}, "step"),
        ({"type": "emd", "n_imfs": 10**9}, {}, "n_imfs"),
        ({"type": "source_power", "head": {"forward": "."}}, {}, "is a folder"),
        ({"join": ["csp"], "weights": {"csp": 0}}, {}, "all 0"),
        ({"type": "raw"}, {"type": "gaussian_process", "bias": -1}, "bias"),
        ({"type": "raw"}, {"type": "mlp", "hidden": [10**9]}, "hidden"),
        ({"type": "raw"}, {"type": "mlp", "device": "gpu"}, "PyTorch cannot use"),
    ],
)
def test_a_value_beyond_the_edge_is_refused_by_the_plan(feature, decoder, words):
    with pytest.raises(InputError, match=words):
        planned({"features": {"f": feature}, "decoders": {"d": {"type": "svm"} | decoder}}, in_memory(*trials()))


def test_a_search_may_leave_an_option_unused_and_its_best_yaml_still_runs():
    searched = load_experiment({"features": ["csp"], "decoders": {"svm": {"kernel": ["linear", "rbf"], "gamma": 0.3}}})
    assert idle_option_texts(searched) == []
    best = load_experiment(searched.fixed({}, "csp", "svm").resolved())
    assert flag_idle_options(best).notes == ["`decoders.svm.gamma` changes nothing: it is for `kernel: rbf`."]


def test_no_preset_or_default_space_holds_an_unused_option():
    everything = load_experiment({"features": FEATURES, "decoders": DECODERS, "evaluation": {"seed": 3}})
    for experiment in (everything, everything.with_default_space(), *map(load_experiment, preset_names())):
        assert idle_option_texts(experiment) == []


def one_in_ten(n_trials, seed, effect):
    """The rare class has a rhythm and a slow wave on one channel."""
    rng = np.random.default_rng(seed)
    is_rare = rng.permutation(n_trials) < n_trials // 10
    data = rng.standard_normal((n_trials, len(CHANNELS), 50))
    data[is_rare, 0] += effect * np.sin(2 * np.pi * 10 * np.arange(50) / SFREQ)
    return as_epochs(1e-5 * data), np.where(is_rare, "rare", "common")


@pytest.mark.slow
@pytest.mark.parametrize("name", TYPES["decoder"])
def test_at_one_to_nine_balanced_weighting_finds_the_rare_class(name):
    """The effect is weak, so that a decoder which goes by the classes' sizes calls most rare trials common."""

    def recalls(**changes):
        entry = (
            DECODERS[name] | changes | ({"max_epochs": 12, "learning_rate": 0.01} if "max_epochs" in options else {})
        )
        experiment = load_experiment({"features": [feature_for(name)], "decoders": {"d": entry}})
        predicted = pipeline_of(experiment).fit(*train).predict(test[0])
        return [np.mean(predicted[test[1] == label] == label) for label in ("rare", "common")]

    options = options_of(types_of("decoder")[name])
    train, test = one_in_ten(300, 0, 0.8), one_in_ten(1000, 1, 0.8)
    rare, common = recalls()
    assert rare > 0.5 and common > 0.5
    if "class_weight" in options:
        assert recalls(class_weight=None)[0] < rare - 0.1
