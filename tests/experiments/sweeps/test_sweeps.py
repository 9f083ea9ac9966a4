import numpy as np
import pandas as pd
import pytest
from cohorts import in_memory, scored, searched, top_score, trials

from neurofold.experiments import load_experiment, run, sweep
from neurofold.experiments.sweeps import search

BANDS = {"type": "band_power", "bands": {"b": {"choices": [[low, low + 4] for low in range(4, 44, 4)]}}}
QUICK = {"controls": False, "explain": "none"}


@pytest.mark.slow
def test_a_planted_band_is_found_and_best_yaml_gives_the_selection_score(workspace):
    recordings = in_memory(*trials(6, effect=0.6, frequency=22))
    document = {
        "features": {"power": BANDS},
        "decoders": {"lda": {}, "svm": {"C": {"range": [0.01, 1], "log": True}}},
        "evaluation": QUICK,
    }
    results = sweep(document | {"sweep": {"outer_folds": 2}}, recordings, trials=20, workspace=workspace, jobs=1)
    assert load_experiment(results.folder / "best.yaml").features["power"].bands == {"b": (20, 24)}
    assert top_score(scored(results.folder / "best.yaml", recordings)) == pytest.approx(
        results.summary["selection_score"].item()
    )
    assert top_score(results) > 0.8 and "optimistic" in results.finding and "pruned" in set(results.trials["state"])
    assert {f"search-{name}.svg" for name in ("history", "importance", "slices")} <= {
        file.name for file in results.folder.glob("figures/*")
    }


@pytest.mark.long
def test_on_null_cohorts_only_the_selection_score_is_above_chance(tmp_path):
    edges = [{"range": [2, 24]}, {"range": [25, 48]}]
    document = {
        "features": {"band_power": {"bands": {"b": edges}}},
        "decoders": ["lda"],
        "sweep": {"trials": 50, "outer_folds": 2, "batch": 10},
    }
    summary = pd.concat(searched(document, in_memory(*trials(4, 40, 0, seed)), tmp_path).summary for seed in range(3))
    margin = 1.96 * 0.5 / np.sqrt(summary["n_trials"].sum())
    assert summary["selection_score"].mean() > 0.5 + margin > summary["balanced_accuracy"].mean()


@pytest.mark.slow
def test_a_persons_labels_never_choose_their_own_settings(tmp_path):
    (X, y, people), document = (
        trials(effect=0),
        {"features": {"power": BANDS}, "decoders": ["lda"], "sweep": {"trials": 4}},
    )
    first, second = (
        searched(document, in_memory(X, labels, people), tmp_path) for labels in (y, np.r_[np.roll(y[:24], 5), y[24:]])
    )
    assert first.predictions["score_a"][:24].equals(second.predictions["score_a"][:24])
    assert first.trials.query("held_out == 's0'").equals(
        second.trials.query("held_out == 's0'")
    ) and not first.trials.equals(second.trials)


@pytest.mark.slow
def test_a_killed_sweep_resumes_with_no_trial_lost_or_repeated(tmp_path, monkeypatch):
    recordings = in_memory(*trials(effect=0.4))
    document = {
        "features": {"power": BANDS},
        "decoders": {"svm": {"C": {"range": [0.01, 1]}}},
        "sweep": {"trials": 12, "outer_folds": 2, "batch": 2},
    }
    clean, calls, try_candidate = searched(document, recordings, tmp_path / "clean"), [], search.try_candidate

    def dying(*arguments):
        calls.append(1)
        if len(calls) == 17:
            raise KeyboardInterrupt
        return try_candidate(*arguments)

    monkeypatch.setattr(search, "try_candidate", dying)
    with pytest.raises(KeyboardInterrupt):
        searched(document, recordings, tmp_path)
    with next(tmp_path.glob("sweeps/*.journal")).open("a") as journal:
        journal.write('{"op_code": 4, "half a li')
    pd.testing.assert_frame_equal(searched(document, recordings, tmp_path).trials, clean.trials)
    assert len(calls) == 36 + 1


@pytest.mark.slow
def test_preprocessing_on_a_grid_with_impossible_points_and_a_time_budget(tmp_path):
    document = {
        "preprocess": {"band": [[8, 12], [30, 40], [45, 70]]},
        "features": ["log_variance"],
        "decoders": ["lda"],
        "sweep": {"sampler": "grid"},
    }
    results = searched(document, in_memory(*trials()), tmp_path)
    assert set(results.trials.query("chosen")["preprocess.band"]) == {"[8, 12]"} and any(
        "Nyquist" in note for note in results.notes
    )
    document |= {
        "preprocess": {},
        "decoders": {"lda": {"shrinkage": {"range": [0.1, 0.9]}}},
        "sweep": {"sampler": "random", "minutes": 1e-9},
    }
    assert searched(document, in_memory(*trials()), tmp_path).trials["trial"].max() == 1


@pytest.mark.slow
def test_run_tunes_each_pipeline_inside_each_fold(workspace):
    document = {
        "features": {"band_power": {"bands": {"b": [[8, 12], [30, 40]]}}},
        "decoders": ["lda", "svm"],
        "evaluation": QUICK | {"permutations": 10},
    }
    results = run(document, in_memory(*trials()), workspace=workspace, jobs=1)
    assert (results.summary["balanced_accuracy"] > 0.9).tolist() == [True, True] and set(
        results.trials["held_out"]
    ) == {"", "s0", "s1", "s2", "s3"}
    assert results.summary["p_value"].isna().all() and "No permutation test" in results.warnings[0]
