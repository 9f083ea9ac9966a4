"""A number as the target, from the three places that it can stand in, through the whole product."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, planned, scored, searched
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from neurofold.data import from_mne
from neurofold.data.errors import InputError
from neurofold.experiments import predict, run
from neurofold.experiments.tasks.person_numbers import PersonNumbers

PEOPLE = np.repeat([f"s{number}" for number in range(6)], 30)
RT = {"data": {"target": {"metadata": "rt", "unit": "ms"}}, "features": ["log_variance"], "decoders": ["ridge"]}


def graded(effect=0.5, seed=0):
    """The log amplitude of Cz follows the reaction time."""
    rng = np.random.default_rng(seed)
    level = rng.standard_normal(len(PEOPLE))
    X = 1e-5 * rng.standard_normal((len(PEOPLE), len(CHANNELS), 100))
    X[:, 2] *= np.exp(effect * level)[:, None]
    return X, 400 + 50 * level


def recordings(X, rt):
    return in_memory(X, ["trial"] * len(X), PEOPLE, metadata=pd.DataFrame({"rt": rt}))


def test_predictions_and_scores_are_those_of_a_plain_loop_and_the_pattern_is_found():
    X, rt = graded()
    results = scored(RT | {"decoders": {"plain": Ridge(alpha=3)}}, recordings(X, rt), checked=True)
    expected = cross_val_predict(Ridge(alpha=3), np.log(X.var(axis=2)), rt, groups=PEOPLE, cv=LeaveOneGroupOut())
    means = np.array([rt[person != PEOPLE].mean() for person in PEOPLE])
    first = results.summary.iloc[0]
    np.testing.assert_allclose(results.predictions["predicted"], expected, atol=0.01)
    assert first["r2"] == pytest.approx(1 - ((rt - expected) ** 2).sum() / ((rt - means) ** 2).sum(), abs=1e-4)
    assert [first["mae"], first["mae_of_mean"]] == pytest.approx(np.abs([rt - expected, rt - means]).mean(axis=1), 1e-3)
    assert first["above_chance"] and first["r2_within"] > 0.8 > first["r2_between"] and " ms" in results.finding
    assert results.weights.set_index("place")["pattern"].abs().idxmax() == "Cz"
    assert not results.controls["flagged"].any() and results.controls.set_index("control")["r2"]["time_on_task"] < 0.05


def test_noise_is_no_finding_and_a_held_out_persons_targets_change_nothing():
    X, rt = graded(effect=0)
    document = RT | {"evaluation": {"permutations": 39}}
    plain = scored(document, recordings(X, rt))
    changed = scored(RT, recordings(X, np.r_[rt[:30] * 3, rt[30:]]))
    assert not plain.summary["above_chance"][0] and plain.summary["test_above_chance"][0] == "permutation test"
    np.testing.assert_array_equal(plain.predictions["predicted"][:30], changed.predictions["predicted"][:30])


def test_a_drift_that_gives_the_target_is_flagged():
    X, _ = graded(effect=0)
    drift = np.tile(np.linspace(-1, 1, 30), 6)
    X[:, 2] *= np.exp(drift)[:, None]
    assert "time on task" in scored(RT, recordings(X, 400 + 50 * drift), checked=True).warnings[0]


@pytest.mark.slow
def test_the_features_and_decoders_for_numbers_and_their_vote(tmp_path):
    features = {
        "spoc": {"n_components": 2, "shrinkage": 0},
        "ranked": {"type": "log_variance", "rank": {"n_features": "auto", "max_features": 3}},
        "kernels": {"type": "log_variance", "kernel": {"by": "channel", "normalise": "trace", "weights": "learned"}},
    }
    document = RT | {"features": features, "decoders": {"svm": {"C": "auto"}, "gaussian_process": {}}}
    results = scored(document | {"evaluation": {"vote": True, "controls": False}}, recordings(*graded()), checked=True)
    assert len(results.summary) == 7 and (results.summary["r2"] > 0.85).all()
    assert results.summary.query("decoder == 'gaussian_process'")["coverage"].between(0.88, 1).all()
    assert (
        results.chosen.query("setting.str.startswith('weight')").groupby("setting")["value"].mean().idxmax()
        == "weight Cz"
    )
    assert set(results.ranking.query("rank == 1")["place"]) == {"Cz"} and "r2" in results.curves
    sweep = {"decoders": {"ridge": {"alpha": {"choices": [1, 1e6]}}}, "sweep": {"outer_folds": 2}}
    assert searched(RT | sweep, recordings(*graded()), tmp_path).summary["r2"][0] > 0.85


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"decoders": ["lda"]}, "LDA needs classes"),
        ({"features": ["csp"]}, "CSP needs classes"),
        ({"data": {"label": {"metadata": "rt"}}}, "data.target: {metadata: rt}"),
    ],
)
def test_what_needs_classes_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        planned(RT | changes, recordings(*graded()))


def test_a_regressor_is_refused_for_classes():
    with pytest.raises(InputError, match="data.target"):
        planned(
            {"features": ["log_variance"], "decoders": {"r": Ridge()}}, in_memory(graded()[0], ["a", "b"] * 90, PEOPLE)
        )


def test_a_channel_is_read_at_its_lag_and_is_never_a_feature():
    data = 1e-5 * np.random.default_rng(0).standard_normal((3, 4000))
    data[2] = 1e-6 * np.arange(4000) / SFREQ
    raw = mne.io.RawArray(data, mne.create_info(["C3", "C4", "Oz"], SFREQ, "eeg"))
    document = RT | {
        "data": {"target": {"channel": "Oz", "lag": 2}, "segment": 1},
        "evaluation": {"scheme": "within_subject"},
    }
    plan, _ = planned(document, from_mne({"a": raw}))
    assert plan.empty_signals.layout.ch_names == ("C3", "C4")
    np.testing.assert_allclose(plan.fold_sets[0].targets * 1e6, np.arange(38) + 2.495)
    assert any("no value of the target (2)" in note for note in plan.notes)
    assert "changes so slowly" in scored(document, from_mne({"a": raw})).finding


def test_folds_of_people_span_the_range_of_their_values():
    table = pd.DataFrame({"subject": np.arange(40).astype(str), "target": np.random.default_rng(0).permutation(40)})
    for people in PersonNumbers("age").deal(table, 5, seed=0):
        assert sorted(table.set_index("subject")["target"][people] // 5) == list(range(8))


@pytest.mark.slow
def test_an_age_from_the_table_of_people_is_predicted_exported_and_applied(tmp_path, workspace):
    rng = np.random.default_rng(0)
    ages = np.linspace(20, 75, 12).round()
    for number, age in enumerate(ages):
        data = 1e-5 * rng.standard_normal((len(CHANNELS), 1000)) * np.where(np.arange(8) == 2, age / 40, 1)[:, None]
        mne.io.RawArray(data, mne.create_info(CHANNELS, SFREQ, "eeg")).save(tmp_path / f"s{number}_raw.fif")
    people = pd.DataFrame({"subject": [f"s{number}" for number in range(12)], "age": ages, "school": ages // 5})
    people.assign(age=people["age"].mask(people.index == 6)).to_csv(tmp_path / "people.csv", index=False)
    data = {"path": str(tmp_path / "{subject}_raw.fif"), "participants": str(tmp_path / "people.csv"), "segment": 2}
    document = RT | {"data": data | {"target": {"column": "age"}}}
    results = run(document, workspace=workspace, export=True, jobs=1)
    assert len(results.predictions) == 11 and results.summary["r2"][0] > 0.8 and not results.failures
    assert any("no value of 'age': s6" in note for note in results.notes)
    assert results.controls.query("flagged")["control"].tolist() == ["school"]
    assert {"predicted", "residuals"} <= set(results.figures)
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")
    assert predict(results.folder, tmp_path / "s6_raw.fif")["predicted"].item() == pytest.approx(ages[6], abs=6)
    with pytest.raises(InputError, match="data.target: {column: school}"):
        planned(RT | {"data": data | {"label": {"column": "school"}}})
