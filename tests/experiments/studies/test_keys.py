"""A key that a study cannot use is refused, unless an earlier version wrote it."""

import pytest
import yaml
from cohorts import in_memory, trials

from neurofold.data import InputError
from neurofold.experiments import study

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
        ("gamma-ers", {"evaluation": {"controls": True}}, "`evaluation.controls`: this study classifies nothing"),
        ("gamma-ers", {"preprocess": {"average": True}}, "`preprocess.average`: this study needs single trials"),
        ("high-gamma", {"evaluation": {"permutations": 50}}, "`evaluation.permutations`: this study classifies"),
        ("high-gamma", {"features": ["csp"]}, "`features`: this study classifies nothing"),
        ("chi-band", {"decoders": ["lda"]}, "`decoders`: chi-band always gives"),
        ("chi-band", {"evaluation": {"explain": "all"}}, "`evaluation.explain`: chi-band draws no weights"),
        ("beta-decrement", {"evaluation": {"curves": "time"}}, "`evaluation.curves`: this study draws no curves"),
        ("beta-decrement", {"preprocess": {"average": False}}, "`preprocess.average`: beta-decrement always"),
        ("source-imagery", {"decoders": {"svm": {"gamma": 0.3}}}, "`decoders.svm.gamma`: this would change nothing"),
        ("source-imagery", {"sweep": {"trials": 3}}, "`sweep`: a study searches no settings"),
    ],
)
def test_an_unusable_key_is_refused_by_cause(analyse, name, document, message):
    with pytest.raises(InputError, match=message):
        analyse(name, document, RECORDINGS)


@pytest.mark.parametrize("override", ["evaluation.curves=time", "preprocess.average=true", "decoders.lda.type=lda"])
@pytest.mark.parametrize("evaluation", [{}, SPELT_OUT])
def test_so_is_one_from_the_command_line(tmp_path, override, evaluation):
    with pytest.raises(InputError, match="--set: .* cannot be used"):
        study("gamma-ers", GAMMA | {"evaluation": evaluation}, RECORDINGS, overrides=[override], workspace=tmp_path)


@pytest.mark.slow
def test_a_spelt_out_file_runs_and_the_new_one_lists_only_what_was_used(analyse, workspace):
    document = GAMMA | {"evaluation": SPELT_OUT, "features": {"csp": {"type": "csp"}}, "decoders": {}}
    results = study("gamma-ers", document, RECORDINGS, workspace=workspace, jobs=1)
    assert any("no use for `features`" in note and "`evaluation.controls`" in note for note in results.notes)
    written = yaml.safe_load((results.folder / "experiment.yaml").read_text("utf-8"))
    assert written["evaluation"]["controls"] == []
    assert "features" not in written
    assert analyse("gamma-ers", written, RECORDINGS).results.finding == results.finding
