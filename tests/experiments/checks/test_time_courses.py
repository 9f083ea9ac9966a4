"""Mean waveforms and generalisation across time, against MNE; and the AUC in the headline."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, planned
from mne.decoding import GeneralizingEstimator, cross_val_multiscore
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neurofold.experiments import run
from neurofold.experiments.checks.generalisation import generalisation_by_person, generalisation_matrix
from neurofold.experiments.checks.waveforms import mean_waveforms, reads_waveforms
from neurofold.experiments.statistics.rare_classes import with_auc

PEOPLE = np.repeat(["a", "b", "c"], 60)
DOCUMENT = {
    "features": {"wave": {"type": "waveform", "bin_seconds": 0.2}},
    "decoders": ["logistic"],
    "evaluation": {"curves": ["generalisation"], "time_window": 0.2, "controls": False},
}


def oddball():
    """One trial in four has a deflection on Pz from 0.2 s, which turns over at 0.4 s."""
    rng = np.random.default_rng(0)
    is_target = np.concatenate([rng.permutation(60) < 15 for _ in range(3)])
    X = rng.standard_normal((180, 8, 60))
    X[is_target, 7, 20:40] += 0.6
    X[is_target, 7, 40:] -= 0.6
    return 1e-5 * X, np.where(is_target, "target", "other")


X, Y = oddball()


def matrix_of(**evaluation):
    plan, context = planned(DOCUMENT | {"evaluation": DOCUMENT["evaluation"] | evaluation}, in_memory(X, Y, PEOPLE))
    by_person = generalisation_by_person(plan, plan.pipelines[0], context)
    return generalisation_matrix(by_person, plan.fold_sets).set_index(["train_time", "test_time"])


@pytest.mark.parametrize("score", ["roc_auc", "balanced_accuracy"])
@pytest.mark.slow
def test_generalisation_equals_mnes(score):
    binned = np.stack([X[..., start : start + 20].mean(axis=2) for start in range(0, 41, 10)], axis=2)
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    theirs = cross_val_multiscore(
        GeneralizingEstimator(model, scoring=score), binned, Y == "target", groups=PEOPLE, cv=LeaveOneGroupOut()
    )
    np.testing.assert_allclose(matrix_of()[score], theirs.mean(axis=0).ravel(), atol=1e-3)


@pytest.mark.slow
def test_within_people_a_pattern_that_reverses_scores_below_chance():
    auc = matrix_of(scheme="within_subject", folds=3)["roc_auc"]
    assert auc[0.3, 0.3] > 0.85
    assert auc[0.3, 0.5] < 0.15
    assert 0.35 < auc[0.3, 0.1] < 0.65


@pytest.mark.parametrize(("seconds", "n_windows"), [(0.15, 7), (0.125, 8)])
def test_windows_off_the_sample_grid_have_equal_lengths(seconds, n_windows):
    document = DOCUMENT | {"features": ["raw"], "decoders": ["lda"], "evaluation": {"time_window": seconds}}
    plan, context = planned(document, in_memory(X[:120, :, :60], Y[:120], PEOPLE[:120]))
    assert len(generalisation_by_person(plan, plan.pipelines[0], context)) == 2 * n_windows**2


def test_waveforms_equal_mnes_and_the_difference_is_paired():
    table = mean_waveforms(*planned(DOCUMENT, in_memory(X, Y, PEOPLE))).set_index(["class", "minus"]).sort_index()
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    evoked = {
        label: [mne.EpochsArray(X[(label == Y) & (person == PEOPLE)], info).average() for person in "abc"]
        for label in ("target", "other")
    }
    grand = mne.grand_average(evoked["target"]).data
    np.testing.assert_allclose(table.loc["target", ""]["amplitude"], grand.ravel(), atol=1e-10)
    paired = stats.ttest_rel(*([each.data.ravel() for each in evoked[label]] for label in ("target", "other")))
    difference = table.loc["target", "other"]
    np.testing.assert_allclose(difference[["ci_low", "ci_high"]].T, paired.confidence_interval(), atol=1e-10)
    assert not reads_waveforms(planned(DOCUMENT | {"features": ["csp"]}, in_memory(X, Y, PEOPLE))[0])


def test_only_a_rare_class_brings_the_auc_into_the_headline():
    summary = pd.DataFrame({"features": ["a", "b"], "decoder": "lda", "roc_auc": [0.8, 0.9]})
    summary = summary.assign(roc_auc_ci_low=0.7, roc_auc_ci_high=0.95)
    assert with_auc("Found.", summary, pd.DataFrame({"subject": "s", "true": list("xxxyy")})) == "Found."
    assert with_auc("Found.", summary, pd.DataFrame({"subject": "s", "true": list("xxxxy")})) == (
        "Found. The class 'y' is rare (20% of the trials), and the AUC is 0.80 (95% interval 0.70 to 0.95; chance is "
        "0.50). The highest AUC is that of b + lda, 0.90."
    )


@pytest.mark.rendered
@pytest.mark.slow
def test_a_run_reports_all_three(workspace):
    results = run(DOCUMENT, in_memory(X, Y, PEOPLE), workspace=workspace)
    assert f"the AUC is {results.summary['roc_auc'].item():.2f}" in results.finding
    assert "could not be drawn" not in (results.folder / "report.html").read_text("utf-8")
    assert "Pz" in (results.folder / "figures" / "waveforms.svg").read_text("utf-8")
    assert "AUC" in (results.folder / "figures" / "curve-generalisation.svg").read_text("utf-8")
