"""The report says only what ran, and what a test supports."""

import pytest
from cohorts import SIMPLE, in_memory, planned, trials

from neurofold.experiments import sweep
from neurofold.experiments.checks.best_pipeline import check_best_pipeline
from neurofold.experiments.report.chapters.comparison import caveats_of
from neurofold.experiments.report.chapters.methods import methods_chapter
from neurofold.experiments.report.chapters.usage import usage_chapter
from neurofold.experiments.scoring import score_pipelines


def analysed(document, n_people=3, effect=1.0, **evaluation):
    document = SIMPLE | document | {"evaluation": {"controls": False} | evaluation}
    plan, context = planned(document, in_memory(*trials(n_people, effect=effect)))
    scored = score_pipelines(plan, context)
    check_best_pipeline(scored.results, plan, scored.best_pipeline, context)
    return scored


def methods_of(scored):
    return " ".join(methods_chapter(scored.plan, summary=scored.results.summary).items)


def test_one_person_gets_no_test_over_people():
    scored = analysed({"decoders": ["lda", "svm"]}, n_people=1, scheme="within_subject", explain="none")
    methods = methods_of(scored)
    assert "Wilson interval over the effective number of trials" in methods and "z test over trials" in methods
    assert not any(words in methods for words in ("over people", "Holm", "Haufe", "shuffled"))
    assert "not tested against each other" in caveats_of(scored)[0]


@pytest.mark.slow
def test_patterns_and_permutations_are_described_only_where_they_ran():
    nonlinear = methods_of(analysed({"decoders": {"svm": {"kernel": "rbf"}}}))
    assert "Importance" in nonlinear and "Haufe" not in nonlinear and "labels were shuffled" not in nonlinear
    linear = methods_of(analysed({}, permutations=19))
    assert "Haufe" in linear and "shuffled 19 times" in linear and "maximum statistic" not in linear


def test_preprocessing_is_said_in_words():
    preprocess = {"band": [1, None], "reference": "average", "reject": {"eeg": "150 uV", "z": 5}}
    methods = methods_of(analysed({"preprocess": preprocess}, explain="none"))
    assert "high-pass filtered at 1 Hz (zero-phase" in methods and "and re-referenced to the common average." in methods
    assert "rejected if the EEG exceeded 150 µV from peak to peak, or if the peak amplitude exceeded a z" in methods


def test_a_pipeline_that_failed_is_not_described(monkeypatch):
    def fail(*_, **__):
        raise ValueError("no fit")

    monkeypatch.setattr("neurofold.decoders.Logistic.fit", fail)
    scored = analysed({"decoders": ["lda", "logistic"]}, explain="none")
    assert list(scored.results.failures) == ["power + logistic"] and "logistic" not in methods_of(scored)


def test_aligning_class_averages_is_not_called_unlabelled():
    document = {"features": {"band_power": {"align": "subject"}}, "preprocess": {"average": True}}
    scored = analysed(document, explain="none")
    text = " ".join([*caveats_of(scored), methods_of(scored)])
    assert "unlabelled" not in text and "without labels" not in text
    assert "grouped by their labels, were used for alignment" in text
    assert scored.best["unlabelled_trials_used_for"] == "" and scored.best["labelled_trials_used_for"] == "alignment"


@pytest.mark.parametrize("effect", [0, 1])
@pytest.mark.slow
def test_maps_of_a_decoder_at_chance_come_with_a_doubt(effect):
    scored = analysed({}, effect=effect)
    first = usage_chapter(scored.results.tables, scored.plan.cohort.people[0].empty_signals).items[0]
    assert ("may be noise" in str(first)) == (effect == 0)


@pytest.mark.slow
def test_a_sweep_over_pipelines_alone_is_described_as_a_search(workspace):
    evaluation = {"controls": False, "explain": "none", "permutations": 19}
    document = SIMPLE | {"decoders": ["lda", "svm"], "evaluation": evaluation, "sweep": {"outer_folds": 2}}
    results = sweep(document, in_memory(*trials()), workspace=workspace, jobs=1)
    page = (results.folder / "report.html").read_text("utf-8")
    assert "“power” was band power" in page and "repeating the search 2 times" in page
    assert "labels were shuffled" not in page and "is above chance" in results.finding
