"""A key that a study cannot use gets a caution, or a note if an earlier version wrote it."""

import pytest
import yaml
from cohorts import in_memory, trials

from neurofold.experiments import load_experiment, study
from neurofold.experiments.studies.keys import NO_SWEEP, set_aside
from neurofold.experiments.studies.running import find_study

# As the first release wrote it into the experiment.yaml of a study.
SPELT_OUT = {
    "scheme": "leave_one_subject_out",
    "folds": 5,
    "permutations": 0,
    "seed": 0,
    "controls": ["eye_channels", "eog", "emg", "before_cue", "run_order", "trial_order"],
    "curves": [],
    "time_window": 0.5,
    "calibration_trials": [2, 5, 10],
    "explain": "best",
}
GAMMA = {"preprocess": {}, "study": {"rest": "a", "bands": {"gamma": [30, 45]}}}
RECORDINGS = in_memory(*trials(n_people=2, n_trials=6))


@pytest.mark.parametrize(
    ("name", "document", "message"),
    [
        (
            "gamma-ers",
            {"evaluation": {"controls": True}},
            "`evaluation.controls` changes nothing: this study classifies nothing",
        ),
        (
            "gamma-ers",
            {"preprocess": {"average": True}},
            "`preprocess.average` changes nothing: this study needs single trials",
        ),
        (
            "high-gamma",
            {"evaluation": {"permutations": 50}},
            "`evaluation.permutations` changes nothing: this study classifies",
        ),
        ("high-gamma", {"features": ["csp"]}, "`features` changes nothing: this study classifies nothing"),
        ("chi-band", {"decoders": ["lda"]}, "`decoders` changes nothing: chi-band always gives"),
        (
            "chi-band",
            {"evaluation": {"explain": "all"}},
            "`evaluation.explain` changes nothing: chi-band draws no weights",
        ),
        (
            "beta-decrement",
            {"evaluation": {"curves": "time"}},
            "`evaluation.curves` changes nothing: this study draws no curves",
        ),
        (
            "beta-decrement",
            {"preprocess": {"average": False}},
            "`preprocess.average` changes nothing: beta-decrement always",
        ),
        ("source-imagery", {"sweep": {"trials": 3}}, "`sweep` changes nothing: a study searches no settings"),
    ],
)
def test_an_unusable_key_is_set_aside_with_its_cause(name, document, message):
    keys = [*find_study(name).unusable_keys, *NO_SWEEP]
    kept = set_aside(load_experiment(document), keys, from_a_run=False)
    (caution,) = kept.cautions
    assert caution.startswith(message)
    assert set_aside(kept, keys, from_a_run=False).cautions == [caution]  # the key is gone


@pytest.mark.parametrize("evaluation", [{}, SPELT_OUT])
@pytest.mark.slow
def test_so_are_those_from_the_command_line_and_the_study_goes_on(analyse, workspace, evaluation):
    overrides = ["evaluation.curves=time", "preprocess.average=true", "decoders.lda.type=lda"]
    results = study(
        "gamma-ers", GAMMA | {"evaluation": evaluation}, RECORDINGS, overrides=overrides, workspace=workspace, jobs=1
    )
    named = {text.split("`")[1] for text in results.warnings if "changes nothing" in text}
    assert named == {"evaluation.curves", "preprocess.average", "decoders"}
    assert results.finding == analyse("gamma-ers", GAMMA, RECORDINGS).results.finding


@pytest.mark.slow
def test_a_spelt_out_file_runs_and_the_new_one_lists_only_what_was_used(analyse, workspace):
    document = GAMMA | {"evaluation": SPELT_OUT, "features": {"csp": {"type": "csp"}}, "decoders": {}}
    results = study("gamma-ers", document, RECORDINGS, workspace=workspace, jobs=1)
    assert any("no use for `features`" in note and "`evaluation.controls`" in note for note in results.notes)
    written = yaml.safe_load((results.folder / "experiment.yaml").read_text("utf-8"))
    assert written["evaluation"]["controls"] == []
    assert "features" not in written
    assert analyse("gamma-ers", written, RECORDINGS).results.finding == results.finding
