"""A sweep names its winner, tries each point once, says what mattered, and starts wherever it can."""

from types import SimpleNamespace

import numpy as np
import pytest
from cohorts import in_memory, searched, trials

from neurofold.data import InputError
from neurofold.data.cohort.planning import survey_recordings
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.sweeps.influence import influence_sentence, influence_table
from neurofold.experiments.sweeps.start import plan_search


def made_up_trials(seed, gain=0.0):
    """Only `C` has an effect, and only svm has it. `echo` follows it, as a setting does in an adaptive search."""
    rng = np.random.default_rng(seed)
    people = rng.normal(0.6, 0.1, 8)
    made = []
    for number in range(30):
        is_high = number % 4 == 1
        params = {"pipeline": ("lda", "svm")[number % 2], "echo": str(is_high ^ (rng.random() < 0.2))}
        params["band"] = rng.uniform(4, 30)
        if params["pipeline"] == "svm":
            params["C"] = (0.1, 10.0)[is_high]
        scores = people + gain * is_high + rng.normal(0, 0.04, 8)
        if number % 5 == 4:  # pruned
            scores = scores[:4]
        made.append(SimpleNamespace(params=params, value=scores.mean(), user_attrs={"scores": dict(enumerate(scores))}))
    return made


def test_a_planted_setting_is_found_with_its_size_and_its_echo_is_not():
    table = influence_table(made_up_trials(0, gain=0.1)).set_index("setting")
    assert table.loc["C", ["best", "worst", "mattered"]].tolist() == ["10", "0.1", True]
    assert table.loc["C", "difference"] == pytest.approx(0.1, abs=0.02)
    assert table.loc["pipeline", "difference"] == pytest.approx(0.05, abs=0.02)
    assert not table.loc[["echo", "band"], "mattered"].any()
    assert "`C` (0.1" in influence_sentence(table.reset_index())


def test_on_noise_a_setting_rarely_matters():
    assert sum(influence_table(made_up_trials(seed))["mattered"].any() for seed in range(40)) <= 4


@pytest.mark.slow
def test_the_winner_is_named_and_no_point_runs_twice(tmp_path):
    features = {
        "off": {"type": "band_power", "bands": {"b": [30, 40]}},
        "on": {"type": "band_power", "bands": {"b": [8, 12]}, "windows": {"range": [1, 3]}},
    }
    document = {"features": features, "decoders": ["lda"], "sweep": {"trials": 9, "outer_folds": 2, "batch": 3}}
    results = searched(document, in_memory(*trials()), tmp_path)
    assert results.summary[["features", "decoder"]].values.tolist() == [["on", "lda"]]
    assert "chose on + lda with `features.on.windows: " in results.finding and "2 of the 2 nested" in results.finding
    assert "What mattered: `pipeline`" in results.answers[-1]
    assert len(results.trials.drop_duplicates(["held_out", "pipeline", "features.on.windows"])) == 3 * 4
    assert len(results.trials) == 3 * 4 and any("tried every setting" in note for note in results.notes)


def test_a_search_starts_at_a_point_that_can_run():
    def start(bands):
        features = {"log_variance": {"window": [[5, 6], [0, 1]]}}
        experiment = load_experiment({"preprocess": {"band": bands}, "features": features, "decoders": ["lda"]})
        context = Context()
        survey = survey_recordings(experiment.settings.data, context.cache, in_memory(*trials(3)))
        return plan_search(experiment, survey, context).experiment

    experiment = start([[1, 90], [1, 20]])
    assert experiment.settings.preprocess.band == (1, 20) and experiment.features["log_variance"].window == (0, 1)
    assert experiment.resolved()["preprocess"] == {"band": [[1, 90], [1, 20]]}
    with pytest.raises(InputError, match="90 Hz"):
        start([[1, 90], [1, 80]])
